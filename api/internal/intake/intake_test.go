package intake

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyward-project/keyward/internal/server/authz"
)

// stuckServer's requests each stay in their handler until their context ends.
type stuckServer struct {
	t       *testing.T
	handler http.Handler
}

type call struct {
	response      *httptest.ResponseRecorder
	cancel        context.CancelFunc
	served, ended chan struct{}
}

type callKey struct{}

func newStuckServer(t *testing.T) stuckServer {
	return stuckServer{t, Wrap(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		close(r.Context().Value(callKey{}).(*call).served)
		<-r.Context().Done()
	}), Options{Imports: []string{"/api/import"}, Exports: []string{"/api/export"}, Address: func(r *http.Request) string { return r.RemoteAddr }})}
}

// send is a guest's if who starts with a digit. A negative size is not stated.
func (s stuckServer) send(who, route string, size int) *call {
	c := &call{response: httptest.NewRecorder(), served: make(chan struct{}), ended: make(chan struct{})}
	ctx, cancel := context.WithCancel(context.WithValue(s.t.Context(), callKey{}, c))
	c.cancel = cancel
	if who[0] > '9' {
		ctx = authz.NewContext(ctx, authz.Principal{Identity: authz.Identity{Token: who}})
	}
	var body io.Reader = strings.NewReader(strings.Repeat(" ", max(size, -size)))
	if size < 0 {
		body = io.MultiReader(body)
	}
	method, path, _ := strings.Cut(route, " ")
	r := httptest.NewRequestWithContext(ctx, method, path, body)
	r.RemoteAddr = who
	go func() {
		defer close(c.ended)
		s.handler.ServeHTTP(c.response, r)
	}()
	synctest.Wait()
	return c
}

func has(happened chan struct{}) bool {
	synctest.Wait()
	select {
	case <-happened:
		return true
	default:
		return false
	}
}

func TestNothingHoldsUpABlockOrASignIn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStuckServer(t)
		for range maxPerCaller + 1 {
			s.send("10.0.0.1", "POST /api/login", 100)
			s.send("script", "POST /api/users", 100)
			s.send("guard", "GET /api/events/stream", 0)
		}
		for range 8 {
			s.send("guard", "POST /api/users", maxBody)
			s.send("guard", "POST /api/import", 100)
			s.send("office", "GET /api/export", 0)
		}
		for name, c := range map[string]*call{
			"a block":                     s.send("guard", "POST /api/blocks", 100),
			"a lockdown without a length": s.send("guard", "POST /api/lockdown", -100),
			"a sign-in":                   s.send("10.0.0.1", "POST /api/login", 100),
		} {
			if !has(c.served) || has(c.ended) {
				t.Errorf("%s is not being served", name)
			}
		}
		if c := s.send("script", "POST /api/users", 100); !has(c.ended) || c.response.Code != http.StatusTooManyRequests {
			t.Errorf("one request too many got %d", c.response.Code)
		}
	})
}

func TestLargeBodiesWaitASecondForRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStuckServer(t)
		var last *call
		for range largeBodies / maxBody {
			last = s.send("script", "POST /api/users", maxBody)
		}
		late := s.send("office", "POST /api/users", -smallBody-1)
		time.Sleep(largeWait)
		if !has(late.ended) || late.response.Code != http.StatusServiceUnavailable || !strings.Contains(late.response.Body.String(), `{"error":"the server is busy`) {
			t.Errorf("got %d %s", late.response.Code, late.response.Body)
		}
		next := s.send("office", "POST /api/users", maxBody)
		if last.cancel(); !has(next.served) {
			t.Error("the room was not handed on")
		}
	})
}

func TestImportsAndExportsTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStuckServer(t)
		for route, atOnce := range map[string]int{"POST /api/import": importsAtOnce, "GET /api/export": exportsAtOnce} {
			var last *call
			for range atOnce {
				last = s.send("office", route, 0)
			}
			next := s.send("script", route, 0)
			if !has(last.served) || has(next.served) {
				t.Errorf("%s: not %d at once", route, atOnce)
			}
			if last.cancel(); !has(next.served) {
				t.Errorf("%s: the turn was not handed on", route)
			}
		}
	})
}

func TestAFloodOfGuestsPushesOutOnlyItsOwn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStuckServer(t)
		honest := s.send("10.0.0.2", "POST /api/login", 100)
		var flood []*call
		for range maxAnonymous {
			flood = append(flood, s.send("10.0.0.1", "POST /api/login", 100))
		}
		if has(honest.ended) || !has(flood[0].ended) || has(flood[1].ended) {
			t.Errorf("ended: the honest one %t, the flood's first %t and second %t", has(honest.ended), has(flood[0].ended), has(flood[1].ended))
		}
	})
}
