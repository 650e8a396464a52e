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
      ignore-rules: [cancelled, cancelling, mosquitto, activit, licencie] # the last two are in French headings
    nolintlint:
      require-explanation: true
      require-specific: true
    # The table of docs/architecture.md, row by row. Tests may import anything.
    depguard:
      rules:
        decision:
          list-mode: strict
          files: ["${base-path}/decision/**", "!$test"]
          allow: [$gostd, github.com/keyward-project/keyward/decision]
        firmware-protocol:
          list-mode: strict
          files: ["${base-path}/firmware-protocol/**", "!$test"]
          allow: [$gostd, github.com/keyward-project/keyward/firmware-protocol]
        state-machines:
          list-mode: strict
          files: ["${base-path}/reader/**", "${base-path}/cabinet/**", "!$test"]
          allow: [$gostd, github.com/keyward-project/keyward/decision, github.com/keyward-project/keyward/sync/event]
        no-io:
          list-mode: lax
          files:
            - ${base-path}/decision/**
            - ${base-path}/firmware-protocol/**
            - ${base-path}/reader/**
            - ${base-path}/cabinet/**
            - ${base-path}/sync/event/**
            - "!$test"
          allow: [net/netip]
          deny:
            - {pkg: database, desc: &no-io "this package does no I/O; return what is to be done to the caller"}
            - {pkg: log, desc: *no-io}
            - {pkg: net, desc: *no-io}
            - {pkg: os, desc: *no-io}
            - {pkg: syscall, desc: *no-io}
        sync:
          list-mode: lax
          files: ["${base-path}/sync/**", "!$test"]
          allow: [github.com/keyward-project/keyward/decision, github.com/keyward-project/keyward/sync]
          deny:
            - pkg: github.com/keyward-project/keyward
              desc: of this module, sync imports only decision
        api:
          list-mode: lax
          files: ["${base-path}/api/**", "!$test"]
          allow:
            - github.com/keyward-project/keyward/api
            - github.com/keyward-project/keyward/cabinet$
            - github.com/keyward-project/keyward/decision
            - github.com/keyward-project/keyward/sync
            - github.com/keyward-project/keyward/internal/config$
            - github.com/keyward-project/keyward/internal/errkind$
            - github.com/keyward-project/keyward/internal/locale$
            - github.com/keyward-project/keyward/internal/message
            - github.com/keyward-project/keyward/internal/policy
            - github.com/keyward-project/keyward/internal/search$
            - github.com/keyward-project/keyward/internal/server
            - github.com/keyward-project/keyward/internal/version$
          deny:
            - pkg: github.com/keyward-project/keyward
              desc: api imports only the server's services, and reaches a gateway through them
        internal:
          list-mode: lax
          files: ["${base-path}/internal/**", "!${base-path}/internal/app/site/**", "!$test"]
          deny:
            - pkg: github.com/keyward-project/keyward/api
              desc: only internal/app/site mounts the API
        gateway:
          list-mode: lax
          files: ["${base-path}/internal/gateway/**", "${base-path}/internal/device/**", "!$test"]
          deny:
            - {pkg: github.com/keyward-project/keyward/internal/server, desc: &apart "the gateway and the server meet only through sync"}
        server:
          list-mode: lax
          files: ["${base-path}/internal/server/**", "!$test"]
          deny:
            - {pkg: github.com/keyward-project/keyward/internal/gateway, desc: *apart}
            - {pkg: github.com/keyward-project/keyward/internal/device, desc: *apart}
        shared:
          list-mode: lax
          files: ["${base-path}/internal/{clienttls,clock,config,custody,dirlock,errkind,locale,message,policy,search,version,yamlfile}/**", "!$test"]
          deny:
            - {pkg: github.com/keyward-project/keyward/internal/gateway, desc: &shared "both programs use this package, so it imports neither"}
            - {pkg: github.com/keyward-project/keyward/internal/server, desc: *shared}
        programs:
          list-mode: lax
          files: ["${base-path}/internal/**", "!${base-path}/internal/{app,cli,demo}/**", "!$test"]
          allow: [github.com/keyward-project/keyward/internal/clienttls] # rules match by prefix
          deny:
            - {pkg: github.com/keyward-project/keyward/internal/app, desc: &top "app, cli and demo use both programs, so neither program may use them"}
            - {pkg: github.com/keyward-project/keyward/internal/cli, desc: *top}
            - {pkg: github.com/keyward-project/keyward/internal/demo, desc: *top}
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
