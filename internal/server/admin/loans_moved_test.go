package admin_test

import (
	"context"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

// atOffice is an event of the cabinet's key K1, at some time from now.
func atOffice(kind event.Type, person decision.PersonID, fromNow time.Duration) event.Event {
	return event.Event{Time: time.Now().Add(fromNow), Type: kind, Person: person, Key: "K1", Cabinet: "Office", Slot: 1}
}

// keepK1In moves K1 to a cabinet or, with none, to the desk.
func (s site) keepK1In(cabinet string) {
	key := decision.Key{ID: "K1", Groups: []decision.GroupID{1}, Cabinet: cabinet}
	if cabinet != "" {
		key.Slot = 1
	}
	s.put(decision.Policy{Keys: []decision.Key{key}})
}

func TestLateEventsDoNotEndANewerLoanOfAKeyThatHasMoved(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		hall := s.connect("hall")
		hall.Send(t, atOffice("key.placed", 0, -2*time.Hour))
		s.keepK1In("")
		s.want(done, s.issue("K1", bob))

		// The gateway believes the key its own until it reconnects, whatever the time.
		for _, at := range []time.Duration{-time.Hour, time.Hour} {
			for _, kind := range []event.Type{event.KeyTaken, event.KeyReturned, event.KeyMissing, "key.found"} {
				hall.Send(t, atOffice(kind, ann, at))
				s.wantKey("K1", decision.Issued, bob)
			}
		}

		// The key is back in the cabinet's list before the gateway has noticed either move.
		s.keepK1In("Office")
		hall.Send(t, atOffice(event.KeyReturned, ann, -time.Hour), atOffice(event.KeyMissing, 0, time.Hour))
		s.wantKey("K1", decision.Issued, bob)
		hall.Send(t, atOffice("key.adopted", bob, -time.Second), atOffice(event.KeyReturned, bob, -time.Second))
		s.wantKey("K1", decision.Available, 0)

		// A late take is the only news of its loan, unless the desk has seen the key since.
		s.keepK1In("")
		hall.Send(t, atOffice(event.KeyTaken, ann, -time.Second))
		s.wantKey("K1", decision.Issued, ann)
		must.Get(s.CheckIn(ctx, s.who, "K1", "", 0, ""))
		hall.Send(t, atOffice(event.KeyTaken, cat, -time.Minute))
		s.wantKey("K1", decision.Available, 0)
	})
}

func TestLateEventsDoNotEndALoanFromAnotherCabinet(t *testing.T) {
	onEachDatabase(t, func(_ context.Context, t *testing.T, s site) {
		s.keepK1In("Gym")
		taken := atOffice(event.KeyTaken, bob, 0)
		taken.Cabinet = "Gym"
		s.connect("gym").Send(t, taken)
		s.connect("hall").Send(t, atOffice(event.KeyReturned, ann, time.Hour))
		s.wantKey("K1", decision.Issued, bob)
	})
}

func TestAReleasedKeyCountsUntilItsReleaseEnds(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.put(decision.Policy{Site: &decision.Site{KeyLimit: 1}})
		hall := s.connect("hall")
		hall.Send(t, atOffice(event.AccessGranted, ann, 0))
		if told := must.Get(s.Store.Holdings(ctx)); len(told) != 1 || told[0].ReleasedTo != ann {
			t.Errorf("the gateways are told %+v", told)
		}
		s.wantKey("K1", decision.Available, 0)
		s.want("key_limit", s.issue("van", ann))
		hall.Send(t, atOffice("key.not_taken", ann, 0))
		s.want(done, s.issue("van", ann))
	})
}

func TestALoanThatOutranADeletionKeepsItsKeyAndHolder(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.want(done, s.Store.Edit(ctx, clerk, func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
			return decision.Change{Delete: []decision.Ref{{Kind: decision.KindKey, ID: "K1"}, decision.NumberRef(decision.KindPerson, ann)}}, nil
		}))
		s.connect("hall").Send(t, atOffice(event.KeyTaken, ann, 0))
		if k := s.wantKey("K1", decision.Issued, ann); !k.Deleted || k.HolderName != "Ann (deleted)" {
			t.Errorf("the key is listed as %+v", k)
		}
		must.Get(s.ReportLost(ctx, s.who, "K1", "", ""))
		if keys := must.Get(keystate.List(ctx, s.Store, time.Now())); len(keys) != 3 {
			t.Errorf("once the loan has ended, the keys are %+v", keys)
		}
	})
}

func TestTheDeskEndsALoanFromACabinetThatNoGatewayHas(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		hall := s.connect("hall")
		hall.Send(t, atOffice(event.KeyTaken, ann, -time.Hour))
		s.keepK1In("Ofice")
		s.want(admin.CodeNoGateway, errorOf(s.CheckIn(ctx, signedIn(ann, authz.User), "K1", "", 0, "")))
		s.want(done, errorOf(s.CheckIn(ctx, s.who, "K1", "", 0, "")))
		if k := s.wantKey("K1", decision.Available, 0); k.Cabinet != "Ofice" {
			t.Errorf("the return moved the key to %q", k.Cabinet)
		}
		s.want(admin.CodeNoGateway, s.issue("K1", bob))

		s.keepK1In("Office")
		hall.Send(t, atOffice(event.KeyTaken, bob, time.Second))
		s.want(done, s.Store.Revoke(ctx, "test", "hall"))
		s.want(admin.CodeNoGateway, errorOf(s.ReportLost(ctx, s.who, "K1", "", "")))
		s.want(done, s.Store.Retire(ctx, "test", "hall"))
		s.want(done, errorOf(s.ReportLost(ctx, s.who, "K1", "", "")))
		s.wantKey("K1", decision.Missing, 0)
	})
}
