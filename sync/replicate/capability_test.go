package replicate_test

import (
	"bytes"
	"context"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

const anAddress = "@example.org"

// holdsAddresses looks through the bytes of the gateway's stored policy.
func (g *gateway) holdsAddresses() bool {
	for _, path := range must.Get(filepath.Glob(filepath.Join(g.options.Dir, "policy.db*"))) {
		if data, _ := os.ReadFile(path); bytes.Contains(data, []byte(anAddress)) { // the log may be gone by now
			return true
		}
	}
	return false
}

func (g *gateway) wantNoAddresses() {
	g.t.Helper()
	for person := range g.client.Policy().People() {
		if person.Email != "" {
			g.t.Errorf("the gateway knows the address %s", person.Email)
		}
	}
	testenv.Eventually(g.t, "a stored policy without addresses", func() bool { return !g.holdsAddresses() })
}

// tap keeps the answers to polls.
type tap struct {
	mu      sync.Mutex
	answers []byte
}

func (s *server) tapPolls() *tap {
	t := new(tap)
	s.failNext(1<<30, "POST poll", func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		answer := httptest.NewRecorder()
		next.ServeHTTP(answer, r)
		t.mu.Lock()
		t.answers = append(t.answers, answer.Body.Bytes()...)
		t.mu.Unlock()
		w.WriteHeader(answer.Code)
		_, _ = w.Write(answer.Body.Bytes())
	})
	return t
}

func (t *tap) count(text string) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return bytes.Count(t.answers, []byte(text))
}

func TestNoAddressIsSentToAGateway(t *testing.T) {
	s := onSQLite(t)
	sent := s.tapPolls()
	s.put(school(2))
	restore := s.backup()
	g := s.join("main")
	s.put(staff(3, 4))
	g.awaitRevision(s)
	restore()
	g.options.Join = s.token("main")
	g.start()
	testenv.Eventually(t, "the kept policy", func() bool { return g.client.Health().Keeping })
	for _, offer := range []string{`"snapshot"`, `"changes"`, `"restrictions"`, "Person 4"} {
		if sent.count(offer) == 0 {
			t.Errorf("no answer had %s", offer)
		}
	}
	if n := sent.count(anAddress); n > 0 {
		t.Errorf("%d addresses were sent", n)
	}
}

func TestAnUpgradedGatewayForgetsAddressesWithoutItsServer(t *testing.T) {
	t.Parallel()
	s := httptest.NewServer(http.NotFoundHandler())
	defer s.Close()
	g := newGateway(t, "")
	g.options.Dir, g.options.ServerURL = copyDir(t, firstFormat), s.URL
	if !g.holdsAddresses() {
		t.Fatal("the fixture has no addresses")
	}
	g.start().wantNoAddresses()
	if health := g.open().client.Health(); g.opens(1) || !g.opens(2) || health.Revision.Number != 2 {
		t.Errorf("want only person 2 let in, at revision 2; health = %+v", health)
	}
}

func TestAGatewayDropsTheAddressesThatAnOldServerSends(t *testing.T) {
	s := onSQLite(t)
	answer := fixture(t, "poll.answer")
	if !bytes.Contains(answer, []byte(anAddress)) {
		t.Fatal("the fixture has no addresses")
	}
	s.failNext(1, "POST poll", func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { _, _ = w.Write(answer) })
	g := newGateway(t, s.token("main")).start()
	testenv.Eventually(t, "the policy", func() bool { return g.knows().policy != nil })
	g.wantNoAddresses()
}

func TestARecordForOneGatewayReachesNoOther(t *testing.T) {
	s := onSQLite(t, func(s *server) { s.database.Capabilities = capability.Declared().With(decision.KindKey, "", "2,one") })
	s.put(decision.Policy{Keys: []decision.Key{{ID: "north"}}})
	north, south := s.join("north"), s.join("south")
	s.put(decision.Policy{Keys: []decision.Key{{ID: "south"}}})
	for name, g := range map[decision.KeyID]*gateway{"north": north, "south": south} {
		g.awaitRevision(s)
		if keys := g.knows().policy.Policy().Keys; len(keys) != 1 || keys[0].ID != name {
			t.Errorf("gateway %s has %+v", name, keys)
		}
	}
}

// laterRelease needs more than today's gateways for a person's last day, and for conflicts.
func laterRelease(s *server) {
	s.database.Capabilities = capability.Declared().
		With(decision.KindPerson, "valid_until", "90,limits").With(decision.KindKeyConflict, "", "90,limits")
}

// leaving gives a person a last day that is far off.
func leaving(person int) decision.Policy {
	policy := staff(person, person)
	policy.People[0].ValidUntil = must.Get(decision.ParseDate("2999-01-01"))
	return policy
}

// awaitNarrowed waits for the server to hear that "main" has its latest policy.
func (s *server) awaitNarrowed(want bool) {
	s.t.Helper()
	latest := must.Get(s.store.Revision(s.t.Context()))
	testenv.Eventually(s.t, "the gateway's report", func() bool {
		g := s.mainGateway()
		return g.Revision == latest && g.Narrowed == want
	})
}

func (g *gateway) wantOpens(want ...bool) {
	g.t.Helper()
	for i, opens := range want {
		if g.opens(i+1) != opens {
			g.t.Errorf("person %d opens the gym: %t, want %t", i+1, !opens, opens)
		}
	}
}

func TestAGatewayThatIsTooOldGetsANarrowedPolicyUntilItIsUpgraded(t *testing.T) {
	s := onSQLite(t, laterRelease)
	s.put(school(3))
	s.put(leaving(1))
	s.put(decision.Policy{Keys: []decision.Key{{ID: "A"}, {ID: "B"}}, KeyConflicts: []decision.KeyConflict{{ID: 1, Keys: []decision.KeyID{"A", "B"}}}})
	sent := s.tapPolls()
	g := newGateway(t, s.token("main")).start()
	s.awaitNarrowed(true)
	g.wantOpens(false, true, true)

	// A block goes as a change, also from a server that has just started.
	s.stop()
	s.start()
	s.put(block(2))
	s.awaitNarrowed(true)
	g.wantOpens(false, false, true)
	if snapshots := sent.count(`"snapshot"`); snapshots != 1 {
		t.Errorf("the gateway was sent %d snapshots, want 1", snapshots)
	}
	s.remove(decision.Ref{Kind: decision.KindKeyConflict, ID: "1"})
	s.awaitNarrowed(true)
	s.awaitAlarm(event.PolicyNarrowed)
	if sent.count("valid_until")+sent.count("key_conflict") > 0 {
		t.Error("the gateway was sent what it does not know")
	}

	g.options.Capabilities = s.database.Capabilities
	g.start()
	s.awaitNarrowed(false)
	g.wantOpens(true, false, true)

	// Downgraded, it must not decide by its stored policy.
	g.options.Capabilities = nil
	if g.open().client.Policy() != nil {
		t.Error("the gateway starts with a policy that it cannot honour")
	}
	g.run()
	s.awaitNarrowed(true)
	g.wantOpens(false, false, true)
	if alarms := len(s.events(event.PolicyNarrowed)); alarms != 2 {
		t.Errorf("%d alarms, want one more for the downgrade", alarms)
	}

	s.put(staff(1, 1))
	s.awaitNarrowed(false)
	g.wantOpens(true, false, true)
}

// interleaved is a store that lets something happen before a page is read.
type interleaved struct {
	replicate.Store
	before *atomic.Pointer[func(replicate.RecordQuery)]
}

func (s interleaved) Records(ctx context.Context, q replicate.RecordQuery) ([]replicate.Revised, error) {
	if before := s.before.Load(); before != nil {
		(*before)(q)
	}
	return s.Store.Records(ctx, q)
}

func TestANarrowingFitsThePolicyThatChangesWhileItIsSent(t *testing.T) {
	var before atomic.Pointer[func(replicate.RecordQuery)]
	s := onSQLite(t, laterRelease, func(s *server) {
		s.wrap = func(db replicate.Store) replicate.Store { return interleaved{db, &before} }
	})
	s.put(school(1200))
	s.put(leaving(1))
	// The server reads the two pages for its narrowing, and then for the gateway.
	var secondPages atomic.Int32
	before.Store(new(func(q replicate.RecordQuery) {
		if q.Revision == 1 && secondPages.Add(1) == 2 {
			s.put(staff(1, 1))
			s.put(leaving(2))
		}
	}))
	g := newGateway(t, s.token("main")).start()
	testenv.Eventually(t, "the policy", func() bool { return g.knows().policy != nil })
	g.wantOpens(true, false, true)
	s.awaitNarrowed(true)
}

func TestANarrowedGatewayKeepsItsPolicyAndTakesBlocksAfterARestore(t *testing.T) {
	s := onSQLite(t, laterRelease)
	s.put(school(3))
	s.put(leaving(1))
	g := newGateway(t, s.token("main")).start()
	s.awaitNarrowed(true)
	restore := s.backup()
	s.put(block(2))
	s.awaitNarrowed(true)

	restore()
	s.put(block(3))
	testenv.Eventually(t, "the new block", func() bool { return !g.opens(3) })
	g.wantOpens(false, false, false)
	var kept replicate.Revision
	testenv.Eventually(t, "the kept policy", func() bool {
		kept, _, _ = s.store.Kept(t.Context(), "main")
		return kept.Number > 0
	})
	must.Do(t, s.store.Update(t.Context(), func(tx *store.Tx) error { return tx.Accept(t.Context(), "test", "main", kept) }))
	s.awaitNarrowed(true)
	g.wantOpens(false, true, false)
}
