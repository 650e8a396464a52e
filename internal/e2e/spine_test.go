package e2e

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

type keyLine struct {
	ID     string `json:"id"`
	State  string `json:"state"`
	Holder int64  `json:"holder"`
}

func TestBadgesOpenLocksAndTheirEventsReachPostgresOnce(t *testing.T) {
	t.Parallel()
	s := newSchool(t, testenv.Database(t))
	server, gateway := s.startServer(), s.startGateway()
	var want []string
	then := func(lines ...string) {
		t.Helper()
		want = append(want, lines...)
		s.awaitStory(want)
	}

	must.Do(t, s.cabinetReader.Tap(strangersFob))
	then("access.denied: em4100:0009357299, Front office")
	must.Do(t, s.gym.Tap(strangersCard))
	then("access.denied: uid:0BADCAFE, Gym")
	must.Do(t, s.entrance.Tap(strangersCard))
	then("access.denied: uid:0BADCAFE, Main entrance")
	s.wantUnlocks(0)

	s.useCabinet(adasFob, s.cabinet.Take)
	then("access.granted: person 1, K-101", "key.taken: person 1, K-101")
	s.enter(s.gym, adasCard)
	s.enter(s.entrance, adasCard)
	then("access.granted: person 1, Gym", "access.granted: person 1, Main entrance")
	s.wantUnlocks(1)
	s.wantKey(keyLine{"K-101", "issued", 1})

	server.stop()
	gateway.stop()
	s.startGateway()
	s.useCabinet(adasFob, s.cabinet.Put)
	s.enter(s.gym, bensCard)
	s.enter(s.entrance, bensCard)
	s.wantUnlocks(2)
	if got := story(s.history()); !slices.Equal(got, want) {
		t.Fatalf("with the server stopped, Postgres came to have %q", got)
	}

	s.startServer()
	then("access.granted: person 1, K-101", "key.returned: person 1, K-101",
		"access.granted: person 2, Gym", "access.granted: person 2, Main entrance")
	s.wantKey(keyLine{"K-101", "available", 0})
	listed := jsonLines[event.Event](s, "events", "--gateway", gatewayName)
	for i, e := range listed {
		if e.Seq != int64(i+1) || e.Gateway != gatewayName || e.Reason == "" || e.Authenticated {
			t.Errorf("line %d of `keyward events` is %+v", i+1, e)
		}
	}
	if got := story(listed); !slices.Equal(got, want) {
		t.Errorf("`keyward events` has %q, want %q", got, want)
	}
	s.office.run("verify")

	for _, addr := range []string{s.serverAddr, s.gatewayAddr} {
		for path, text := range map[string]string{"/healthz": "ok", "/metrics": "keyward_"} {
			if status, body := get(t.Context(), addr, path); status != http.StatusOK || !strings.Contains(body, text) {
				t.Errorf("%s%s answers %d without %q", addr, path, status, text)
			}
		}
	}
}

func TestCommandsOnTheServerReachTheGateway(t *testing.T) {
	t.Parallel()
	s := newSchool(t, testenv.Database(t))
	s.startServer()
	s.startGateway()

	s.office.run("unlock", "Gym")
	testenv.Eventually(t, "the remote unlock", func() bool { return len(s.gym.Unlocks()) == 1 })
	before := story(s.history())

	s.office.run("badge", "block", string(bensFob))
	s.awaitPolicy()
	must.Do(t, s.cabinetReader.Tap(bensFob))
	s.awaitStory(append(before, "access.denied: em4100:0009357202, Front office"))
	if unlocks := s.cabinet.Unlocks(); len(unlocks) > 0 {
		t.Errorf("a blocked badge unlocked %v", unlocks)
	}
}

func TestAGatewayWithoutAPolicyIsNotReady(t *testing.T) {
	t.Parallel()
	s := newSchool(t, testenv.Database(t))
	s.pi.start("gateway")
	testenv.Eventually(t, "the gateway to answer that it is not ready", func() bool {
		status, _ := get(t.Context(), s.gatewayAddr, "/readyz")
		return status == http.StatusServiceUnavailable
	})
	s.startServer()
	awaitReady(t, s.gatewayAddr)
}

// awaitPolicy waits for the gateway to have the server's latest policy.
func (s *school) awaitPolicy() {
	s.t.Helper()
	revision := func(addr, metric string) string {
		_, metrics := get(s.t.Context(), addr, "/metrics")
		_, rest, _ := strings.Cut(metrics, "\n"+metric+" ")
		value, _, _ := strings.Cut(rest, "\n")
		return value
	}
	testenv.Eventually(s.t, "the gateway to have the latest policy", func() bool {
		latest := revision(s.serverAddr, "keyward_server_policy_revision")
		return latest != "" && revision(s.gatewayAddr, "keyward_policy_revision") == latest
	})
}

// wantUnlocks demands that each of the three locks has moved n times.
func (s *school) wantUnlocks(n int) {
	s.t.Helper()
	if got := []int{len(s.cabinet.Unlocks()), len(s.gym.Unlocks()), len(s.entrance.Unlocks())}; !slices.Equal(got, []int{n, n, n}) {
		s.t.Fatalf("cabinet, gym and entrance have unlocked %v times, want %d each", got, n)
	}
}

func (s *school) wantKey(want keyLine) {
	s.t.Helper()
	if got := jsonLines[keyLine](s, "keys"); !slices.Equal(got, []keyLine{want}) {
		s.t.Errorf("`keyward keys` has %+v, want %+v", got, want)
	}
}
