package server

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/dirlock"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/version"
)

const metricPrefix = "keyward_server_"

type metrics struct {
	registry *prometheus.Registry
	requests *prometheus.CounterVec
}

func newMetrics(db *store.Store, dir string, log *slog.Logger) *metrics {
	m := &metrics{
		registry: prometheus.NewRegistry(),
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "http_requests_total", Help: "Requests answered, by part of the server and status.",
		}, []string{"part", "code"}),
	}
	for _, part := range []string{"sync", "app"} {
		for _, code := range []string{"200", "401", "500", "503"} {
			m.requests.WithLabelValues(part, code)
		}
	}
	prometheus.WrapRegistererWithPrefix(metricPrefix, m.registry).MustRegister(
		m.requests, siteCollector{db, log}, collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": version.String()},
		}, func() float64 { return 1 }),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "disk_free_bytes", Help: "Space left for the server's folder.",
		}, func() float64 { return float64(dirlock.Free(dir)) }))
	return m
}

func (m *metrics) handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

func (m *metrics) count(part string, next http.Handler) http.Handler {
	return promhttp.InstrumentHandlerCounter(m.requests.MustCurryWith(prometheus.Labels{"part": part}), next)
}

// siteCollector reads the database at each scrape, so all servers of a site
// give the same figures. It describes nothing, because gateways come and go.
type siteCollector struct {
	db  *store.Store
	log *slog.Logger
}

func (siteCollector) Describe(chan<- *prometheus.Desc) {}

func (c siteCollector) Collect(ch chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), checkTime)
	defer cancel()
	out := series(ch)
	err := errors.Join(c.totals(ctx, out), c.keys(ctx, out), c.gateways(ctx, out))
	if err != nil {
		c.log.Warn("a scrape could not read the database", "error", err)
	}
	out.gauge("database_up", "Whether this scrape could read the database.", nil, oneIf(err == nil))
}

func (c siteCollector) totals(ctx context.Context, out series) error {
	revision, errRevision := c.db.Revision(ctx)
	events, errEvents := c.db.LastEventID(ctx)
	pending, errPending := c.db.PendingRequests(ctx)
	alarms, errAlarms := c.db.OpenAlarms(ctx)
	if err := errors.Join(errRevision, errEvents, errPending, errAlarms); err != nil {
		return err
	}
	out.gauge("policy_revision", "The latest revision of the policy.", nil, float64(revision.Number))
	out.gauge("alarms_open", "Alarms that nobody has acknowledged.", nil, float64(alarms))
	out.gauge("requests_pending", "Commands that await a gateway's answer.", nil, float64(len(pending)))
	out <- prometheus.MustNewConstMetric(prometheus.NewDesc("events_total", "Events stored, from all journals.", nil, nil),
		prometheus.CounterValue, float64(events))
	return nil
}

func (c siteCollector) keys(ctx context.Context, out series) error {
	keys, err := keystate.List(ctx, c.db, time.Now())
	if err != nil {
		return err
	}
	states := map[decision.KeyState]float64{decision.Available: 0, decision.Reserved: 0, decision.Issued: 0, decision.Missing: 0}
	var overdue, outOfService float64
	for _, key := range keys {
		states[key.State]++
		overdue += oneIf(key.Overdue)
		outOfService += oneIf(key.OutOfService != "")
	}
	for state, n := range states {
		out.gauge("keys", "Keys, by state.", prometheus.Labels{"state": string(state)}, n)
	}
	out.gauge("keys_out_of_service", "Keys that are out of service, wherever they are.", nil, outOfService)
	out.gauge("keys_overdue", "Issued keys that are past their due time.", nil, overdue)
	return nil
}

func (c siteCollector) gateways(ctx context.Context, out series) error {
	gateways, err := c.db.Gateways(ctx)
	if err != nil {
		return err
	}
	var active float64
	for _, g := range gateways {
		if !g.Active() {
			continue
		}
		active++
		label, contact := prometheus.Labels{"gateway": g.Name}, max(g.Contact.Unix(), g.Enrolled.Unix())
		out.gauge("gateway_last_contact_timestamp_seconds", "When the gateway last reported, or enrolled.", label, float64(contact))
		out.gauge("gateway_policy_revision", "The revision that the gateway last said it decides by.", label, float64(g.Revision.Number))
		out.gauge("gateway_keeping_policy", "Whether the gateway keeps a policy that this server has lost.", label, oneIf(g.Keeping))
		out.gauge("gateway_narrowed_policy", "Whether the gateway is too old for the policy, and has a narrowed one.", label, oneIf(g.Narrowed))
		out.gauge("gateway_problems", "Problems in the gateway's last report.", label, float64(len(g.Status.Problems)))
	}
	out.gauge("gateways", "Gateways that are enrolled and not revoked.", nil, active)
	return nil
}

// series receives the values of one scrape.
type series chan<- prometheus.Metric

func (s series) gauge(name, help string, labels prometheus.Labels, value float64) {
	s <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, labels), prometheus.GaugeValue, value)
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
