# Keyward's configuration. /usr/share/doc/keyward/configuration.md lists every key.
# Check it with `sudo keywardctl config check`.

# The services can write nowhere else.
data: /var/lib/keyward

# Read by keyward.service and keyward-server.service.
# server:
#   listen: 0.0.0.0:8470          # in place of `sudo keywardctl lan on`
#   url: https://keys.example.org:8470
#   database: file:database.url   # holds a Postgres URL; without it, SQLite

# backups:
#   every: 24h                    # into /var/lib/keyward/server/backups
#   keep: 14

# notifications:
#   mail:
#     server: smtp.example.org:587
#     username: keys@example.org
#     password: file:smtp.password
#     from: Keyward <keys@example.org>
#     alarms_to: [caretaker@example.org]
#     remind_holders: true

# Read by keyward.service and keyward-gateway.service.
gateway:
  name: main-building
  listen: 127.0.0.1:8471
  # join: file:join.token         # in place of `sudo keywardctl join TOKEN`
  # devices:
  #   - {name: lab, driver: osdp, port: /dev/serial/by-id/usb-rs485, address: 1, format: h10301, key_file: /var/lib/keyward/lab.key}
  # doors:
  #   - {name: Chemistry lab, reader: lab, lock: lab/1}
