package server_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestAServerThatCannotStartSaysWhy(t *testing.T) {
	t.Parallel()
	taken := onSQLite(t)
	first, free := start(t, taken), t.TempDir()
	for want, options := range map[string]server.Options{
		"in use by another keyward": taken,
		"change server.listen":      {Dir: free, Listen: first.Addr()},
		"server.tls_cert":           {Dir: free, Listen: "127.0.0.1:0", TLSCert: "missing.pem", TLSKey: "missing.pem"},
	} {
		if _, err := server.New(t.Context(), options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("New = %v, want %q", err, want)
		}
	}
	first.stop()
	start(t, taken)
}

func (s running) wantMetrics(t *testing.T, lines ...string) {
	t.Helper()
	_, body := s.get(t.Context(), "/metrics")
	for _, line := range lines {
		if !strings.Contains(body, "\nkeyward_server_"+line+"\n") {
			t.Errorf("the metrics lack %s:\n%s", line, body)
		}
	}
}

func TestMetricsExistFromTheStartAndFollowTheSite(t *testing.T) {
	t.Parallel()
	s := start(t, onSQLite(t))
	s.wantMetrics(t, `keys{state="issued"} 0`, `keys{state="missing"} 0`, "keys_overdue 0", "alarms_open 0", "policy_revision 0",
		"gateways 0", "events_total 0", "requests_pending 0", "database_up 1", `http_requests_total{code="503",part="sync"} 0`)

	storetest.Put(t, s.Store(), decision.Policy{
		People: []decision.Person{{ID: 1, Name: "Ada"}},
		Keys:   []decision.Key{{ID: "A", Cabinet: "Office", Slot: 1}, {ID: "B", Cabinet: "Office", Slot: 2}, {ID: "C", Cabinet: "Office", Slot: 3}},
	})
	storetest.Enroll(t, s.Store(), "gone")
	must.Do(t, s.Store().Revoke(t.Context(), "test", "gone"))
	storetest.Enroll(t, s.Store(), `the "hall"`).Send(t,
		event.Event{Type: event.KeyTaken, Key: "A", Person: 1, Due: time.Now().Add(-time.Hour)},
		event.Event{Type: event.KeyTaken, Key: "B", Person: 1},
		event.Event{Type: event.KeyMissing, Key: "C", Alarm: true})
	enrolled := must.Get(s.Store().Gateways(t.Context()))[1].Enrolled
	s.wantMetrics(t, `keys{state="issued"} 2`, `keys{state="missing"} 1`, "keys_overdue 1", "alarms_open 1", "policy_revision 1", "gateways 1",
		fmt.Sprintf(`gateway_last_contact_timestamp_seconds{gateway="the \"hall\""} %g`, float64(enrolled.Unix())))
	if _, body := s.get(t.Context(), "/metrics"); strings.Contains(body, "gone") || strings.Contains(body, "Ada") {
		t.Errorf("the metrics name a revoked gateway or a person:\n%s", body)
	}
}

func TestReadinessFollowsTheDatabase(t *testing.T) {
	t.Parallel()
	cluster, options := testenv.Postgres(t), onSQLite(t)
	options.Database = cluster.Database(t)
	s := start(t, options)
	await := func(path string, want int) {
		t.Helper()
		testenv.Eventually(t, fmt.Sprint(path, " to answer ", want), func() bool {
			status, _ := s.get(t.Context(), path)
			return status == want
		})
	}
	await("/readyz", http.StatusOK)
	cluster.Stop(t)
	await("/readyz", http.StatusServiceUnavailable)
	await("/healthz", http.StatusOK)
	s.wantMetrics(t, "database_up 0")
	cluster.Start(t)
	await("/readyz", http.StatusOK)
}

func TestShutdownFinishesRequestsAndLetsGatewaysGo(t *testing.T) {
	t.Parallel()
	entered := make(chan struct{})
	s := start(t, onSQLite(t), func(s *server.Server) {
		s.Mount("/slow", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			close(entered)
			<-s.Stopping()
			fmt.Fprint(w, "database: ", s.Store().Ping(r.Context()))
		}))
	})
	g := join(t, s)
	g.block(s, "uid:04000001")
	answer := make(chan string)
	go func() {
		_, body := s.get(t.Context(), "/slow")
		answer <- body
	}()
	<-entered
	s.stop()
	if got := <-answer; got != "database: <nil>" {
		t.Errorf("a request in progress got %q", got)
	}
	if status, _ := s.get(t.Context(), "/healthz"); status == http.StatusOK {
		t.Error("the server still answers")
	}
	g.awaitProblem("the server at")
}

func TestAPanicIsLoggedAndEndsOnlyItsRequest(t *testing.T) {
	t.Parallel()
	var log bytes.Buffer
	options := onSQLite(t)
	options.Log = slog.New(slog.NewTextHandler(&log, nil))
	s := start(t, options, func(s *server.Server) {
		s.Mount("/bug", http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic("oops") }))
	})
	s.get(t.Context(), "/bug")
	if status, _ := s.get(t.Context(), "/healthz"); status != http.StatusOK {
		t.Errorf("afterwards /healthz answers %d", status)
	}
	if s.stop(); !strings.Contains(log.String(), "route=/bug panic=oops") {
		t.Errorf("log: %s", &log)
	}
}

func TestAGatewayBesideTheServerNeedsNoNetwork(t *testing.T) {
	t.Parallel()
	s := start(t, onSQLite(t), exposed(t, time.Now))
	g := (&gateway{t: t}).run(must.Get(s.EnrollLocal(t.Context(), "hall")), s.Dial)
	g.grant(s, 1)
}

func TestTheServerReportsOverdueDeskKeysAndAppliesRetention(t *testing.T) {
	t.Parallel()
	options := onSQLite(t)
	db := storetest.Open(t, options.Store())
	storetest.Put(t, db, decision.Policy{People: []decision.Person{{ID: 1, Name: "Ada"}}, Keys: []decision.Key{{ID: "van"}}})
	must.Do(t, db.Update(t.Context(), func(tx *store.Tx) error {
		tx.Record(event.Event{Type: event.KeyTaken, Key: "van", Person: 1, Due: time.Now().Add(-time.Hour)})
		return nil
	}))
	for seq, days := range map[int]int{1: 32, 2: 32, 3: 29} {
		must.Get(db.DB().ExecContext(t.Context(), `UPDATE events SET received = $1 WHERE seq = $2`, time.Now().AddDate(0, 0, -days).UnixMicro(), seq))
	}
	options.KeepHistory = 30 * 24 * time.Hour
	s := start(t, options)
	s.awaitEvents(t, event.KeyOverdue, 1)
	s.awaitEvents(t, event.HistoryPruned, 1)
	if oldest := storetest.History(t, db, store.Filter{})[0]; oldest.Type != event.KeyTaken {
		t.Errorf("the history starts with %+v, want the loan of 29 days ago", oldest)
	}
}
