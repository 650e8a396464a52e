# The Debian package. scripts/release sets the variables, and fills dist/stage.
name: keyward
arch: ${NFPM_ARCH}
version: ${NFPM_VERSION}
section: admin
priority: optional
maintainer: The Keyward project
homepage: https://github.com/keyward-project/keyward
license: Apache-2.0
description: |-
  Gateway and server for key cabinets and doors
  Keyward reads badges, decides from its own copy of the policy and moves the
  lock, with or without a network. Its server keeps the policy and the history.
depends: [adduser, procps]
recommends: [ca-certificates]
umask: 0o022

contents:
  - {src: dist/stage/keyward, dst: /usr/bin/keyward, file_info: {mode: 0o755}}
  - {src: deploy/debian/keywardctl, dst: /usr/bin/keywardctl, file_info: {mode: 0o755}}
  - {src: deploy/debian/keyward.yaml, dst: /etc/keyward/keyward.yaml, type: config|noreplace}
  - {src: deploy/systemd/*.service, dst: /lib/systemd/system/}
  - {src: deploy/udev/99-keyward.rules, dst: /lib/udev/rules.d/99-keyward.rules}
  - {dst: /etc/keyward/readers, type: dir, file_info: {mode: 0o755}}
  - {src: internal/cli/completion/keyward.bash, dst: /usr/share/bash-completion/completions/keyward}
  - {src: keyward, dst: /usr/share/bash-completion/completions/keywardctl, type: symlink}
  - {src: internal/cli/completion/keyward.zsh, dst: /usr/share/zsh/vendor-completions/_keyward}
  - {src: internal/cli/completion/keyward.fish, dst: /usr/share/fish/vendor_completions.d/keyward.fish}
  - {src: keyward.fish, dst: /usr/share/fish/vendor_completions.d/keywardctl.fish, type: symlink}
  - {src: deploy/prometheus/prometheus.yml, dst: /usr/share/keyward/prometheus.yml}
  - {src: deploy/prometheus/keyward-alerts.yml, dst: /usr/share/keyward/keyward-alerts.yml}
  - {src: deploy/grafana/keyward-dashboard.json, dst: /usr/share/keyward/keyward-dashboard.json}
  - {src: docs, dst: /usr/share/doc/keyward, type: tree}
  - {src: LICENSE, dst: /usr/share/doc/keyward/copyright}

scripts:
  postinstall: deploy/debian/postinst
  preremove: deploy/debian/prerm
  postremove: deploy/debian/postrm
