// Package deploy holds what runs around Keyward: systemd units, the Debian
// package, and Prometheus and Grafana files. Its tests check them with the real
// programs, against the real metrics.
package deploy
