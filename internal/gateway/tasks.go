package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/expfmt"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/gateway/hardware"
	"github.com/keyward-project/keyward/internal/gateway/recentlog"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	// pairingTimeout is the longest that the devices on a reader's port pause for its pairing.
	pairingTimeout = 10 * time.Second
)

var _ replicate.TaskRunner = upstream{}

func (u upstream) RunTask(ctx context.Context, task report.Task, progress func(report.TaskResult)) report.TaskResult {
	c, devDir := u.hardware.Config(), cmp.Or(u.options.DevDir, "/dev")
	if task.Device != "" && c.Gateway.Device(task.Device) == nil {
		return report.TaskResult{Failure: reason.New("task_no_device", reason.Text("device", task.Device))}
	}
	switch task.Kind {
	case report.ListAdapters:
		return report.TaskResult{Adapters: hardware.Adapters(devDir, c)}
	case report.FindDevices:
		return u.hardware.Find(ctx, devDir, task, progress)
	case report.PairReader:
		return u.pair(ctx, task)
	case report.WatchDevices:
		return u.watch(ctx, task, progress)
	case report.ReadLog:
		return report.TaskResult{Log: u.recent.Lines(secretsOf(c))}
	case report.CollectSupport:
		secrets := secretsOf(c)
		return report.TaskResult{
			Adapters: hardware.Adapters(devDir, c), Log: u.recent.Lines(secrets), System: system(), Status: recentlog.Redact(u.statusText(), secrets),
			Hardware: recentlog.Redact(u.HardwareState().Text, secrets), Metrics: recentlog.Redact(u.metricsText(), secrets),
		}
	}
	return report.TaskResult{Failure: reason.New("task_unknown")}
}

// pair gives a reader its key, and records how that went.
func (g *Gateway) pair(ctx context.Context, task report.Task) (result report.TaskResult) {
	var fire bool
	g.runTurn(func(t *turn) { fire = slices.Contains(slices.Collect(maps.Values(t.fire)), true) })
	if fire {
		// A paused device would let go of the doors that it holds unlocked.
		result.Failure = reason.New("pairing_during_fire")
	} else {
		ctx, cancel := context.WithTimeout(ctx, pairingTimeout)
		defer cancel()
		said, err := g.hardware.Pair(ctx, task.Device, task.Replace, func(stopped []string) {
			g.runTurn(func(t *turn) { t.forgetDevices(stopped) })
		})
		if result.Paired = said; err != nil {
			result.Failure = reason.New("pairing_failed", reason.Detail("fault", err.Error()))
		}
	}
	e := event.Event{Type: event.RequestRefused, Request: task.ID, By: task.By, Device: task.Device, Code: "not_paired", Message: result.Failure}
	if result.Failure == nil {
		e.Type, e.Code, e.Message = event.RequestAccepted, string(task.Kind), reason.New("pairing_done", reason.Detail("outcome", result.Paired))
	}
	g.runTurn(func(t *turn) { t.record(e) })
	return result
}

// secretsOf returns the values of the secrets in the gateway's section.
func secretsOf(c *config.Config) (values []string) {
	secrets := []config.Secret{c.Gateway.Join, c.Gateway.MQTT.Password}
	for _, d := range c.Gateway.Devices {
		secrets = append(secrets, d.Password)
	}
	for _, secret := range secrets {
		if value, err := c.Reveal("", secret); err == nil {
			values = append(values, value)
		}
	}
	return values
}

func system() string {
	return fmt.Sprintf("%s on %s/%s, %d processors, %d goroutines", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.NumGoroutine())
}

// statusText returns the status without who is in an area or waits for a key.
func (g *Gateway) statusText() string {
	status := g.Status()
	status.Areas = nil
	for i := range status.Cabinets {
		status.Cabinets[i].Requests = nil
	}
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", " ")
	// Redact would not recognise a secret that is escaped for HTML.
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(status); err != nil {
		return err.Error()
	}
	return text.String()
}

// metricsText returns what can be gathered, and then any fault as a comment.
func (g *Gateway) metricsText() string {
	var text strings.Builder
	families, err := g.metrics.registry.Gather()
	for _, family := range families {
		_, _ = expfmt.MetricFamilyToText(&text, family) // fails only for a family that Gather refuses
	}
	if err != nil {
		fmt.Fprintf(&text, "# %q\n", err)
	}
	return text.String()
}
