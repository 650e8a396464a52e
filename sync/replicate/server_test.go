package replicate_test

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// server is a real store behind a real listener, with faults to order.
type server struct {
	t        testing.TB
	database store.Options
	store    *store.Store
	http     *httptest.Server
	pin      event.Hash
	shared   bool
	// wrap, if set before start, stands between the handler and the store.
	wrap func(replicate.Store) replicate.Store

	handler atomic.Pointer[replicate.Handler]
	fault   atomic.Pointer[fault]
	stop    func()
}

// fault stands between the network and the handler.
type fault func(w http.ResponseWriter, r *http.Request, next http.Handler)

func newServer(t testing.TB, database store.Options, configure ...func(*server)) *server {
	t.Helper()
	s := &server{t: t, database: database, wrap: func(s replicate.Store) replicate.Store { return s }}
	s.http = httptest.NewUnstartedServer(s)
	for _, change := range configure {
		change(s)
	}
	s.start()
	if s.http.TLS == nil {
		s.http.Start()
	} else {
		s.http.StartTLS()
	}
	t.Cleanup(func() {
		s.stop()
		s.http.Close()
	})
	return s
}

// onSQLite runs a parallel test for which the kind of database makes no difference.
func onSQLite(t *testing.T, configure ...func(*server)) *server {
	t.Helper()
	t.Parallel()
	return newServer(t, store.Options{Dir: t.TempDir()}, configure...)
}

func onEachDatabase(t *testing.T, test func(*testing.T, *server)) {
	t.Helper()
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) { test(t, newServer(t, database)) })
}

func (s *server) start() {
	db, err := store.Open(context.Background(), s.database)
	must.Do(s.t, err)
	handler := replicate.NewHandler(s.wrap(db), nil)
	if s.database.Capabilities != nil {
		handler.UseCapabilities(s.database.Capabilities)
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { handler.Run(ctx) })
	s.store = db
	s.handler.Store(handler)
	s.stop = sync.OnceFunc(func() {
		s.handler.Store(nil)
		cancel()
		s.http.CloseClientConnections()
		running.Wait()
		must.Do(s.t, db.Close())
	})
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch handler, f := s.handler.Load(), s.fault.Load(); {
	case handler == nil:
		panic(http.ErrAbortHandler)
	case f != nil:
		(*f)(w, r, handler)
	default:
		handler.ServeHTTP(w, r)
	}
}

// failNext applies a fault to the next n requests of one route, and returns how
// many are still to come.
func (s *server) failNext(n int32, route string, f fault) *atomic.Int32 {
	left := new(atomic.Int32)
	left.Store(n)
	s.fault.Store(new(fault(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.HasPrefix(r.Method+" "+strings.TrimPrefix(r.URL.Path, replicate.Prefix), route) && left.Add(-1) >= 0 {
			f(w, r, next)
			return
		}
		next.ServeHTTP(w, r)
	})))
	return left
}

func loseAnswer(_ http.ResponseWriter, r *http.Request, next http.Handler) {
	next.ServeHTTP(httptest.NewRecorder(), r)
	panic(http.ErrAbortHandler)
}

func cut(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) }

// stall does the work, and then says nothing until the gateway gives up.
func stall(_ http.ResponseWriter, r *http.Request, next http.Handler) {
	next.ServeHTTP(httptest.NewRecorder(), r)
	<-r.Context().Done()
}

// breakOff sends an answer without its last bytes.
func breakOff(w http.ResponseWriter, r *http.Request, next http.Handler) {
	whole := httptest.NewRecorder()
	next.ServeHTTP(whole, r)
	_, _ = w.Write(whole.Body.Bytes()[:max(whole.Body.Len()-20, 0)])
}

// backup copies a SQLite server, and returns what restores it.
func (s *server) backup() (restore func()) {
	saved := s.t.TempDir()
	s.exec(`VACUUM INTO $1`, filepath.Join(saved, "keyward.db"))
	return func() {
		s.stop()
		s.database.Dir = copyDir(s.t, saved)
		s.start()
	}
}

func copyDir(t testing.TB, dir string) string {
	t.Helper()
	to := t.TempDir()
	must.Do(t, os.CopyFS(to, os.DirFS(dir)))
	return to
}

func (s *server) token(name string) string {
	token, err := replicate.NewToken(s.http.URL, s.pin)
	must.Do(s.t, err)
	token.Shared = s.shared
	must.Do(s.t, s.store.Invite(s.t.Context(), "test", name, token.Digest()))
	return token.Encode()
}

func (s *server) put(records decision.Policy) { storetest.Put(s.t, s.store, records) }

func (s *server) remove(refs ...decision.Ref) {
	must.Do(s.t, s.store.Edit(s.t.Context(), "test", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
		return decision.Change{Delete: refs}, nil
	}))
}

func (s *server) exec(query string, args ...any) {
	s.t.Helper()
	_, err := s.store.DB().ExecContext(s.t.Context(), query, args...)
	must.Do(s.t, err)
}

// send queues a command for the gateway "main".
func (s *server) send(command report.Command) {
	must.Do(s.t, s.store.Update(s.t.Context(), func(tx *store.Tx) error {
		_, err := tx.Send(s.t.Context(), "main", command)
		return err
	}))
}

func (s *server) events(kind event.Type) []store.Entry {
	return storetest.History(s.t, s.store, store.Filter{Types: []event.Type{kind}})
}

func (s *server) awaitAlarm(kind event.Type) event.Event {
	s.t.Helper()
	testenv.Eventually(s.t, string(kind), func() bool { return len(s.events(kind)) > 0 })
	alarms := s.events(kind)
	if len(alarms) != 1 || !alarms[0].Alarm {
		s.t.Fatalf("want one %s alarm, got %+v", kind, alarms)
	}
	return alarms[0].Event
}

func (s *server) mainGateway() store.Gateway {
	gateways, err := s.store.Gateways(s.t.Context())
	must.Do(s.t, err)
	for _, g := range gateways {
		if g.Name == "main" {
			return g
		}
	}
	return store.Gateway{}
}

// request plays a gateway by hand. A route is a method and a path under the prefix.
func (s *server) request(route, secret string, body []byte) (status int, answer []byte) {
	s.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	r, err := http.NewRequestWithContext(s.t.Context(), method, s.http.URL+replicate.Prefix+path, bytes.NewReader(body))
	must.Do(s.t, err)
	r.Header.Set("Authorization", "Bearer "+secret)
	response, err := s.http.Client().Do(r)
	must.Do(s.t, err)
	defer response.Body.Close()
	answer, err = io.ReadAll(response.Body)
	must.Do(s.t, err)
	return response.StatusCode, answer
}
