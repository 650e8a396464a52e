package notify

import (
	"context"
	"database/sql"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/keyward-project/keyward/internal/server/store"
)

// scrapeTime bounds the database's part in a scrape.
const scrapeTime = 5 * time.Second

// Backlog is what one recipient has yet to be sent.
type Backlog struct {
	// Recipient reads like "alarms to desk@example.org" or "webhook chat".
	Recipient string
	// Waiting counts events, or is 1 for a reminder or a notice.
	Waiting int
	// Fault is why the last attempt failed, or "".
	Fault string

	channel channel
}

// Backlogs lists the routes, and the recipients of this configuration, that have something waiting.
func (n *Notifier) Backlogs(ctx context.Context) ([]Backlog, error) {
	states, err := n.states(ctx, "")
	if err != nil {
		return nil, err
	}
	waiting, err := n.queueLengths(ctx)
	if err != nil {
		return nil, err
	}
	routes, err := readRoutes(ctx, n.db.DB())
	if err != nil {
		return nil, err
	}
	var backlogs []Backlog
	for _, f := range n.feeds {
		if waiting[f.name] > 0 {
			backlogs = append(backlogs, Backlog{f.name, waiting[f.name], states[f.name].fault, f.channel})
		}
	}
	for _, r := range routes {
		if f := n.routeFeed(r); waiting[f.name] > 0 {
			backlogs = append(backlogs, Backlog{"route " + r.Name, waiting[f.name], states[f.name].fault, f.channel})
		}
	}
	reminders, _, err := n.reminders(ctx)
	for _, r := range reminders {
		if s := states[r.name]; r.due(s, n.now(), n.remindEvery()) {
			backlogs = append(backlogs, Backlog{r.name, 1, s.fault, r.channel})
		}
	}
	if err != nil {
		return backlogs, err
	}
	arrivals, _, _, err := n.arrivals(ctx)
	if err != nil {
		return backlogs, err
	}
	for _, a := range arrivals {
		backlogs = append(backlogs, Backlog{a.name, 1, states[a.name].fault, a.channel})
	}
	notices, _, err := n.expiryNotices(ctx)
	for _, notice := range notices {
		if s := states[notice.name]; len(notice.untold(s)) > 0 {
			backlogs = append(backlogs, Backlog{notice.name, 1, s.fault, notice.channel})
		}
	}
	return backlogs, err
}

// queueLengths counts the events that wait for each recipient.
func (n *Notifier) queueLengths(ctx context.Context) (map[string]int, error) {
	waiting := map[string]int{}
	return waiting, store.Each(ctx, n.db.DB(), func(rows *sql.Rows) error {
		var name string
		var count int
		err := rows.Scan(&name, &count)
		waiting[name] = count
		return err
	}, `SELECT recipient, count(*) FROM notify_queue GROUP BY recipient`)
}

// HasRoutes reports whether the site has any route.
func (n *Notifier) HasRoutes(ctx context.Context) (bool, error) {
	routes, err := readRoutes(ctx, n.db.DB())
	return len(routes) > 0, err
}

// metrics are labelled by channel alone, since a recipient may be a person.
type metrics struct {
	sent, failures, dropped *prometheus.CounterVec
	waiting, failing        *prometheus.Desc
}

func newMetrics() *metrics {
	const prefix = "keyward_server_notifications_"
	labels := []string{"channel"}
	counter := func(name, help string) *prometheus.CounterVec {
		c := prometheus.NewCounterVec(prometheus.CounterOpts{Name: prefix + name, Help: help}, labels)
		c.WithLabelValues(string(byMail))
		c.WithLabelValues(string(byWebhook))
		return c
	}
	return &metrics{
		sent:     counter("sent_total", "Messages that this server has delivered."),
		failures: counter("failures_total", "Attempts by this server that failed."),
		dropped:  counter("dropped_total", "Events that this server gave up on, after a week of failures."),
		waiting:  prometheus.NewDesc(prefix+"waiting", "Events and reminders that have yet to be delivered.", labels, nil),
		failing:  prometheus.NewDesc(prefix+"failing", "Recipients with something waiting, whose last attempt failed.", labels, nil),
	}
}

// Describe implements [prometheus.Collector].
func (n *Notifier) Describe(ch chan<- *prometheus.Desc) {
	m := n.metrics
	m.sent.Describe(ch)
	m.failures.Describe(ch)
	m.dropped.Describe(ch)
	ch <- m.waiting
	ch <- m.failing
}

// Collect implements [prometheus.Collector].
func (n *Notifier) Collect(ch chan<- prometheus.Metric) {
	m := n.metrics
	m.sent.Collect(ch)
	m.failures.Collect(ch)
	m.dropped.Collect(ch)

	ctx, cancel := context.WithTimeout(context.Background(), scrapeTime)
	defer cancel()
	backlogs, err := n.Backlogs(ctx)
	if err != nil {
		return // The server's own metrics say that the database is down.
	}
	waiting, failing := map[channel]float64{}, map[channel]float64{}
	for _, b := range backlogs {
		waiting[b.channel] += float64(b.Waiting)
		if b.Fault != "" {
			failing[b.channel]++
		}
	}
	for _, c := range []channel{byMail, byWebhook} {
		ch <- prometheus.MustNewConstMetric(m.waiting, prometheus.GaugeValue, waiting[c], string(c))
		ch <- prometheus.MustNewConstMetric(m.failing, prometheus.GaugeValue, failing[c], string(c))
	}
}
