package status_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/app/site"
	"github.com/keyward-project/keyward/internal/cli/status"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func configure(t *testing.T, format string, args ...any) *config.Config {
	t.Helper()
	path := filepath.Join(t.TempDir(), config.DefaultPath)
	if err := os.WriteFile(path, fmt.Appendf(nil, format, args...), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := config.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func start(t *testing.T, c *config.Config, run func(context.Context, site.Options) error) (stop func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if err := run(ctx, site.Options{Config: c, Log: slog.New(slog.DiscardHandler), Console: new(strings.Builder)}); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(running.Wait)
	return func() { cancel(); running.Wait() }
}

// await waits for a report with a verdict and some phrases, and returns it.
func await(t *testing.T, c *config.Config, healthy bool, phrases ...string) string {
	t.Helper()
	var text strings.Builder
	defer func() {
		if t.Failed() {
			t.Log(&text)
		}
	}()
	testenv.Eventually(t, fmt.Sprintf("a report of %q", phrases), func() bool {
		text.Reset()
		parts, err := status.Check(t.Context(), c)
		if err != nil || status.Write(&text, parts) != nil {
			return false
		}
		for _, phrase := range phrases {
			if !strings.Contains(text.String(), phrase) {
				return false
			}
		}
		return status.Healthy(parts) == healthy
	})
	return text.String()
}

func TestBothPartsFromBeforeTheirStartUntilAfterTheirEnd(t *testing.T) {
	t.Parallel()
	c := configure(t, `{server: {listen: %q}, gateway: {listen: "127.0.0.1:0", trust_clock: true}}`, testenv.ReservedAddr(t))
	if _, err := status.Check(t.Context(), c); err == nil || !strings.Contains(err.Error(), "--config") {
		t.Errorf("before the first start: %v", err)
	}
	if _, err := os.Stat(c.Data); err == nil {
		t.Error("looking made the data folder")
	}
	stop := start(t, c, site.Run)
	await(t, c, true, "gateway: all is well", "server: all is well", "1 gateway,", "alarms are sent to nobody", "no root account yet", "grep /setup")
	stop()
	await(t, c, false, "The gateway is not running", "The server does not answer")
}

func TestAGatewayAloneWithAnUnpluggedReader(t *testing.T) {
	t.Parallel()
	c := configure(t, `gateway: {listen: "127.0.0.1:0", devices: [{name: lab, driver: rdm6300, port: unplugged}]}`)
	start(t, c, site.RunGateway)
	text := await(t, c, false, "0 of 1 device online", "has no policy yet", `Device "lab" is offline`, "plug the adapter in")
	if strings.Contains(text, "\nserver:") {
		t.Errorf("a server is reported:\n%s", text)
	}
}

func TestAServerTellsOfItsSite(t *testing.T) {
	t.Parallel()
	hook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) }))
	defer hook.Close()
	certificate := testenv.NewCertificate(t)
	c := configure(t, "server: {listen: %q, tls_cert: %q, tls_key: %q}\nnotifications: {webhooks: [{name: chat, url: %q, secret: %q}]}",
		testenv.ReservedAddr(t), certificate.CertFile, certificate.KeyFile, hook.URL, strings.Repeat("A", 32))
	start(t, c, site.RunServer)
	await(t, c, false, "server: 1 problem", "The certificate's last day is")

	db := storetest.Open(t, store.Options{Dir: c.ServerDir()})
	storetest.Put(t, db, decision.Policy{Keys: []decision.Key{{ID: "K-1"}}, Lockdowns: []decision.Lockdown{{Active: true}}})
	storetest.Enroll(t, db, "mute")
	storetest.Enroll(t, db, "silent")
	storetest.Enroll(t, db, "annex").Send(t, event.Event{Time: time.Now(), Type: event.KeyMissing, Key: "K-1", Alarm: true})
	if err := db.SaveReport(t.Context(), "annex", replicate.Report{Status: report.Status{Problems: []string{"Smoke\x1b[2J"}}}); err != nil {
		t.Fatal(err)
	}
	if _, err := db.DB().ExecContext(t.Context(), `UPDATE gateways SET contact = $1 WHERE name = 'silent'`, time.Now().Add(-time.Hour).UnixMicro()); err != nil {
		t.Fatal(err)
	}
	await(t, c, false, `"mute" has enrolled, but never reported`, `"silent" has been silent for 1h`, `"annex" says: Smoke\x1b[2J`,
		"Nobody has acknowledged 1 alarm.", "1 missing", "Lockdown ordered, not yet confirmed: the whole site", "webhook chat, with 1 waiting: the receiver answered 502")
}

func TestAServerWhoseDatabaseIsAway(t *testing.T) {
	t.Parallel()
	c := configure(t, `server: {listen: %q, database: "postgres://keyward:hunter2@%s/keyward"}`, testenv.ReservedAddr(t), testenv.ReservedAddr(t))
	if err := site.RunServer(t.Context(), site.Options{Config: c, Log: slog.New(slog.DiscardHandler)}); err == nil {
		t.Fatal("the server ran")
	}
	if text := await(t, c, false, "The server does not answer", "The database cannot be read", "connection refused"); strings.Contains(text, "hunter2") {
		t.Errorf("the password is shown:\n%s", text)
	}
}
