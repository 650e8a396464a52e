# Scrapes one Keyward server and its gateways. The alerts and the dashboard rely
# on these job names, and on the label `gateway`.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - keyward-alerts.yml

# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: [127.0.0.1:9093]

scrape_configs:
  - job_name: keyward-server
    # Off loopback the server speaks TLS: see docs/monitoring.md.
    static_configs:
      - targets: [127.0.0.1:8470]

  - job_name: keyward-gateway
    static_configs:
      # One entry for each gateway, under the name that it enrolled with.
      - targets: [127.0.0.1:8471]
        labels: {gateway: main-building}
