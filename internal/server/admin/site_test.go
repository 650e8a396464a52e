package admin_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// The people. All but Eve are staff, who may have every key. Cat has no badge.
const (
	ann decision.PersonID = iota + 1
	bob
	cat
	eve
)

const (
	clerk     = "person:2"
	annsBadge = "uid:AA000001"
	gym       = decision.DoorID(1)

	// Outcomes other than a refusal, which goes by its code.
	done      = "done"
	notFound  = "not found"
	invalid   = "invalid"
	forbidden = "forbidden"
)

// school lends a van, a shed and a safe at the desk, and K1 from a cabinet.
func school() decision.Policy {
	all := []decision.GroupID{1}
	return decision.Policy{
		Site:       &decision.Site{},
		Groups:     []decision.Group{{ID: 1, Name: "Staff"}},
		DoorGroups: []decision.Group{{ID: 1, Name: "Sports"}},
		KeyGroups:  []decision.Group{{ID: 1, Name: "All"}},
		Doors:      []decision.Door{{ID: gym, Name: "Gym", Groups: all}},
		Keys: []decision.Key{
			{ID: "van", Groups: all, DueAfter: time.Hour},
			{ID: "shed", Groups: all},
			{ID: "safe", Groups: all, PeopleNeeded: 2},
			{ID: "K1", Groups: all, Cabinet: "Office", Slot: 1},
		},
		People: []decision.Person{
			{ID: ann, Name: "Ann", Groups: all, Badges: []decision.Badge{annsBadge}},
			{ID: bob, Name: "Bob", Groups: all},
			{ID: cat, Name: "Cat", Groups: all},
			{ID: eve, Name: "Eve"},
		},
		Rules: []decision.Rule{
			{ID: 1, Effect: decision.Allow, Group: 1, KeyGroup: 1},
			{ID: 2, Effect: decision.Allow, Group: 1, DoorGroup: 1},
		},
	}
}

// frontDesk is a service, and the clerk who uses it: Bob, as root.
type frontDesk struct {
	*admin.Service
	Store *store.Store
	who   authz.Principal
}

func newFrontDesk(t *testing.T, db *store.Store) frontDesk {
	accounts := must.Get(account.Open(t.Context(), db, account.Options{}))
	return frontDesk{admin.New(db, accounts, nil), db, signedIn(bob, authz.Root)}
}

func signedIn(person decision.PersonID, role string) authz.Principal {
	return must.Get(authz.NewCatalogue(nil)).Activate(authz.Identity{Person: person}, []string{role})
}

// site is a clerk at the school, on a database of its own.
type site struct {
	frontDesk
	t        *testing.T
	database store.Options
}

// onEachDatabase plays a test on SQLite and on Postgres.
func onEachDatabase(t *testing.T, play func(ctx context.Context, t *testing.T, s site)) {
	t.Helper()
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s := site{frontDesk: newFrontDesk(t, storetest.Open(t, database)), t: t, database: database}
		s.put(school())
		play(t.Context(), t, s)
	})
}

func (s site) put(records decision.Policy) {
	s.t.Helper()
	storetest.Put(s.t, s.Store, records)
}

func outcomeOf(err error) string {
	switch refusal, refused := errors.AsType[*admin.RefusedError](err); {
	case err == nil:
		return done
	case refused:
		return refusal.Code
	case errors.Is(err, errkind.ErrNotFound):
		return notFound
	case errors.Is(err, errkind.ErrInvalid):
		return invalid
	case errors.Is(err, errkind.ErrForbidden):
		return forbidden
	}
	return err.Error()
}

func errorOf[T any](_ T, err error) error { return err }

func (s site) want(outcome string, err error) {
	s.t.Helper()
	if got := outcomeOf(err); got != outcome {
		s.t.Fatalf("got %q (%v), want %q", got, err, outcome)
	}
}

func (s site) issue(key decision.KeyID, person decision.PersonID, approvers ...decision.PersonID) error {
	return errorOf(s.CheckOut(s.t.Context(), s.who, admin.Loan{Key: key, Person: person, Approvers: approvers}))
}

// handOver is asked for by from or, with zero, by the clerk.
func (s site) handOver(key decision.KeyID, from, to decision.PersonID) error {
	who := s.who
	if from != 0 {
		who = signedIn(from, authz.User)
	}
	return errorOf(s.HandOver(s.t.Context(), who, "", admin.Loan{Key: key, Person: to}))
}

// key returns a key as it is listed at a time.
func (s site) key(id decision.KeyID, at time.Time) keystate.Key {
	keys := must.Get(keystate.List(s.t.Context(), s.Store, at))
	return keys[slices.IndexFunc(keys, func(k keystate.Key) bool { return k.ID == id })]
}

func (s site) wantKey(id decision.KeyID, state decision.KeyState, holder decision.PersonID) keystate.Key {
	s.t.Helper()
	k := s.key(id, time.Now())
	if k.State != state || k.Holder != holder {
		s.t.Fatalf("key %s is %s with person %d, want %s with person %d", id, k.State, k.Holder, state, holder)
	}
	return k
}

// wantHistory checks every event of a type or subject, as "type code person".
func (s site) wantHistory(of event.Type, want ...string) []store.Entry {
	s.t.Helper()
	entries := storetest.History(s.t, s.Store, store.Filter{Types: []event.Type{of}})
	var got []string
	for _, e := range entries {
		got = append(got, fmt.Sprintf("%s %s %d", e.Type, e.Code, e.Person))
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("the history has %q, want %q", got, want)
	}
	return entries
}

// connect enrols a gateway that has the gym's door and the office's cabinet. It
// stays online however long the test takes.
func (s site) connect(name string) *storetest.Gateway {
	s.t.Helper()
	g := storetest.Enroll(s.t, s.Store, name)
	s.want(done, s.Store.SaveReport(s.t.Context(), name, replicate.Report{Status: report.Status{
		Doors: []report.Door{{Name: "Gym"}}, Cabinets: []report.Cabinet{{Name: "Office"}},
	}}))
	s.lastHeard(name, time.Now().Add(time.Hour))
	return g
}

func (s site) lastHeard(gateway string, at time.Time) {
	must.Get(s.Store.DB().ExecContext(s.t.Context(), `UPDATE gateways SET contact = $1 WHERE name = $2`, at.UnixMicro(), gateway))
}

// together has eight clerks act at once, through two stores as two servers
// would, and checks that one succeeds and the rest get the same answer.
func (s site) together(rest string, act func(n int, a frontDesk) error) (winner int) {
	s.t.Helper()
	desks := []frontDesk{s.frontDesk, newFrontDesk(s.t, storetest.Open(s.t, s.database))}
	outcomes := make([]string, 8)
	start := make(chan struct{})
	var clerks sync.WaitGroup
	for n := range outcomes {
		clerks.Go(func() {
			<-start
			outcomes[n] = outcomeOf(act(n, desks[n%2]))
		})
	}
	close(start)
	clerks.Wait()
	winner = slices.Index(outcomes, done)
	for n, outcome := range outcomes {
		if winner < 0 || n != winner && outcome != rest {
			s.t.Fatalf("the clerks got %q, want one %q and otherwise %q", outcomes, done, rest)
		}
	}
	return winner
}
