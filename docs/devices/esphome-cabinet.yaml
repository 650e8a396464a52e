# An eight-slot key cabinet for Keyward's `esphome` driver: an ESP32 with eight relays,
# a latch switch and a key switch for each slot, and a Wiegand reader with a keypad.
# See ../slots.md.
substitutions:
  name: hall    # the device's `name` in keyward.yaml
  topic: hall   # its `topic`

esphome:
  name: ${name}

esp32:
  board: esp32dev

logger:
  level: WARN   # lower levels print every card

wifi:
  ssid: !secret wifi_ssid
  password: !secret wifi_password
  power_save_mode: none

mqtt:
  broker: !secret keyward_host
  username: ${name}
  password: !secret keyward_password
  topic_prefix: ${topic}
  clean_session: true
  discovery: false
  discover_ip: false
  log_topic: null
  on_connect:
    - script.execute: report
  on_message:
    - topic: ${topic}/report
      then: [{script.execute: report}]
    - topic: ${topic}/unlock/1
      then: [{script.execute: {id: unlock_1, ms: !lambda "return atoi(x.c_str());"}}]
    - topic: ${topic}/lock/1
      then: [{script.stop: unlock_1}, {script.execute: lock_1}]
    - topic: ${topic}/unlock/2
      then: [{script.execute: {id: unlock_2, ms: !lambda "return atoi(x.c_str());"}}]
    - topic: ${topic}/lock/2
      then: [{script.stop: unlock_2}, {script.execute: lock_2}]
    - topic: ${topic}/unlock/3
      then: [{script.execute: {id: unlock_3, ms: !lambda "return atoi(x.c_str());"}}]
    - topic: ${topic}/lock/3
      then: [{script.stop: unlock_3}, {script.execute: lock_3}]
    - topic: ${topic}/unlock/4
      then: [{script.execute: {id: unlock_4, ms: !lambda "return atoi(x.c_str());"}}]
    - topic: ${topic}/lock/4
      then: [{script.stop: unlock_4}, {script.execute: lock_4}]
    - topic: ${topic}/unlock/5
      then: [{script.execute: {id: unlock_5, ms: !lambda "return atoi(x.c_str());"}}]
    - topic: ${topic}/lock/5
      then: [{script.stop: unlock_5}, {script.execute: lock_5}]
    - topic: ${topic}/unlock/6
      then: [{script.execute: {id: unlock_6, ms: !lambda "return atoi(x.c_str());"}}]
    - topic: ${topic}/lock/6
      then: [{script.stop: unlock_6}, {script.execute: lock_6}]
    - topic: ${topic}/unlock/7
      then: [{script.execute: {id: unlock_7, ms: !lambda "return atoi(x.c_str());"}}]
    - topic: ${topic}/lock/7
      then: [{script.stop: unlock_7}, {script.execute: lock_7}]
    - topic: ${topic}/unlock/8
      then: [{script.execute: {id: unlock_8, ms: !lambda "return atoi(x.c_str());"}}]
    - topic: ${topic}/lock/8
      then: [{script.stop: unlock_8}, {script.execute: lock_8}]

# The switches are internal, so that no command can turn one on without a time. They are
# on the ESP32's own pins, since an expander would stay on while the ESP32 restarts.
switch:
  - {platform: gpio, id: relay_1, pin: GPIO4, internal: true, restore_mode: ALWAYS_OFF}
  - {platform: gpio, id: relay_2, pin: GPIO13, internal: true, restore_mode: ALWAYS_OFF}
  - {platform: gpio, id: relay_3, pin: GPIO16, internal: true, restore_mode: ALWAYS_OFF}
  - {platform: gpio, id: relay_4, pin: GPIO17, internal: true, restore_mode: ALWAYS_OFF}
  - {platform: gpio, id: relay_5, pin: GPIO25, internal: true, restore_mode: ALWAYS_OFF}
  - {platform: gpio, id: relay_6, pin: GPIO26, internal: true, restore_mode: ALWAYS_OFF}
  - {platform: gpio, id: relay_7, pin: GPIO27, internal: true, restore_mode: ALWAYS_OFF}
  - {platform: gpio, id: relay_8, pin: GPIO32, internal: true, restore_mode: ALWAYS_OFF}

script:
  - id: unlock_1
    mode: restart
    parameters: {ms: int}
    then:
      - switch.turn_on: relay_1
      - mqtt.publish: {topic: "${topic}/output/1", payload: "ON"}
      - delay: !lambda "return ms > 0 ? ms : 1;"
      - script.execute: lock_1
  - id: lock_1
    then:
      - switch.turn_off: relay_1
      - mqtt.publish: {topic: "${topic}/output/1", payload: "OFF"}
  - id: unlock_2
    mode: restart
    parameters: {ms: int}
    then:
      - switch.turn_on: relay_2
      - mqtt.publish: {topic: "${topic}/output/2", payload: "ON"}
      - delay: !lambda "return ms > 0 ? ms : 1;"
      - script.execute: lock_2
  - id: lock_2
    then:
      - switch.turn_off: relay_2
      - mqtt.publish: {topic: "${topic}/output/2", payload: "OFF"}
  - id: unlock_3
    mode: restart
    parameters: {ms: int}
    then:
      - switch.turn_on: relay_3
      - mqtt.publish: {topic: "${topic}/output/3", payload: "ON"}
      - delay: !lambda "return ms > 0 ? ms : 1;"
      - script.execute: lock_3
  - id: lock_3
    then:
      - switch.turn_off: relay_3
      - mqtt.publish: {topic: "${topic}/output/3", payload: "OFF"}
  - id: unlock_4
    mode: restart
    parameters: {ms: int}
    then:
      - switch.turn_on: relay_4
      - mqtt.publish: {topic: "${topic}/output/4", payload: "ON"}
      - delay: !lambda "return ms > 0 ? ms : 1;"
      - script.execute: lock_4
  - id: lock_4
    then:
      - switch.turn_off: relay_4
      - mqtt.publish: {topic: "${topic}/output/4", payload: "OFF"}
  - id: unlock_5
    mode: restart
    parameters: {ms: int}
    then:
      - switch.turn_on: relay_5
      - mqtt.publish: {topic: "${topic}/output/5", payload: "ON"}
      - delay: !lambda "return ms > 0 ? ms : 1;"
      - script.execute: lock_5
  - id: lock_5
    then:
      - switch.turn_off: relay_5
      - mqtt.publish: {topic: "${topic}/output/5", payload: "OFF"}
  - id: unlock_6
    mode: restart
    parameters: {ms: int}
    then:
      - switch.turn_on: relay_6
      - mqtt.publish: {topic: "${topic}/output/6", payload: "ON"}
      - delay: !lambda "return ms > 0 ? ms : 1;"
      - script.execute: lock_6
  - id: lock_6
    then:
      - switch.turn_off: relay_6
      - mqtt.publish: {topic: "${topic}/output/6", payload: "OFF"}
  - id: unlock_7
    mode: restart
    parameters: {ms: int}
    then:
      - switch.turn_on: relay_7
      - mqtt.publish: {topic: "${topic}/output/7", payload: "ON"}
      - delay: !lambda "return ms > 0 ? ms : 1;"
      - script.execute: lock_7
  - id: lock_7
    then:
      - switch.turn_off: relay_7
      - mqtt.publish: {topic: "${topic}/output/7", payload: "OFF"}
  - id: unlock_8
    mode: restart
    parameters: {ms: int}
    then:
      - switch.turn_on: relay_8
      - mqtt.publish: {topic: "${topic}/output/8", payload: "ON"}
      - delay: !lambda "return ms > 0 ? ms : 1;"
      - script.execute: lock_8
  - id: lock_8
    then:
      - switch.turn_off: relay_8
      - mqtt.publish: {topic: "${topic}/output/8", payload: "OFF"}
  - id: report
    then:
      - mqtt.publish: {topic: "${topic}/uptime", payload: !lambda "return to_string(millis() / 1000);"}
      - mqtt.publish: {topic: "${topic}/input/1", payload: !lambda 'return id(input_1).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/2", payload: !lambda 'return id(input_2).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/3", payload: !lambda 'return id(input_3).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/4", payload: !lambda 'return id(input_4).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/5", payload: !lambda 'return id(input_5).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/6", payload: !lambda 'return id(input_6).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/7", payload: !lambda 'return id(input_7).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/8", payload: !lambda 'return id(input_8).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/9", payload: !lambda 'return id(input_9).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/10", payload: !lambda 'return id(input_10).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/11", payload: !lambda 'return id(input_11).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/12", payload: !lambda 'return id(input_12).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/13", payload: !lambda 'return id(input_13).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/14", payload: !lambda 'return id(input_14).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/15", payload: !lambda 'return id(input_15).state ? "ON" : "OFF";'}
      - mqtt.publish: {topic: "${topic}/input/16", payload: !lambda 'return id(input_16).state ? "ON" : "OFF";'}

i2c:
  sda: GPIO21
  scl: GPIO22

pcf8574:
  - {id: latches, address: 0x20}
  - {id: keys, address: 0x21}

binary_sensor:
  # Inputs 1 to 8 are the latches: each is closed to ground while its compartment is shut.
  - platform: gpio
    id: input_1
    internal: true
    pin: {pcf8574: latches, number: 0, mode: INPUT}
    on_state: [{mqtt.publish: {topic: "${topic}/input/1", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_2
    internal: true
    pin: {pcf8574: latches, number: 1, mode: INPUT}
    on_state: [{mqtt.publish: {topic: "${topic}/input/2", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_3
    internal: true
    pin: {pcf8574: latches, number: 2, mode: INPUT}
    on_state: [{mqtt.publish: {topic: "${topic}/input/3", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_4
    internal: true
    pin: {pcf8574: latches, number: 3, mode: INPUT}
    on_state: [{mqtt.publish: {topic: "${topic}/input/4", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_5
    internal: true
    pin: {pcf8574: latches, number: 4, mode: INPUT}
    on_state: [{mqtt.publish: {topic: "${topic}/input/5", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_6
    internal: true
    pin: {pcf8574: latches, number: 5, mode: INPUT}
    on_state: [{mqtt.publish: {topic: "${topic}/input/6", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_7
    internal: true
    pin: {pcf8574: latches, number: 6, mode: INPUT}
    on_state: [{mqtt.publish: {topic: "${topic}/input/7", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_8
    internal: true
    pin: {pcf8574: latches, number: 7, mode: INPUT}
    on_state: [{mqtt.publish: {topic: "${topic}/input/8", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  # Inputs 9 to 16 are the keys: each is closed to ground while its key is in.
  - platform: gpio
    id: input_9
    internal: true
    pin: {pcf8574: keys, number: 0, mode: INPUT, inverted: true}
    on_state: [{mqtt.publish: {topic: "${topic}/input/9", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_10
    internal: true
    pin: {pcf8574: keys, number: 1, mode: INPUT, inverted: true}
    on_state: [{mqtt.publish: {topic: "${topic}/input/10", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_11
    internal: true
    pin: {pcf8574: keys, number: 2, mode: INPUT, inverted: true}
    on_state: [{mqtt.publish: {topic: "${topic}/input/11", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_12
    internal: true
    pin: {pcf8574: keys, number: 3, mode: INPUT, inverted: true}
    on_state: [{mqtt.publish: {topic: "${topic}/input/12", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_13
    internal: true
    pin: {pcf8574: keys, number: 4, mode: INPUT, inverted: true}
    on_state: [{mqtt.publish: {topic: "${topic}/input/13", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_14
    internal: true
    pin: {pcf8574: keys, number: 5, mode: INPUT, inverted: true}
    on_state: [{mqtt.publish: {topic: "${topic}/input/14", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_15
    internal: true
    pin: {pcf8574: keys, number: 6, mode: INPUT, inverted: true}
    on_state: [{mqtt.publish: {topic: "${topic}/input/15", payload: !lambda 'return x ? "ON" : "OFF";'}}]
  - platform: gpio
    id: input_16
    internal: true
    pin: {pcf8574: keys, number: 7, mode: INPUT, inverted: true}
    on_state: [{mqtt.publish: {topic: "${topic}/input/16", payload: !lambda 'return x ? "ON" : "OFF";'}}]

# esphome-door.yaml has the blocks for other readers.
wiegand:
  - d0: GPIO18
    d1: GPIO19
    on_raw:
      - mqtt.publish_json:
          topic: ${topic}/badge
          payload: |-
            root["bits"] = bits;
            root["number"] = to_string(value);
            root["uptime"] = millis() / 1000;
