# Keyward's server with Postgres, Prometheus and Grafana. docs/container.md has the steps.
name: keyward

services:
  keyward:
    image: keyward:${KEYWARD_VERSION:-latest}
    # It comes from `docker load`. An image of that name elsewhere is someone else's.
    pull_policy: never
    restart: unless-stopped
    depends_on:
      postgres: {condition: service_healthy}
    environment:
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    configs:
      - {source: keyward, target: /etc/keyward/keyward.yaml}
    volumes: [keyward:/var/lib/keyward]
    ports: ["8470:8470"]
    networks: [default, database]
    cap_drop: [ALL]
    security_opt: [no-new-privileges:true]

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: keyward
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes: [postgres:/var/lib/postgresql/data]
    networks: [database]
    healthcheck:
      # By TCP, since the first start listens on the socket alone while it sets up.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, keyward]
      interval: 5s
      retries: 24

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    configs:
      - {source: prometheus, target: /etc/prometheus/prometheus.yml}
    volumes:
      - prometheus:/prometheus
      - ../prometheus/keyward-alerts.yml:/etc/prometheus/keyward-alerts.yml:ro

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD in .env}
    configs:
      - {source: grafana-datasource, target: /etc/grafana/provisioning/datasources/keyward.yaml}
      - {source: grafana-dashboards, target: /etc/grafana/provisioning/dashboards/keyward.yaml}
    volumes:
      - grafana:/var/lib/grafana
      - ../grafana/keyward-dashboard.json:/etc/grafana/dashboards/keyward-dashboard.json:ro
    # It speaks plain HTTP.
    ports: ["127.0.0.1:3000:3000"]

configs:
  keyward:
    content: |
      data: /var/lib/keyward
      server:
        listen: 0.0.0.0:8470
        url: ${KEYWARD_URL:?set KEYWARD_URL in .env}
        database: postgres://keyward@postgres/keyward
      backups:
        encrypt_to: [${KEYWARD_BACKUP_KEY:-}]

  prometheus:
    content: |
      global:
        scrape_interval: 15s
        evaluation_interval: 15s
      rule_files: [keyward-alerts.yml]
      scrape_configs:
        - job_name: keyward-server
          scheme: https
          # The certificate is the server's own, and the network this file's.
          tls_config: {insecure_skip_verify: true}
          static_configs:
            - targets: [keyward:8470]
        - job_name: keyward-gateway
          static_configs: []
          # static_configs:
          #   - targets: [annex.example.org:8471]
          #     labels: {gateway: annex}

  grafana-datasource:
    content: |
      apiVersion: 1
      datasources:
        - {name: Prometheus, type: prometheus, access: proxy, url: "http://prometheus:9090", isDefault: true}

  grafana-dashboards:
    content: |
      apiVersion: 1
      providers:
        - {name: Keyward, type: file, options: {path: /etc/grafana/dashboards}}

networks:
  database: {internal: true}

volumes:
  keyward:
  postgres:
  prometheus:
  grafana:
