# The image's configuration. Mount your own over this file.
data: /var/lib/keyward
server:
  listen: 0.0.0.0:8470
