package e2e

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/internal/testenv/release"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

const adasSpare decision.Badge = "uid:BA839D03"

// laterServer plays a release that has a kind and fields which no gateway knows.
type laterServer struct {
	*store.Store
	t     *testing.T
	table *capability.Table
	token string
	away  atomic.Bool
}

// newLaterServer has a policy by which only Ada may come in, and only at the
// entrance. A gateway that ignored the new fields would let both into both.
func newLaterServer(t *testing.T) *laterServer {
	s := &laterServer{t: t, table: capability.Declared().
		With(decision.KindRule, "ended", "90,limits").With(decision.KindDoorGroup, "closed", "90,limits").
		With("almanac", "", "90,grants").With(decision.KindPerson, "valid_until", "90,limits")}
	s.Store = storetest.Open(t, store.Options{Dir: t.TempDir(), Capabilities: s.table})
	type ids = []decision.GroupID
	storetest.Put(t, s.Store, decision.Policy{
		Groups:     []decision.Group{{ID: 1, Name: "Staff"}},
		DoorGroups: []decision.Group{{ID: 1, Name: "School"}, {ID: 2, Name: "Sports"}},
		Doors:      []decision.Door{{ID: 1, Name: "Main entrance", Groups: ids{1}}, {ID: 2, Name: "Gym", Groups: ids{1, 2}}},
		People: []decision.Person{
			{ID: 1, Name: "Ada", Groups: ids{1}, Badges: []decision.Badge{adasCard, adasSpare}},
			{ID: 2, Name: "Ben", Badges: []decision.Badge{bensCard}},
		},
		Rules: []decision.Rule{{ID: 1, Effect: decision.Allow, Group: 1, DoorGroup: 1}, {ID: 2, Effect: decision.Allow, Person: 2, DoorGroup: 1}},
	})
	s.write(decision.KindRule, "2", `{"id":2,"effect":"allow","person":2,"door_group":1,"ended":true}`)
	s.write(decision.KindDoorGroup, "2", `{"id":2,"name":"Sports","closed":true}`)

	handler := replicate.NewHandler(s.Store, nil)
	handler.UseCapabilities(s.table)
	listener := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.away.Load() {
			panic(http.ErrAbortHandler)
		}
		handler.ServeHTTP(w, r)
	}))
	var running sync.WaitGroup
	running.Go(func() { handler.Run(t.Context()) })
	t.Cleanup(func() {
		running.Wait()
		listener.Close()
	})
	token := must.Get(replicate.NewToken(listener.URL, event.Hash{}))
	must.Do(t, s.Invite(t.Context(), "test", gatewayName, token.Digest()))
	s.token = token.Encode()
	return s
}

// write stores a record as part of the latest revision.
func (s *laterServer) write(kind decision.Kind, id, body string) {
	must.Do(s.t, s.Exec(s.t.Context(), `REPLACE INTO records (kind, id, revision, body) VALUES ($1, $2, $3, $4)`,
		string(kind), id, must.Get(s.Revision(s.t.Context())).Number, []byte(body)))
}

// fillCache leaves in dir the credential and the policy of a gateway of the later release.
func (s *laterServer) fillCache(dir string) {
	events := must.Get(journal.Open(s.t.Context(), filepath.Join(s.t.TempDir(), "journal.db"), journal.Options{}))
	client := must.Get(replicate.Open(s.t.Context(), replicate.Options{Dir: dir, Journal: events, Join: s.token, Capabilities: s.table}))
	ctx, stop := context.WithCancel(s.t.Context())
	stopped := make(chan error)
	go func() { stopped <- client.Run(ctx, unwiredGateway{}) }()
	testenv.Eventually(s.t, "the policy", func() bool { return client.Policy() != nil })
	stop()
	must.Do(s.t, errors.Join(<-stopped, client.Close(), events.Close()))
}

type unwiredGateway struct{ replicate.Gateway }

func (unwiredGateway) SetTime(time.Time)          {}
func (unwiredGateway) SetPolicy(*decision.Engine) {}
func (unwiredGateway) Status() report.Status      { return report.Status{} }

func (s *laterServer) awaitNarrowedGateway() {
	s.t.Helper()
	latest := must.Get(s.Revision(s.t.Context()))
	testenv.Eventually(s.t, "the gateway to report the latest policy, narrowed", func() bool {
		g := must.Get(s.Gateways(s.t.Context()))[0]
		return g.Revision == latest && g.Narrowed && g.Outdated && g.Capability == capability.First
	})
}

func (s *laterServer) awaitEvents(eventType event.Type, n int) {
	s.t.Helper()
	testenv.Eventually(s.t, string(eventType), func() bool {
		return len(storetest.History(s.t, s.Store, store.Filter{Types: []event.Type{eventType}})) == n
	})
}

func TestTheReleasedGatewayNeverGrantsMoreThanALaterPolicy(t *testing.T) {
	t.Parallel()
	s, server := newSchoolWith(t, "", binary, release.Binary(t)), newLaterServer(t)
	s.pi.write("join.token", server.token)

	// The gateway is downgraded while the server is away.
	server.fillCache(filepath.Join(s.pi.dir, "data", "gateway"))
	server.away.Store(true)
	s.pi.start("gateway")
	s.awaitStatus("every device to be online", func(status report.Status) bool {
		return !slices.ContainsFunc(status.Devices, func(d report.Device) bool { return !d.Online })
	})
	if status, _ := get(t.Context(), s.gatewayAddr, "/readyz"); status != http.StatusServiceUnavailable {
		t.Fatalf("/readyz = %d: the gateway has taken a stored policy that it cannot honour", status)
	}

	storetest.Put(t, server.Store, decision.Policy{Blocks: []decision.Block{{Badge: strangersCard}}})
	server.write("almanac", "1", `{"id":1}`)
	server.away.Store(false)
	server.awaitNarrowedGateway()
	must.Do(t, s.entrance.Tap(bensCard))
	must.Do(t, s.gym.Tap(adasCard))
	server.awaitEvents(event.AccessDenied, 2)
	s.enter(s.entrance, adasCard)

	storetest.Put(t, server.Store, decision.Policy{Lockdowns: []decision.Lockdown{{DoorGroup: 1, Active: true, Time: time.Now()}}})
	s.awaitStatus("the lockdown of both doors", func(status report.Status) bool { return status.Doors[0].Lockdown && status.Doors[1].Lockdown })
	storetest.Put(t, server.Store, decision.Policy{
		Lockdowns: []decision.Lockdown{{DoorGroup: 1, Time: time.Now()}}, Blocks: []decision.Block{{Badge: adasSpare}},
	})
	server.awaitNarrowedGateway()
	must.Do(t, s.entrance.Tap(adasSpare))
	server.awaitEvents(event.AccessDenied, 3)
	if last := storetest.History(t, server.Store, store.Filter{Types: []event.Type{event.AccessDenied}})[2]; last.Code != "badge_blocked" {
		t.Errorf("the blocked card is refused as %q", last.Code)
	}
	if entrance, gym := len(s.entrance.Unlocks()), len(s.gym.Unlocks()); entrance != 1 || gym != 0 {
		t.Errorf("the entrance has unlocked %d times and the gym %d, want 1 and 0", entrance, gym)
	}
	server.awaitEvents(event.PolicyNarrowed, 1)

	for name, put := range map[string]decision.Policy{
		"a newer field": {People: []decision.Person{{ID: 3, ValidUntil: must.Get(decision.ParseDate("2031-01-01"))}}},
		"a rename":      {Doors: []decision.Door{{ID: 2, Name: "Sports hall"}}},
	} {
		err := server.Edit(t.Context(), "test", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
			return decision.Change{Put: put}, nil
		})
		if refusal, ok := errors.AsType[*store.TooOldError](err); !ok || refusal.Gateways[0] != gatewayName {
			t.Errorf("%s: got %v, want a refusal that names the gateway", name, err)
		}
	}
}
