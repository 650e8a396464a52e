package deploy

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/url"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"

	"github.com/keyward-project/keyward/internal/app/site"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/demo"
	"github.com/keyward-project/keyward/internal/testenv"
)

const (
	rulesFile     = "prometheus/keyward-alerts.yml"
	ruleTestsFile = "prometheus/keyward-alerts.test.yml"
	// declared finds the names of the metrics in a scrape.
	declared = `(?m)^# TYPE (\w+)`
)

func TestEveryAlertFiresWhenItShould(t *testing.T) {
	t.Parallel()
	promtool(t, "", "check", "config", "prometheus/prometheus.yml")
	promtool(t, "", "test", "rules", ruleTestsFile)
	alerts, tested := matches(`- alert: (\w+)`, read(t, rulesFile)), matches(`- alertname: (\w+)`, read(t, ruleTestsFile))
	if !slices.Equal(alerts, tested) {
		t.Errorf("the alerts are %v, and those tested are %v", alerts, tested)
	}
}

func TestTheManualsMetricsExistFromTheStart(t *testing.T) {
	t.Parallel()
	server, gateway := testenv.ReservedAddr(t), testenv.ReservedAddr(t)
	c, err := config.Load(write(t, t.TempDir(), "keyward.yaml", fmt.Sprintf(`
server: {listen: %q}
gateway:
  listen: %q
  devices:
    - {name: lab, driver: osdp, port: unplugged-a, address: 1, format: h10301, key_file: lab.key}
    - {name: reader, driver: rdm6300, port: unplugged-b}
    - {name: locks, driver: kerong-cu16, port: unplugged-c, address: 0}
  doors: [{name: Lab, reader: lab, lock: lab/1}]
  cabinets: [{name: Office, reader: reader, boards: [locks]}]
`, server, gateway)))
	if err != nil {
		t.Fatal(err)
	}
	addSource(t, c.ServerDir())
	background(t, func(ctx context.Context) error {
		return site.Run(ctx, site.Options{Config: c, Log: slog.New(slog.DiscardHandler), Console: new(testenv.Transcript)})
	})
	var scraped string
	testenv.Eventually(t, "the gateway to enrol and serve", func() bool {
		scraped = get(t, "http://"+server+"/metrics") + get(t, "http://"+gateway+"/metrics")
		return strings.Contains(scraped, "keyward_server_gateways 1") && strings.Contains(scraped, "keyward_build_info")
	})
	promtool(t, scraped, "check", "metrics")

	names := slices.DeleteFunc(matches(declared, scraped), func(name string) bool {
		return strings.HasPrefix(name, "keyward_process_") || strings.HasPrefix(name, "keyward_server_process_")
	})
	documented := matches("(?m)^\\| `(keyward_\\w+)`", read(t, "../docs/monitoring.md"))
	for _, name := range slices.Concat(names, documented) {
		if exists, listed := slices.Contains(names, name), slices.Contains(documented, name); exists != listed {
			t.Errorf("%s: exists is %v, and in docs/monitoring.md is %v", name, exists, listed)
		}
	}
}

// query is an expression, and the text in which its labels are shown.
type query struct{ expr, text string }

func ruleQueries(t *testing.T) (queries []query) {
	t.Helper()
	var file struct {
		Groups []struct {
			Rules []struct {
				Expr        string
				Annotations struct{ Summary, Description string }
			}
		}
	}
	if err := yaml.Unmarshal([]byte(read(t, rulesFile)), &file); err != nil {
		t.Fatal(err)
	}
	for _, group := range file.Groups {
		for _, rule := range group.Rules {
			queries = append(queries, query{rule.Expr, rule.Annotations.Summary + rule.Annotations.Description})
		}
	}
	return queries
}

func dashboardQueries(t *testing.T) (queries []query) {
	t.Helper()
	text := read(t, "grafana/keyward-dashboard.json")
	var dashboard struct {
		Panels []struct {
			Targets []struct{ Expr, LegendFormat string }
		}
	}
	if err := json.Unmarshal([]byte(text), &dashboard); err != nil {
		t.Fatal(err)
	}
	variables := strings.NewReplacer("$gateway", "main-building", "$__rate_interval", "5m")
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, query{variables.Replace(target.Expr), target.LegendFormat})
		}
	}
	if all := strings.Count(text, `"expr"`); len(queries) != all {
		t.Fatalf("found %d of the dashboard's %d queries", len(queries), all)
	}
	for _, choice := range matches(`label_values\((.*?)\)`, text) {
		metric, label, _ := strings.Cut(choice, ", ")
		queries = append(queries, query{metric, "{{" + label + "}}"})
	}
	return queries
}

// prometheus is a running one.
type prometheus struct {
	t    *testing.T
	addr string
}

// startPrometheus runs the shipped configuration, with other addresses and a faster pace.
func startPrometheus(t *testing.T, program, server, gateway string) prometheus {
	t.Helper()
	dir, p := t.TempDir(), prometheus{t, testenv.ReservedAddr(t)}
	write(t, dir, "keyward-alerts.yml", read(t, rulesFile))
	write(t, dir, "prometheus.yml",
		strings.NewReplacer("127.0.0.1:8470", server, "127.0.0.1:8471", gateway, "15s", "1s").Replace(read(t, "prometheus/prometheus.yml")))
	// The shell ends it once its input closes, which also happens after a panic.
	cmd := exec.CommandContext(context.WithoutCancel(t.Context()), "/bin/sh", "-c", `"$0" "$@" & read -r _; kill -9 $!; wait`,
		program, "--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address="+p.addr)
	var log testenv.Transcript
	cmd.Dir, cmd.Stderr = dir, &log
	lifeline, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		lifeline.Close()
		if _ = cmd.Wait(); t.Failed() { // the status is that of the kill
			t.Log(&log)
		}
	})
	return p
}

// series evaluates an expression, and returns the labels of each result.
func (p prometheus) series(expr string) ([]map[string]string, error) {
	var answer struct {
		Status string
		Data   struct {
			Result []struct{ Metric map[string]string }
		}
	}
	body := get(p.t, "http://"+p.addr+"/api/v1/query?query="+url.QueryEscape(expr))
	if err := json.Unmarshal([]byte(body), &answer); err != nil || answer.Status != "success" {
		return nil, fmt.Errorf("%s: Prometheus answered %q", expr, body)
	}
	var labels []map[string]string
	for _, result := range answer.Data.Result {
		labels = append(labels, result.Metric)
	}
	return labels, nil
}

// check evaluates a query, and demands that the series and labels it names exist.
func (p prometheus) check(q query) error {
	if _, err := p.series(q.expr); err != nil {
		return err
	}
	selectors := matches(`\b((?:keyward_\w+|up\b)(?:\{[^}]*\})?)`, q.expr)
	if len(selectors) == 0 {
		return fmt.Errorf("%s names no metric of Keyward", q.expr)
	}
	grouped := matches(`(\w+)`, strings.Join(matches(`by \((.*?)\)`, q.expr), " "))
	for _, selector := range selectors {
		found, err := p.series(selector)
		if err != nil || len(found) == 0 {
			return fmt.Errorf("%s: there is no series %s", q.expr, selector)
		}
		for _, label := range slices.Concat(grouped, matches(`\{\{ ?(?:\$labels\.)?(\w+) ?\}\}`, q.text)) {
			if found[0][label] == "" || len(grouped) > 0 && !slices.Contains(grouped, label) {
				return fmt.Errorf("%s has no label %q", q.expr, label)
			}
		}
	}
	return nil
}

func TestPrometheusScrapesTheDemoAndAnswersEveryQuery(t *testing.T) {
	t.Parallel()
	program, server := testenv.Need(t, "prometheus"), testenv.ReservedAddr(t)
	var narration testenv.Transcript
	background(t, func(ctx context.Context) error { return demo.Run(ctx, demo.Options{Out: &narration, Listen: server}) })
	var gateway, link []string
	testenv.Eventually(t, "the demo to start", func() bool {
		gateway = matches(`http://(\S+)/metrics`, narration.String())
		link = matches(`(http://`+server+`/visit\S+)`, narration.String())
		return len(gateway) > 0 && len(link) > 0
	})
	addSourceToDemo(t, server, link[0])
	p := startPrometheus(t, program, server, gateway[0])
	for _, sign := range []string{
		`keyward_decisions_total{result="granted"} > 0`, `keyward_decisions_total{result="denied"} > 0`,
		`keyward_unlock_duration_seconds_count > 0`, `keyward_alarms_total > 0`, `sum(keyward_keys) > 0`,
		`keyward_server_alarms_open > 0`, `rate(keyward_server_events_total[1m])`,
		`ALERTS{alertname="KeywardAlarmsOpen"}`, `sum(up) == 2`,
	} {
		testenv.Eventually(t, sign, func() bool {
			found, _ := p.series(sign) // it may not be listening yet
			return len(found) > 0
		})
	}
	// A scrape that is too slow on a busy machine makes its series stale for a while.
	for _, q := range slices.Concat(ruleQueries(t), dashboardQueries(t)) {
		var last string
		testenv.Eventually(t, q.expr, func() bool {
			err := p.check(q)
			if err != nil && err.Error() != last {
				last = err.Error()
				t.Log(last)
			}
			return err == nil
		})
	}
	for _, wrong := range []query{{expr: "keyward_none > 0"}, {expr: `keyward_keys{state="lost"}`}, {"keyward_keys", "{{door}}"}, {expr: "rate(up)"}} {
		if p.check(wrong) == nil {
			t.Errorf("the check passes %+v", wrong)
		}
	}
}
