package site

import (
	"context"
	"errors"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/backup"
)

// addBackups has a server make the backups that are configured. The metrics exist either way.
func addBackups(ctx context.Context, o Options, s *server.Server) error {
	newest, maxAge := func() float64 { return 0 }, 0.0
	if settings := o.Config.Backups; settings != nil {
		schedule, err := backup.NewSchedule(ctx, s.Store(), *settings, o.Log)
		if err != nil {
			return err
		}
		s.Every(backup.CheckEvery, "make a backup", schedule.MakeDue)
		s.Every(backup.CheckAgeEvery, "check the age of the last backup", schedule.CheckAge)
		newest, maxAge = func() float64 { return float64(max(0, schedule.Newest().Unix())) }, settings.AlarmAfter.Seconds()
	}
	return errors.Join(
		addGauge(s, "backup_last_timestamp_seconds", "When the newest backup in this server's folder was made, or 0.", newest),
		addGauge(s, "backup_max_age_seconds", "The age at which a backup is too old, or 0 without a schedule.", func() float64 { return maxAge }))
}

func addGauge(s *server.Server, name, help string, value func() float64) error {
	return s.Metrics().Register(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "keyward_server_" + name, Help: help}, value))
}
