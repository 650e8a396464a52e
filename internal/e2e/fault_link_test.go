package e2e

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// link is the network between gateway and server, and the balancer at its end.
type link struct {
	*httptest.Server

	mu     sync.Mutex // guards the fields below
	target string
	// onBatch, if not nil, serves each batch of events in place of the server.
	onBatch func(w http.ResponseWriter, r *http.Request)
}

// newLink has the gateway reach its server through a link. Neither may run yet.
func (c *campus) newLink() *link {
	l := &link{target: c.serverAddr}
	l.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		l.mu.Lock()
		serve := l.onBatch
		l.mu.Unlock()
		if serve == nil || r.Method != http.MethodPost || !strings.Contains(r.URL.Path, "/journals/") {
			serve = l.forward
		}
		serve(w, r)
	}))
	c.t.Cleanup(l.Close)
	c.office.write("keyward.yaml", l.serverConfig(c.serverAddr, c.database))
	c.pi.write("join.token", c.office.run("enroll", gatewayName))
	return l
}

func (l *link) serverConfig(listen, database string) string {
	return fmt.Sprintf("server: {listen: %q, database: %q, url: %q}\n", listen, database, l.URL)
}

func (l *link) forward(w http.ResponseWriter, r *http.Request) {
	l.mu.Lock()
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: l.target})
	l.mu.Unlock()
	proxy.FlushInterval = -1
	proxy.ErrorHandler = func(http.ResponseWriter, *http.Request, error) { hangUp() }
	proxy.ServeHTTP(w, r)
}

// hangUp ends a handler by closing its connection.
func hangUp() { panic(http.ErrAbortHandler) }

// route sends later requests to an address or, with none, nowhere.
func (l *link) route(target string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.target = target
}

func (l *link) intercept(onBatch http.HandlerFunc) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.onBatch = onBatch
}

func TestEventsArriveOnceOverALinkThatFails(t *testing.T) {
	t.Parallel()
	c := newCampus(t, testenv.Database(t))
	l := c.newLink()
	c.startServer()
	c.startGateway()
	c.visit(2)
	c.wantStory()

	t.Log("the link is cut, and a badge is blocked meanwhile")
	l.route("")
	l.CloseClientConnections()
	c.awaitMetric("keyward_server_connected", 0)
	c.office.run("badge", "block", string(bensCard))
	c.visit(3)
	if waiting := c.metric("keyward_unsynced_events"); waiting < 3 {
		t.Errorf("%v events wait, want at least 3", waiting)
	}
	l.route(c.serverAddr)
	c.awaitPolicy()
	c.refuse(bensCard)
	c.wantStory()

	t.Log("the server commits each batch, but its answer is lost")
	l.intercept(func(_ http.ResponseWriter, r *http.Request) {
		l.forward(httptest.NewRecorder(), r)
		hangUp()
	})
	for range 3 {
		c.visit(1)
		c.awaitStory(c.told)
	}
	c.wantStory()

	t.Log("a batch stalls until the gateway gives it up, and arrives after its successor")
	stalled := make(chan *http.Request, 1)
	l.intercept(func(_ http.ResponseWriter, r *http.Request) {
		l.intercept(nil)
		body, _ := io.ReadAll(r.Body) // One that is cut short must do no harm either.
		late := r.Clone(t.Context())
		late.Body = io.NopCloser(bytes.NewReader(body))
		stalled <- late
		<-r.Context().Done()
	})
	c.visit(3)
	c.awaitStory(c.told)
	l.forward(httptest.NewRecorder(), <-stalled)
	c.visit(1)
	c.wantStory()
	c.wantAlarms()
}

func TestOneOfTwoServersDiesBetweenItsCommitAndItsAnswer(t *testing.T) {
	t.Parallel()
	c := newCampus(t, testenv.Database(t))
	l := c.newLink()
	other, otherAddr := newMachine(t), testenv.ReservedAddr(t)
	other.write("keyward.yaml", l.serverConfig(otherAddr, c.database))
	other.start("server")
	first := c.startServer()
	awaitReady(t, otherAddr)
	c.startGateway()
	c.visit(2)
	c.wantStory()

	l.intercept(func(_ http.ResponseWriter, r *http.Request) {
		l.forward(httptest.NewRecorder(), r)
		_ = first.cmd.Process.Kill() // The test fails below if it lives on.
		l.route(otherAddr)
		l.intercept(nil)
		hangUp()
	})
	c.visit(5)
	first.wait()
	c.wantStory()

	c.serverAddr = otherAddr
	c.office.run("badge", "block", string(bensCard))
	c.awaitPolicy()
	c.refuse(bensCard)
	c.office.run("unlock", "Gym")
	c.wantStory()
	c.wantAlarms()
	if unlocks := c.gym.Unlocks(); len(unlocks) != 1 {
		t.Errorf("one command unlocked %v", unlocks)
	}
}

func TestPostgresAndTheBrokerRestartUnderARunningSite(t *testing.T) {
	t.Parallel()
	postgres := testenv.Postgres(t)
	c := newCampus(t, postgres.Database(t))
	c.startServer()

	t.Log("a badge that the broker has retained opens nothing")
	testenv.Eventually(t, "the entrance to reach the broker", c.entrance.Connected)
	retained := must.Get(c.entrance.Read(adasCard))
	retained.Retained = true
	must.Do(t, c.entrance.Send(retained))
	c.startGateway()
	c.enter(c.entrance, bensCard)
	c.tell("access.granted: person 2, Main entrance")
	c.wantStory()

	t.Log("Postgres goes away")
	postgres.Stop(t)
	c.visit(3)
	testenv.Eventually(t, "the server to say that it is not ready", func() bool {
		status, _ := get(t.Context(), c.serverAddr, "/readyz")
		return status == http.StatusServiceUnavailable
	})
	postgres.Start(t)
	c.office.run("badge", "block", string(bensCard))
	c.awaitPolicy()
	c.refuse(bensCard)
	c.wantStory()

	t.Log("the broker goes away")
	c.broker.Stop(t)
	c.pi.awaitProblem(`Device "gym" is offline`)
	c.awaitMetric(online("entrance"), 0)
	c.visit(1)
	c.broker.Start(t)
	c.awaitStatus("both doors to be back", func(s report.Status) bool { return s.Doors[0].Online && s.Doors[1].Online })
	c.enter(c.entrance, adasCard)
	c.enter(c.gym, adasCard)
	c.tell("access.granted: person 1, Main entrance")
	c.tell("access.granted: person 1, Gym")
	c.wantStory()
	c.wantAlarms()
	if got := len(c.entrance.Unlocks()); got != 2 {
		t.Errorf("the entrance unlocked %d times, want 2", got)
	}
}

func TestAnEventThatPostgresRefusesHoldsUpTheRestInPlainSight(t *testing.T) {
	t.Parallel()
	c := newCampus(t, testenv.Database(t))
	c.startServer()
	gateway := c.startGateway()
	c.sql(fmt.Sprintf("ALTER TABLE events ADD CONSTRAINT fussy CHECK (person <> %d) NOT VALID", firstOfCrowd+2))
	c.visit(3)
	testenv.Eventually(t, "the alarm in the gateway's log", func() bool { return strings.Contains(gateway.stderr.String(), "events.refused") })
	testenv.Eventually(t, "the server to show it", func() bool {
		return strings.Contains(c.office.run("gateways"), "and those after it are waiting")
	})
	c.awaitStory(c.told[:1])
	c.sql("ALTER TABLE events DROP CONSTRAINT fussy")
	c.wantStory()
	c.wantAlarms(event.Type("events.refused"))
}
