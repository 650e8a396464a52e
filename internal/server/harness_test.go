package server_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// onSQLite returns the options of a server on a free loopback port.
func onSQLite(t *testing.T) server.Options {
	return server.Options{Dir: t.TempDir(), Listen: "127.0.0.1:0"}
}

// running is a server that runs until stop is called, or the test ends.
type running struct {
	*server.Server
	stop func()
}

func start(t *testing.T, options server.Options, prepare ...func(*server.Server)) running {
	t.Helper()
	s, err := server.New(t.Context(), options)
	must.Do(t, err)
	for _, step := range prepare {
		step(s)
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- s.Run(ctx) }()
	stop := sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Errorf("the server ended with %v", err)
		}
	})
	t.Cleanup(stop)
	return running{s, stop}
}

func exposed(t *testing.T, now func() time.Time) func(*server.Server) {
	return func(s *server.Server) { must.Do(t, s.Expose(t.Context(), now)) }
}

// get asks in plain HTTP. A request that fails has status 0, and the error as its body.
func (s running) get(ctx context.Context, path string) (status int, body string) {
	request := must.Get(http.NewRequestWithContext(ctx, http.MethodGet, "http://"+s.Addr()+path, nil))
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	return response.StatusCode, string(must.Get(io.ReadAll(response.Body)))
}

func (s running) awaitEvents(t *testing.T, kind event.Type, n int) {
	t.Helper()
	var got int
	testenv.Eventually(t, string(kind), func() bool {
		got = len(storetest.History(t, s.Store(), store.Filter{Types: []event.Type{kind}}))
		return got >= n
	})
	if got != n {
		t.Fatalf("%d events of type %s, want %d", got, kind, n)
	}
}

// gateway is a real journal and sync client, without doors.
type gateway struct {
	*replicate.Client
	t       *testing.T
	journal *journal.Journal
	// target is whom its connections reach, as a name that is moved would have it.
	target atomic.Pointer[server.Server]
}

func join(t *testing.T, s running) *gateway {
	t.Helper()
	g := &gateway{t: t}
	g.target.Store(s.Server)
	return g.run(must.Get(s.Enroll(t.Context(), "test", "hall")), func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, g.target.Load().Addr())
	})
}

func (g *gateway) run(token string, dial func(context.Context, string, string) (net.Conn, error)) *gateway {
	ctx, dir := g.t.Context(), g.t.TempDir()
	g.journal = must.Get(journal.Open(ctx, filepath.Join(dir, "journal.db"), journal.Options{}))
	g.Client = must.Get(replicate.Open(ctx, replicate.Options{Dir: dir, Journal: g.journal, Join: token, Dial: dial}))
	done := make(chan error)
	go func() { done <- g.Run(ctx, g) }()
	g.t.Cleanup(func() {
		must.Do(g.t, <-done)
		must.Do(g.t, g.Close())
		must.Do(g.t, g.journal.Close())
	})
	return g
}

func (*gateway) SetTime(time.Time)                                     {}
func (*gateway) SetPolicy(*decision.Engine)                            {}
func (*gateway) SetHoldings(context.Context, []decision.Holding) error { return nil }
func (*gateway) Execute(context.Context, report.Command) error         { return nil }
func (*gateway) Status() report.Status                                 { return report.Status{} }

func (g *gateway) Record(ctx context.Context, e event.Event) error {
	e.Time = time.Now()
	return g.journal.Append(ctx, journal.Batch{Events: []event.Event{e}})
}

// grant records a granted badge, and waits until it is the nth on a server.
func (g *gateway) grant(s running, n int) {
	g.t.Helper()
	must.Do(g.t, g.Record(g.t.Context(), event.Event{Type: event.AccessGranted}))
	s.awaitEvents(g.t, event.AccessGranted, n)
}

// block blocks a badge on a server, and waits until the gateway knows.
func (g *gateway) block(s running, badge decision.Badge) {
	g.t.Helper()
	storetest.Put(g.t, s.Store(), decision.Policy{Blocks: []decision.Block{{Badge: badge}}})
	testenv.Eventually(g.t, "the block to arrive", func() bool { return g.blocks(badge) })
}

func (g *gateway) blocks(badge decision.Badge) (blocked bool) {
	if policy := g.Policy(); policy != nil {
		_, blocked = policy.Block(badge)
	}
	return blocked
}

func (g *gateway) awaitProblem(words string) {
	g.t.Helper()
	testenv.Eventually(g.t, words, func() bool {
		return slices.ContainsFunc(g.Health().Problems, func(p string) bool { return strings.Contains(p, words) })
	})
}
