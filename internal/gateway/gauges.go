package gateway

import (
	"maps"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/dirlock"
)

// gauges reads the gateway at each scrape. It describes nothing, because a
// reload changes which devices, doors and cabinets there are.
type gauges struct{ *Gateway }

func (gauges) Describe(chan<- *prometheus.Desc) {}

func (g gauges) Collect(out chan<- prometheus.Metric) {
	status, journal, link := g.Status(), g.journal.Health(), g.client.Health()
	var writable bool
	var cabinets []cabinet.Status
	g.runTurn(func(t *turn) { writable, cabinets = t.diskFault == nil && journal.Err == nil, t.cabinets.Status() })

	whole := scrape{out: out}
	whole.of("version", status.Version).gauge("build_info", "Always 1.", 1)
	whole.flag("clock_trusted", "Whether something has vouched for the clock.", status.ClockTrusted)
	whole.flag("journal_writable", "Whether events can be recorded. Badges are refused while it is 0.", writable)
	whole.flag("server_connected", "Whether the server answered the last poll.", link.Connected)
	whole.gauge("unsynced_events", "Events that the server has not confirmed.", float64(journal.Backlog))
	whole.gauge("unsynced_oldest_age_seconds", "Age of the oldest unsynced event, or 0.", age(journal.Oldest))
	whole.flag("policy_loaded", "Whether the gateway has a policy. Badges are refused while it is 0.", g.HasPolicy())
	whole.gauge("policy_revision", "Revision of the policy in force.", float64(link.Revision.Number))
	whole.gauge("policy_age_seconds", "Time since the policy was last known to be the server's latest, or 0 without one.", age(link.PolicyTime))
	whole.gauge("disk_free_bytes", "Space left for the gateway's folder.", float64(dirlock.Free(g.config.GatewayDir())))

	for _, d := range status.Devices {
		device := whole.of("device", d.Name).of("driver", d.Driver)
		device.flag("device_online", "Whether a device answers.", d.Online)
		device.flag("device_tampered", "Whether a device's case is open.", d.Tampered)
	}
	for _, d := range status.Doors {
		for state, is := range map[string]bool{"unlocked": d.Unlocked, "forced": d.Forced, "held": d.Held, "lockdown": d.Lockdown, "fire": d.Fire} {
			whole.of("door", d.Name).of("state", state).flag("door_state", "Whether a door is in a state. Several can hold at once.", is)
		}
	}
	for _, c := range cabinets {
		whole.of("cabinet", c.Name).keys(c.Keys)
	}
}

func age(since time.Time) float64 {
	if since.IsZero() {
		return 0
	}
	return max(0, time.Since(since).Seconds())
}

// scrape receives values under some labels.
type scrape struct {
	out    chan<- prometheus.Metric
	labels prometheus.Labels
}

func (s scrape) of(label, value string) scrape {
	labels := prometheus.Labels{label: value}
	maps.Copy(labels, s.labels)
	return scrape{s.out, labels}
}

func (s scrape) gauge(name, help string, value float64) {
	desc := prometheus.NewDesc("keyward_"+name, help, nil, s.labels)
	metric, err := prometheus.NewConstMetric(desc, prometheus.GaugeValue, value)
	if err != nil {
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	s.out <- metric
}

func (s scrape) flag(name, help string, set bool) {
	if set {
		s.gauge(name, help, 1)
	} else {
		s.gauge(name, help, 0)
	}
}

func (s scrape) keys(holdings []decision.Holding) {
	states := map[decision.KeyState]float64{decision.Available: 0, decision.Issued: 0, decision.Missing: 0}
	var overdue float64
	for _, h := range holdings {
		if states[h.State]++; h.Overdue {
			overdue++
		}
	}
	for state, n := range states {
		s.of("state", string(state)).gauge("keys", "A cabinet's keys, by state.", n)
	}
	s.gauge("keys_overdue", "A cabinet's issued keys that are past their due time.", overdue)
}
