package gateway

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/folder"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
)

// metrics are the gateway's counters. Its gauges read the gateway when scraped.
// Every series exists from the start, so that a rate over it sees the first rise.
type metrics struct {
	registry     *prometheus.Registry
	decisions    *prometheus.CounterVec
	faults       *prometheus.CounterVec
	lockFailures *prometheus.CounterVec
	alarms       prometheus.Counter
	unlockTime   prometheus.Histogram
}

func newMetrics(g *Gateway) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)
	counters := func(name, help string, labels ...string) *prometheus.CounterVec {
		return add.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	m := &metrics{
		registry:     registry,
		decisions:    counters("keyward_decisions_total", "Badges decided at doors and cabinets.", "result", "reason"),
		faults:       counters("keyward_device_frame_errors_total", "Input from a device that was counted and dropped.", "device", "kind"),
		lockFailures: counters("keyward_lock_failures_total", "Unlocks that a device did not confirm.", "device"),
		alarms:       add.NewCounter(prometheus.CounterOpts{Name: "keyward_alarms_total", Help: "Alarms raised by this gateway."}),
		unlockTime: add.NewHistogram(prometheus.HistogramOpts{
			Name: "keyward_unlock_duration_seconds", Help: "Time from a badge to the lock's confirmation.",
			Buckets: prometheus.ExponentialBuckets(0.001, 2, 13),
		}),
	}
	m.startDecisions()
	m.startDevices(g.wiring.Devices)
	gauges{g, add}.register()
	registry.MustRegister(deviceGauges(g))
	return m
}

func (m *metrics) startDevices(devices []config.Device) {
	for _, d := range devices {
		m.lockFailures.WithLabelValues(d.Name)
		for _, fault := range device.Faults() {
			m.faults.WithLabelValues(d.Name, string(fault))
		}
	}
}

// deviceGauges follow the configuration, which a reload can change.
func deviceGauges(g *Gateway) prometheus.Collector {
	online := prometheus.NewDesc("keyward_device_online", "Whether a device answers.", []string{"device", "driver"}, nil)
	return describedBy{online, func(out chan<- prometheus.Metric) {
		for _, d := range g.Status().Devices {
			value := 0.0
			if d.Online {
				value = 1
			}
			out <- prometheus.MustNewConstMetric(online, prometheus.GaugeValue, value, d.Name, d.Driver)
		}
	}}
}

// describedBy is a collector that can be registered before it can collect.
type describedBy struct {
	desc *prometheus.Desc
	prometheus.CollectorFunc
}

func (d describedBy) Describe(out chan<- *prometheus.Desc) { out <- d.desc }

func (m *metrics) startDecisions() {
	refusals := []string{
		codeNoPolicy, codeJournalFailed, reader.CodeInterlock, reader.CodeAntiPassback, reader.CodeLeavingWithKey,
		reader.CodeWrongPIN, reader.CodeNoPIN, reader.CodePINTimeout, reader.CodePINLockout,
	}
	for _, reason := range decision.Reasons() {
		if reason != decision.ReasonAllowed && reason != decision.ReasonIdentified {
			refusals = append(refusals, reason.Code())
		}
	}
	for _, code := range cabinet.Refusals() {
		refusals = append(refusals, string(code))
	}
	for _, code := range refusals {
		m.decisions.WithLabelValues("denied", code)
	}
	for _, code := range []string{decision.ReasonAllowed.Code(), reader.CodeFreeExit, string(cabinet.CodeReturn), string(cabinet.CodeEmergency)} {
		m.decisions.WithLabelValues("granted", code)
	}
}

func (m *metrics) count(e event.Event) {
	switch e.Type {
	case event.AccessGranted:
		m.decisions.WithLabelValues("granted", e.Code).Inc()
	case event.AccessDenied:
		m.decisions.WithLabelValues("denied", e.Code).Inc()
	case event.LockFailed:
		m.lockFailures.WithLabelValues(e.Device).Inc()
	default:
	}
	// Whoever stands at the door may be able to read this listener.
	if e.Alarm && e.Type != accessDuress {
		m.alarms.Inc()
	}
}

type gauges struct {
	*Gateway
	add promauto.Factory
}

func (g gauges) gauge(name, help string, labels prometheus.Labels, read func() float64) {
	g.add.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: labels}, read)
}

// flag adds a gauge that is 1 or 0, read in a turn.
func (g gauges) flag(name, help string, labels prometheus.Labels, read func(*turn) bool) {
	g.gauge(name, help, labels, func() (value float64) {
		g.take(func(t *turn) {
			if read(t) {
				value = 1
			}
		})
		return value
	})
}

func (g gauges) register() {
	g.gauge("keyward_build_info", "Always 1.", prometheus.Labels{"version": g.options.Version}, func() float64 { return 1 })
	g.flag("keyward_clock_trusted", "Whether something has vouched for the clock.", nil, func(t *turn) bool { return t.now.Trusted })
	g.flag("keyward_journal_writable", "Whether events can be recorded. Badges are refused while it is 0.", nil,
		func(t *turn) bool { return t.diskFault == nil && g.journal.Health().Err == nil })
	g.flag("keyward_server_connected", "Whether the server answered the last poll.", nil, func(*turn) bool { return g.client.Health().Connected })

	g.gauge("keyward_unsynced_events", "Events that the server has not confirmed.", nil, func() float64 { return float64(g.journal.Health().Backlog) })
	g.gauge("keyward_unsynced_oldest_age_seconds", "Age of the oldest of them, or 0.", nil, func() float64 { return age(g.journal.Health().Oldest) })
	g.gauge("keyward_policy_revision", "Revision of the policy in force.", nil, func() float64 { return float64(g.client.Health().Revision.Number) })
	g.gauge("keyward_policy_age_seconds", "Time since the policy was last known to be the server's latest, or 0 without one.", nil,
		func() float64 { return age(g.client.Health().PolicyTime) })
	g.gauge("keyward_disk_free_bytes", "Space left for the gateway's folder.", nil, func() float64 { return float64(folder.Free(g.config.GatewayDir())) })
}

func age(since time.Time) float64 {
	if since.IsZero() {
		return 0
	}
	return max(0, time.Since(since).Seconds())
}
