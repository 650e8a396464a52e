package gateway

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// metrics are the gateway's counters. The rest is in gauges.go.
// Every series exists from the start, so that a rate over it sees the first rise.
type metrics struct {
	registry     *prometheus.Registry
	decisions    *prometheus.CounterVec
	faults       *prometheus.CounterVec
	lockFailures *prometheus.CounterVec
	badgeless    *prometheus.CounterVec
	alarms       prometheus.Counter
	codeGrants   prometheus.Counter
	codePauses   prometheus.Counter
	unlockTime   prometheus.Histogram
}

func newMetrics(g *Gateway) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(gauges{g}, collectors.NewProcessCollector(collectors.ProcessCollectorOpts{Namespace: "keyward"}))
	add := promauto.With(registry)
	counters := func(name, help string, labels ...string) *prometheus.CounterVec {
		return add.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	m := &metrics{
		registry:     registry,
		decisions:    counters("keyward_decisions_total", "Badges, codes and phones decided at doors and cabinets.", "result", "reason"),
		faults:       counters("keyward_device_frame_errors_total", "Input from a device that was counted and dropped.", "device", "kind"),
		lockFailures: counters("keyward_lock_failures_total", "Unlocks that a device did not confirm.", "device"),
		badgeless:    counters("keyward_badgeless_requests_total", "Requests from phones and clerks that were decided.", "action", "result"),
		alarms:       add.NewCounter(prometheus.CounterOpts{Name: "keyward_alarms_total", Help: "Alarms raised by this gateway."}),
		codeGrants:   add.NewCounter(prometheus.CounterOpts{Name: "keyward_code_grants_total", Help: "Grants to a code in place of a badge."}),
		codePauses:   add.NewCounter(prometheus.CounterOpts{Name: "keyward_code_pauses_total", Help: "Pauses of a keypad after too many wrong codes."}),
		unlockTime: add.NewHistogram(prometheus.HistogramOpts{
			Name: "keyward_unlock_duration_seconds", Help: "Time from a badge to the lock's confirmation.",
			Buckets: prometheus.ExponentialBuckets(0.001, 2, 13),
		}),
	}
	m.startDecisions()
	m.startDevices(g.wiring.Devices)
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

func (m *metrics) startDecisions() {
	refusals := []string{
		codeNoPolicy, codeJournalFailed, reader.CodeInterlock, reader.CodeAntiPassback, reader.CodeLeavingWithKey,
		reader.CodeWrongPIN, reader.CodeNoPIN, reader.CodePINTimeout, reader.CodePINLockout, reader.CodeKeypadPaused, codeCodesOff,
		reader.CodePINNeeded, codePhoneOff,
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
	for _, action := range badgelessActions() {
		m.badgeless.WithLabelValues(string(action), "accepted")
		m.badgeless.WithLabelValues(string(action), "refused")
	}
}

func (m *metrics) countBadgeless(action report.Action, accepted bool) {
	result := "refused"
	if accepted {
		result = "accepted"
	}
	m.badgeless.WithLabelValues(string(action), result).Inc()
}

func (m *metrics) count(e event.Event) {
	switch e.Type {
	case event.AccessGranted:
		m.decisions.WithLabelValues("granted", e.Code).Inc()
		if e.CodeID != 0 {
			m.codeGrants.Inc()
		}
	case event.CodeGuessing:
		m.codePauses.Inc()
	case event.AccessDenied:
		m.decisions.WithLabelValues("denied", e.Code).Inc()
	case event.LockFailed:
		m.lockFailures.WithLabelValues(e.Device).Inc()
	default:
	}
	// Whoever stands at the door may be able to read this listener.
	if e.Alarm && e.Type != event.AccessDuress {
		m.alarms.Inc()
	}
}
