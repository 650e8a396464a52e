# Alerts for Keyward. keyward-alerts.test.yml shows when each fires.
# Figures for the whole site come from every server, so their rules take the max.
groups:
  - name: keyward-gateway
    rules:
      - alert: KeywardGatewayDown
        expr: up{job="keyward-gateway"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Gateway {{ $labels.gateway }} does not answer Prometheus
          description: If only the network is down, its doors still work. Run `keyward status` on it.

      - alert: KeywardJournalUnwritable
        expr: keyward_journal_writable == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Gateway {{ $labels.gateway }} cannot record, and refuses every badge
          description: Free some space or mend the disk. The gateway then recovers by itself.

      - alert: KeywardNoPolicy
        expr: keyward_policy_loaded == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Gateway {{ $labels.gateway }} has no policy, and refuses every badge
          description: It must reach the server once. Run `keyward status` on it.

      - alert: KeywardDoorForced
        expr: keyward_door_state{state="forced"} == 1
        labels: {severity: critical}
        annotations:
          summary: Door {{ $labels.door }} was forced, and is open
          description: Go and look.

      - alert: KeywardDeviceTampered
        expr: keyward_device_tampered == 1
        labels: {severity: critical}
        annotations:
          summary: The case of device {{ $labels.device }} is open
          description: Inspect the device and its wiring.

      - alert: KeywardDeviceOffline
        expr: keyward_device_online == 0
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: Device {{ $labels.device }} is offline
          description: "`keyward status` on gateway {{ $labels.gateway }} gives the cause."

      - alert: KeywardLockFailing
        expr: increase(keyward_lock_failures_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Device {{ $labels.device }} did not confirm an unlock
          description: Someone with access was kept out. Check the power and wiring of the lock.

      - alert: KeywardFrameErrors
        expr: sum by (gateway, device) (rate(keyward_device_frame_errors_total[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Device {{ $labels.device }} keeps sending input that is dropped
          description: The `kind` label of keyward_device_frame_errors_total says why. On RS-485, check termination and speed.

      - alert: KeywardSlowUnlocks
        expr: histogram_quantile(0.9, sum by (gateway, le) (rate(keyward_unlock_duration_seconds_bucket[10m]))) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Gateway {{ $labels.gateway }} takes over a second from badge to unlock
          description: Look for a worn SD card, a crowded bus or weak Wi-Fi.

      - alert: KeywardManyRefusals
        expr: sum by (gateway) (increase(keyward_decisions_total{result="denied"}[5m])) > 30
        labels: {severity: warning}
        annotations:
          summary: Gateway {{ $labels.gateway }} is refusing many badges
          description: See `keyward events --type access.denied`. A rule may be wrong, or someone is trying cards.

      - alert: KeywardEventsUnsynced
        expr: keyward_unsynced_oldest_age_seconds > 900
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Gateway {{ $labels.gateway }} has events that are not on the server
          description: They are safe on its disk, but their alarms reach nobody. Run `keyward status` on it.

      - alert: KeywardPolicyStale
        expr: keyward_policy_age_seconds > 900
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Gateway {{ $labels.gateway }} decides by a policy that may be out of date
          description: A badge that was blocked since still opens its doors. Run `keyward status` on it.

      - alert: KeywardClockUntrusted
        expr: keyward_clock_trusted == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The clock of gateway {{ $labels.gateway }} is not trusted, so schedules grant nothing
          description: Connect the server or NTP, or check the clock and run `keyward local trust-clock`.

      - alert: KeywardGatewayDiskLow
        expr: keyward_disk_free_bytes < 200 * 2^20
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Gateway {{ $labels.gateway }} has under 200 MiB of disk left
          description: Make room. With a full disk it refuses every badge.

  - name: keyward-server
    rules:
      - alert: KeywardServerDown
        expr: up{job="keyward-server"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Server {{ $labels.instance }} does not answer Prometheus
          description: Doors work without it, but changes and alarms wait. Run `keyward status` on it.

      - alert: KeywardDatabaseDown
        expr: keyward_server_database_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Server {{ $labels.instance }} cannot read its database
          description: Start Postgres, or see the log of the server.

      - alert: KeywardGatewaySilent
        expr: time() - max by (gateway) (keyward_server_gateway_last_contact_timestamp_seconds) > 120
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The server has not heard from gateway {{ $labels.gateway }}
          description: Check its power and network. If it is gone for good, run `keyward gateways revoke`.

      - alert: KeywardGatewayKeepsPolicy
        expr: max by (gateway) (keyward_server_gateway_keeping_policy) == 1
        labels: {severity: critical}
        annotations:
          summary: Gateway {{ $labels.gateway }} has a policy that the server has lost
          description: The server was restored from a backup. Review the difference with `keyward gateways accept`.

      - alert: KeywardGatewayHasProblems
        expr: max by (gateway) (keyward_server_gateway_problems) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Gateway {{ $labels.gateway }} reports problems
          description: "`keyward status` on the server lists them."

      - alert: KeywardAlarmsOpen
        expr: max(keyward_server_alarms_open) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Nobody has acknowledged an alarm
          description: Look at the open alarms in the web app.

      - alert: KeywardKeysMissing
        expr: max(keyward_server_keys{state="missing"}) > 0
        labels: {severity: critical}
        annotations:
          summary: A key is missing
          description: "`keyward keys` says which, and `keyward events --key` who had it last."

      - alert: KeywardKeysOverdue
        expr: max(keyward_server_keys_overdue) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: Keys have been overdue for an hour
          description: "`keyward keys` says which, and who holds them."

      - alert: KeywardNotificationsFailing
        expr: max by (channel) (keyward_server_notifications_failing) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Notifications by {{ $labels.channel }} are not getting through
          description: "`keyward status` gives the cause. They are tried again meanwhile."

      - alert: KeywardSourceFailing
        expr: max by (source) (keyward_server_source_failing) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Source {{ $labels.source }} does not work, so its leavers keep their access
          description: "`keyward source show` gives the cause."

      - alert: KeywardSourceWaiting
        expr: max by (source) (keyward_server_source_waiting) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: Source {{ $labels.source }} waits for an approval or an answer
          description: Those whom it concerns may still have access. `keyward source show` names them.

      - alert: KeywardServerErrors
        expr: sum by (instance) (rate(keyward_server_http_requests_total{code=~"5.."}[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Server {{ $labels.instance }} keeps failing requests
          description: Its log says why.

      - alert: KeywardServerDiskLow
        expr: keyward_server_disk_free_bytes < 200 * 2^20
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Server {{ $labels.instance }} has under 200 MiB of disk left
          description: Make room, or keep less history.

      - alert: KeywardBackupOverdue
        expr: time() - keyward_server_backup_last_timestamp_seconds > keyward_server_backup_max_age_seconds and keyward_server_backup_max_age_seconds > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: Server {{ $labels.instance }} has no recent backup
          description: Its log says why. Check that its backup folder is there and has room.
