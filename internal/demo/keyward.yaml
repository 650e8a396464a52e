# The sample school. Its ports are ptys with simulated devices behind them.
server:
  listen: {{printf "%q" .Server}}
client_sessions:
  timeout_seconds: 86400
  second_sign_in: allow

gateway:
  name: sample-school
  listen: {{.Gateway}}
  trust_clock: true
  mqtt:
    listen: {{.Broker}}

  devices:
    - {name: entrance, driver: tasmota, topic: entrance, keypad: true}
    - {name: gym, driver: esp-rfid, topic: doors/gym, format: uid}
    - {name: lab, driver: osdp, port: lab.tty, address: 1, format: h10301, key_file: lab.key}
    - {name: office-reader, driver: rdm6300, port: office-reader.tty}
    - {name: office-locks, driver: kerong-cu16, port: office-locks.tty, address: 0, slots: 4}
    - {name: safe, driver: keyward, port: safe.tty, key_file: safe.key, format: uid, slots: 4}
    - {name: staff-room, driver: keyward, port: staff-room.tty, key_file: staff-room.key, format: uid, slots: 12}
    - {name: music, driver: esphome, topic: music}

  doors:
    - {name: Main entrance, reader: entrance, lock: entrance/1, unlock_for: 3s, codes: true, phone: true}
    - {name: Gym, reader: gym, lock: gym/1, unlock_for: 3s}
    - {name: Chemistry lab, reader: lab, lock: lab/1, contact: lab/1, exit_button: lab/2, pin: true, phone: true}

  cabinets:
    - {name: Front office, reader: office-reader, boards: [office-locks], release_for: 1m}
    - {name: Safe, reader: safe, boards: [safe], presence: tag, choose: keypad, codes: true, release_for: 1m, choose_within: 1m, approve_within: 1m}
    - {name: Staff room, reader: staff-room, boards: [staff-room], choose: kiosk, codes: true, phone: true, release_for: 1m, choose_within: 1m}
    - name: Music store
      reader: music
      release_for: 1m
      slots:
        - {lock: music/1, latch: music/1, present: music/2}
        - {lock: music/1, latch: music/1, present: music/3}
        - {lock: music/1, latch: music/1, present: music/4}
        - {lock: music/1, latch: music/1, present: music/5}
