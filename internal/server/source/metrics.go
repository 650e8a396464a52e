package source

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// scrapeTime bounds how long a scrape waits for the database.
const scrapeTime = 5 * time.Second

// Collector returns the metrics of the sources, which a site without any lacks. They
// are read from the database, so all servers give the same.
func (s *Service) Collector() prometheus.Collector { return collector{s} }

type collector struct{ sources *Service }

// Describe says nothing, because sources come and go.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTime)
	defer cancel()
	list, _ := c.sources.List(ctx, c.sources.accounts.Console()) // the metric database_up reports a failure
	for _, s := range list {
		gauge := func(name, help string, value int64) {
			description := prometheus.NewDesc("keyward_server_source_"+name, help, nil, prometheus.Labels{"source": s.Name, "kind": string(s.Kind)})
			out <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, float64(value))
		}
		gauge("people", "People whom the source keeps and has not dropped.", int64(s.People))
		gauge("last_run_timestamp_seconds", "When the source last worked, or 0.", max(s.Ran.Unix(), 0))
		gauge("failing", "Whether the source has stopped working.", oneIf(!s.FailingSince.IsZero()))
		gauge("waiting", "Open questions, plus one for a run that waits for approval.", int64(s.Questions)+oneIf(s.Held))
	}
}

func oneIf(condition bool) int64 {
	if condition {
		return 1
	}
	return 0
}
