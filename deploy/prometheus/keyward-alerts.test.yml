# Run with: promtool test rules keyward-alerts.test.yml
# In each test all is well for 20 minutes, and then something goes wrong.
rule_files: [keyward-alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="keyward-gateway", gateway="main"}', values: 1+0x19 0+0x7}
    alert_rule_test:
      - {alertname: KeywardGatewayDown, eval_time: 21m}
      - alertname: KeywardGatewayDown
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: critical, job: keyward-gateway, gateway: main}
            exp_annotations:
              summary: Gateway main does not answer Prometheus
              description: If only the network is down, its doors still work. Run `keyward status` on it.

  - interval: 1m
    input_series:
      - {series: 'keyward_journal_writable{gateway="main"}', values: 1+0x19 0+0x6}
    alert_rule_test:
      - {alertname: KeywardJournalUnwritable, eval_time: 20m}
      - alertname: KeywardJournalUnwritable
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: critical, gateway: main}
            exp_annotations:
              summary: Gateway main cannot record, and refuses every badge
              description: Free some space or mend the disk. The gateway then recovers by itself.

  - interval: 1m
    input_series:
      - {series: 'keyward_policy_loaded{gateway="main"}', values: 1+0x19 0+0x10}
    alert_rule_test:
      - {alertname: KeywardNoPolicy, eval_time: 24m}
      - alertname: KeywardNoPolicy
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, gateway: main}
            exp_annotations:
              summary: Gateway main has no policy, and refuses every badge
              description: It must reach the server once. Run `keyward status` on it.

  - interval: 1m
    input_series:
      - {series: 'keyward_door_state{door="Gym", state="forced"}', values: 0+0x19 1+0x5}
      - {series: 'keyward_door_state{door="Lab", state="unlocked"}', values: 1+0x19 1+0x5}
    alert_rule_test:
      - {alertname: KeywardDoorForced, eval_time: 19m}
      - alertname: KeywardDoorForced
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, door: Gym, state: forced}
            exp_annotations:
              summary: Door Gym was forced, and is open
              description: Go and look.

  - interval: 1m
    input_series:
      - {series: 'keyward_device_tampered{device="lab"}', values: 0+0x19 1+0x5}
    alert_rule_test:
      - {alertname: KeywardDeviceTampered, eval_time: 19m}
      - alertname: KeywardDeviceTampered
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, device: lab}
            exp_annotations:
              summary: The case of device lab is open
              description: Inspect the device and its wiring.

  - interval: 1m
    input_series:
      - {series: 'keyward_device_online{device="lab", gateway="main"}', values: 1+0x19 0+0x8}
    alert_rule_test:
      - {alertname: KeywardDeviceOffline, eval_time: 22m}
      - alertname: KeywardDeviceOffline
        eval_time: 23m
        exp_alerts:
          - exp_labels: {severity: warning, device: lab, gateway: main}
            exp_annotations:
              summary: Device lab is offline
              description: "`keyward status` on gateway main gives the cause."

  - interval: 1m
    input_series:
      - {series: 'keyward_lock_failures_total{device="lab"}', values: 3+0x19 4+0x5}
    alert_rule_test:
      - {alertname: KeywardLockFailing, eval_time: 19m}
      - alertname: KeywardLockFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, device: lab}
            exp_annotations:
              summary: Device lab did not confirm an unlock
              description: Someone with access was kept out. Check the power and wiring of the lock.

  - interval: 1m
    input_series:
      - {series: 'keyward_device_frame_errors_total{gateway="main", device="lab", kind="a"}', values: 0+1x19 100+100x15}
    alert_rule_test:
      - {alertname: KeywardFrameErrors, eval_time: 29m}
      - alertname: KeywardFrameErrors
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: main, device: lab}
            exp_annotations:
              summary: Device lab keeps sending input that is dropped
              description: The `kind` label of keyward_device_frame_errors_total says why. On RS-485, check termination and speed.

  - interval: 1m
    input_series:
      - {series: 'keyward_unlock_duration_seconds_bucket{gateway="main", le="0.512"}', values: 0+1x19 20+0x10}
      - {series: 'keyward_unlock_duration_seconds_bucket{gateway="main", le="2.048"}', values: 0+1x19 30+10x10}
      - {series: 'keyward_unlock_duration_seconds_bucket{gateway="main", le="+Inf"}', values: 0+1x19 30+10x10}
    alert_rule_test:
      - {alertname: KeywardSlowUnlocks, eval_time: 24m}
      - alertname: KeywardSlowUnlocks
        eval_time: 26m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: main}
            exp_annotations:
              summary: Gateway main takes over a second from badge to unlock
              description: Look for a worn SD card, a crowded bus or weak Wi-Fi.

  - interval: 1m
    input_series:
      - {series: 'keyward_decisions_total{gateway="main", result="denied"}', values: 0+1x19 100+50x5}
      - {series: 'keyward_decisions_total{gateway="main", result="granted"}', values: 0+100x19 2000+100x5}
    alert_rule_test:
      - {alertname: KeywardManyRefusals, eval_time: 19m}
      - alertname: KeywardManyRefusals
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: main}
            exp_annotations:
              summary: Gateway main is refusing many badges
              description: See `keyward events --type access.denied`. A rule may be wrong, or someone is trying cards.

  - interval: 1m
    input_series:
      - {series: 'keyward_unsynced_oldest_age_seconds{gateway="main"}', values: 800+0x19 1000+0x6}
    alert_rule_test:
      - {alertname: KeywardEventsUnsynced, eval_time: 20m}
      - alertname: KeywardEventsUnsynced
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: main}
            exp_annotations:
              summary: Gateway main has events that are not on the server
              description: They are safe on its disk, but their alarms reach nobody. Run `keyward status` on it.

  - interval: 1m
    input_series:
      - {series: 'keyward_policy_age_seconds{gateway="main"}', values: 800+0x19 1000+0x6}
    alert_rule_test:
      - {alertname: KeywardPolicyStale, eval_time: 20m}
      - alertname: KeywardPolicyStale
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: main}
            exp_annotations:
              summary: Gateway main decides by a policy that may be out of date
              description: A badge that was blocked since still opens its doors. Run `keyward status` on it.

  - interval: 1m
    input_series:
      - {series: 'keyward_clock_trusted{gateway="main"}', values: 1+0x19 0+0x15}
    alert_rule_test:
      - {alertname: KeywardClockUntrusted, eval_time: 29m}
      - alertname: KeywardClockUntrusted
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: main}
            exp_annotations:
              summary: The clock of gateway main is not trusted, so schedules grant nothing
              description: Connect the server or NTP, or check the clock and run `keyward local trust-clock`.

  - interval: 1m
    input_series:
      - {series: 'keyward_disk_free_bytes{gateway="main"}', values: 210000000+0x19 200000000+0x10}
    alert_rule_test:
      - {alertname: KeywardGatewayDiskLow, eval_time: 24m}
      - alertname: KeywardGatewayDiskLow
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: main}
            exp_annotations:
              summary: Gateway main has under 200 MiB of disk left
              description: Make room. With a full disk it refuses every badge.

  - interval: 1m
    input_series:
      - {series: 'up{job="keyward-server", instance="a"}', values: 1+0x19 0+0x7}
    alert_rule_test:
      - {alertname: KeywardServerDown, eval_time: 21m}
      - alertname: KeywardServerDown
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: critical, job: keyward-server, instance: a}
            exp_annotations:
              summary: Server a does not answer Prometheus
              description: Doors work without it, but changes and alarms wait. Run `keyward status` on it.

  - interval: 1m
    input_series:
      - {series: 'keyward_server_database_up{instance="a"}', values: 1+0x19 0+0x7}
    alert_rule_test:
      - {alertname: KeywardDatabaseDown, eval_time: 21m}
      - alertname: KeywardDatabaseDown
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: Server a cannot read its database
              description: Start Postgres, or see the log of the server.

  - interval: 1m
    input_series:
      - {series: 'keyward_server_gateway_last_contact_timestamp_seconds{gateway="main"}', values: 0+60x19 1000+0x6}
    alert_rule_test:
      - {alertname: KeywardGatewaySilent, eval_time: 20m}
      - alertname: KeywardGatewaySilent
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: critical, gateway: main}
            exp_annotations:
              summary: The server has not heard from gateway main
              description: Check its power and network. If it is gone for good, run `keyward gateways revoke`.

  - interval: 1m
    input_series:
      - {series: 'keyward_server_gateway_keeping_policy{gateway="main"}', values: 0+0x19 1+0x5}
    alert_rule_test:
      - {alertname: KeywardGatewayKeepsPolicy, eval_time: 19m}
      - alertname: KeywardGatewayKeepsPolicy
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, gateway: main}
            exp_annotations:
              summary: Gateway main has a policy that the server has lost
              description: The server was restored from a backup. Review the difference with `keyward gateways accept`.

  - interval: 1m
    input_series:
      - {series: 'keyward_server_gateway_problems{gateway="main"}', values: 0+0x19 2+0x20}
    alert_rule_test:
      - {alertname: KeywardGatewayHasProblems, eval_time: 34m}
      - alertname: KeywardGatewayHasProblems
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: main}
            exp_annotations:
              summary: Gateway main reports problems
              description: "`keyward status` on the server lists them."

  - interval: 1m
    input_series:
      - {series: 'keyward_server_alarms_open{instance="a"}', values: 0+0x19 2+0x20}
      - {series: 'keyward_server_alarms_open{instance="b"}', values: 0+0x19 2+0x20}
    alert_rule_test:
      - {alertname: KeywardAlarmsOpen, eval_time: 34m}
      - alertname: KeywardAlarmsOpen
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Nobody has acknowledged an alarm
              description: Look at the open alarms in the web app.

  - interval: 1m
    input_series:
      - {series: 'keyward_server_keys{state="missing"}', values: 0+0x19 1+0x5}
      - {series: 'keyward_server_keys{state="issued"}', values: 5+0x19 5+0x5}
    alert_rule_test:
      - {alertname: KeywardKeysMissing, eval_time: 19m}
      - alertname: KeywardKeysMissing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A key is missing
              description: "`keyward keys` says which, and `keyward events --key` who had it last."

  - interval: 1m
    input_series:
      - {series: 'keyward_server_keys_overdue', values: 0+0x19 1+0x65}
    alert_rule_test:
      - {alertname: KeywardKeysOverdue, eval_time: 79m}
      - alertname: KeywardKeysOverdue
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Keys have been overdue for an hour
              description: "`keyward keys` says which, and who holds them."

  - interval: 1m
    input_series:
      - {series: 'keyward_server_notifications_failing{channel="mail"}', values: 0+0x19 1+0x15}
    alert_rule_test:
      - {alertname: KeywardNotificationsFailing, eval_time: 29m}
      - alertname: KeywardNotificationsFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, channel: mail}
            exp_annotations:
              summary: Notifications by mail are not getting through
              description: "`keyward status` gives the cause. They are tried again meanwhile."

  - interval: 1m
    input_series:
      - {series: 'keyward_server_source_failing{instance="a", source="staff", kind="ldap"}', values: 0+0x19 1+0x20}
      - {series: 'keyward_server_source_failing{instance="b", source="staff", kind="ldap"}', values: 0+0x19 1+0x20}
    alert_rule_test:
      - {alertname: KeywardSourceFailing, eval_time: 34m}
      - alertname: KeywardSourceFailing
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, source: staff}
            exp_annotations:
              summary: Source staff does not work, so its leavers keep their access
              description: "`keyward source show` gives the cause."

  - interval: 1m
    input_series:
      - {series: 'keyward_server_source_waiting{source="pupils", kind="sheet"}', values: 0+0x19 1+0x65}
    alert_rule_test:
      - {alertname: KeywardSourceWaiting, eval_time: 79m}
      - alertname: KeywardSourceWaiting
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: warning, source: pupils}
            exp_annotations:
              summary: Source pupils waits for an approval or an answer
              description: Those whom it concerns may still have access. `keyward source show` names them.

  - interval: 1m
    input_series:
      - {series: 'keyward_server_http_requests_total{instance="a", code="500"}', values: 0+0x19 50+50x15}
      - {series: 'keyward_server_http_requests_total{instance="a", code="200"}', values: 0+100x19 2000+100x15}
    alert_rule_test:
      - {alertname: KeywardServerErrors, eval_time: 29m}
      - alertname: KeywardServerErrors
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: Server a keeps failing requests
              description: Its log says why.

  - interval: 1m
    input_series:
      - {series: 'keyward_server_disk_free_bytes{instance="a"}', values: 210000000+0x19 200000000+0x10}
    alert_rule_test:
      - {alertname: KeywardServerDiskLow, eval_time: 24m}
      - alertname: KeywardServerDiskLow
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: Server a has under 200 MiB of disk left
              description: Make room, or keep less history.

  - interval: 1m
    input_series:
      - {series: 'keyward_server_backup_last_timestamp_seconds{instance="a"}', values: 60+0x130}
      - {series: 'keyward_server_backup_max_age_seconds{instance="a"}', values: 3600+0x130}
      - {series: 'keyward_server_backup_last_timestamp_seconds{instance="no schedule"}', values: 0+0x130}
      - {series: 'keyward_server_backup_max_age_seconds{instance="no schedule"}', values: 0+0x130}
    alert_rule_test:
      - {alertname: KeywardBackupOverdue, eval_time: 121m}
      - alertname: KeywardBackupOverdue
        eval_time: 122m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: Server a has no recent backup
              description: Its log says why. Check that its backup folder is there and has room.
