package admin

import (
	"errors"
	"reflect"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/replicate"
)

func TestAReviewNamesWhoWouldRegainAccess(t *testing.T) {
	const badge = "uid:AA000001"
	build := func(edit func(*decision.Policy)) *decision.Engine {
		all := []decision.GroupID{1}
		p := decision.Policy{
			Groups: []decision.Group{{ID: 1, Name: "Staff"}}, DoorGroups: []decision.Group{{ID: 1, Name: "All"}},
			Doors: []decision.Door{{ID: 1, Name: "Gym", Groups: all}},
			People: []decision.Person{
				{ID: 1, Name: "Ann", Groups: all, Badges: []decision.Badge{badge}}, {ID: 2, Name: "Bob", Groups: all}, {ID: 3, Name: "Cat", Groups: all},
			},
			Rules: []decision.Rule{{ID: 1, Effect: decision.Allow, Group: 1, DoorGroup: 1}},
		}
		edit(&p)
		engine, err := decision.New(p)
		if err != nil {
			t.Fatal(err)
		}
		return engine
	}
	backup := build(func(*decision.Policy) {})
	kept := build(func(p *decision.Policy) { p.Blocks, p.People[1].Disabled = []decision.Block{{Badge: badge}}, true })
	want := []analysis.Gain{{Person: 1, Name: "Ann", Badges: []decision.Badge{badge}}, {Person: 2, Name: "Bob", Doors: []string{"Gym"}}}
	if got := must.Get(gains(t.Context(), kept, backup)); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}

	lockedDown := func(e *decision.Engine) *decision.Engine {
		return must.Get(e.Apply(decision.Change{Put: decision.Policy{Lockdowns: []decision.Lockdown{{Active: true}}}}))
	}
	for _, kept := range []*decision.Engine{kept, lockedDown(kept)} {
		if got := must.Get(gains(t.Context(), kept, lockedDown(backup))); !reflect.DeepEqual(got, want) {
			t.Errorf("under a lockdown: got %+v, want %+v", got, want)
		}
	}
	if got := must.Get(gains(t.Context(), lockedDown(backup), backup)); len(got) != 3 {
		t.Errorf("losing the gateway's lockdown lets in %+v, want everyone", got)
	}
}

func TestOnlyWhatWasReviewedIsAccepted(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		ctx, db := t.Context(), storetest.Open(t, database)
		accounts := must.Get(account.Open(ctx, db, account.Options{}))
		service, root := New(db, accounts, nil), accounts.Console()
		storetest.Enroll(t, db, "hall")
		review := Review{Gateway: "hall", Kept: replicate.Revision{Number: 7, Stamp: "kept"}}
		if err := db.SaveKept(ctx, "hall", review.Kept, []byte("packed")); err != nil {
			t.Fatal(err)
		}
		storetest.Put(t, db, decision.Policy{People: []decision.Person{{ID: 1, Name: "Ann"}}})
		if refusal, ok := errors.AsType[*RefusedError](service.Accept(ctx, root, review)); !ok || refusal.Code != CodeStaleReview {
			t.Fatalf("a review from before an edit got %v", refusal)
		}
		var err error
		if review.Server, err = db.Revision(ctx); err != nil {
			t.Fatal(err)
		}
		if err := service.Accept(ctx, root, review); err != nil {
			t.Fatal(err)
		}
		if _, err := service.ReviewKept(ctx, root, "hall"); !errors.Is(err, errkind.ErrNotFound) {
			t.Errorf("got %v, want nothing left to review", err)
		}
	})
}
