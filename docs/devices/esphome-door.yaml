# A door for Keyward's `esphome` driver: an ESP32 with an RC522 reader, a lock
# relay, a door contact and an exit button. See esphome.md.
substitutions:
  name: workshop    # the device's `name` in keyward.yaml
  topic: workshop   # its `topic`

esphome:
  name: ${name}

esp32:
  board: esp32dev

logger:
  level: WARN       # lower levels print every card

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
      then:
        - script.execute: report
    - topic: ${topic}/unlock/1
      then:
        - script.execute:
            id: unlock_1
            ms: !lambda return atoi(x.c_str());
    - topic: ${topic}/lock/1
      then:
        - script.stop: unlock_1
        - script.execute: lock_1

# The switch is internal, so that no command can turn it on without a time.
switch:
  - platform: gpio
    id: relay_1
    internal: true
    pin: GPIO26
    restore_mode: ALWAYS_OFF

script:
  - id: unlock_1
    mode: restart
    parameters:
      ms: int
    then:
      - switch.turn_on: relay_1
      - mqtt.publish:
          topic: ${topic}/output/1
          payload: "ON"
      - delay: !lambda "return ms > 0 ? ms : 1;"
      - script.execute: lock_1
  - id: lock_1
    then:
      - switch.turn_off: relay_1
      - mqtt.publish:
          topic: ${topic}/output/1
          payload: "OFF"
  - id: report
    then:
      - mqtt.publish:
          topic: ${topic}/uptime
          payload: !lambda return to_string(millis() / 1000);
      - mqtt.publish:
          topic: ${topic}/input/1
          payload: !lambda 'return id(input_1).state ? "ON" : "OFF";'
      - mqtt.publish:
          topic: ${topic}/input/2
          payload: !lambda 'return id(input_2).state ? "ON" : "OFF";'

binary_sensor:
  # The door contact: closed to ground while the door is shut.
  - platform: gpio
    id: input_1
    internal: true
    pin:
      number: GPIO32
      mode: INPUT_PULLUP
    filters:
      - delayed_on_off: 50ms
    on_state:
      - script.execute: report
  # The exit button: closed to ground while it is pressed.
  - platform: gpio
    id: input_2
    internal: true
    pin:
      number: GPIO33
      mode: INPUT_PULLUP
      inverted: true
    filters:
      - delayed_on_off: 20ms
    on_state:
      - script.execute: report

spi:
  clk_pin: GPIO18
  miso_pin: GPIO19
  mosi_pin: GPIO23

# `format: uid`. For a PN532, write pn532_spi in place of rc522_spi.
rc522_spi:
  cs_pin: GPIO21
  update_interval: 200ms
  on_tag:
    - mqtt.publish_json:
        topic: ${topic}/badge
        payload: |-
          root["uid"] = x;
          root["uptime"] = millis() / 1000;

# An RDM6300, with `format: em4100`:
#
# uart:
#   rx_pin: GPIO16
#   baud_rate: 9600
# rdm6300:
#   on_tag:
#     - mqtt.publish_json:
#         topic: ${topic}/badge
#         payload: |-
#           root["number"] = x;
#           root["uptime"] = millis() / 1000;

# A Wiegand reader and its keypad, with the cards' `format` and `keypad: true`:
#
# wiegand:
#   - d0: GPIO16
#     d1: GPIO17
#     on_raw:
#       - mqtt.publish_json:
#           topic: ${topic}/badge
#           payload: |-
#             root["bits"] = bits;
#             root["number"] = to_string(value);
#             root["uptime"] = millis() / 1000;
