version: "2"

run:
  allow-serial-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - exhaustive
    - gocheckcompilerdirectives
    - gochecknoinits
    - gocritic
    - gocyclo
    - intrange
    - misspell
    - modernize
    - nilerr
    - noctx
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
  settings:
    exhaustive:
      default-signifies-exhaustive: true
    gocyclo:
      min-complexity: 22
    misspell:
      ignore-rules: [cancelled, cancelling, mosquitto]
    nolintlint:
      require-explanation: true
      require-specific: true
    # The layers of docs/architecture.md.
    depguard:
      rules:
        standard-library-only:
          list-mode: strict
          files: ["${base-path}/decision/**", "${base-path}/firmware-protocol/**", "!$test"]
          allow: [$gostd, github.com/keyward-project/keyward/firmware-protocol]
        state-machines:
          list-mode: strict
          files: ["${base-path}/reader/**", "${base-path}/cabinet/**", "!$test"]
          allow: [$gostd, github.com/keyward-project/keyward/decision]
        sync:
          list-mode: lax
          files: ["${base-path}/sync/**", "!$test"]
          allow: [github.com/keyward-project/keyward/decision, github.com/keyward-project/keyward/sync]
          deny:
            - pkg: github.com/keyward-project/keyward
              desc: of this module, sync imports only decision
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/keyward-project/keyward]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
