server:
  listen: 127.0.0.1:0
client_sessions:
  second_sign_in: allow

gateway:
  name: main-building
  listen: 127.0.0.1:0
  devices:
    - {name: office, driver: keyward, port: office.tty, key_file: office.key, format: uid, slots: 4}
    - {name: entrance, driver: keyward, port: entrance.tty, key_file: entrance.key, format: uid, outputs: 1, inputs: 1}
  doors:
    - {name: Main entrance, reader: entrance, lock: entrance/1, contact: entrance/1}
  cabinets:
    - {name: Front office, reader: office, boards: [office], release_for: 60s}
