package admin_test

import (
	"context"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestReservationsDoNotOverlap(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		now := time.Now()
		hour := func(n int) time.Time { return now.Add(time.Duration(n) * time.Hour) }
		hours := func(key decision.KeyID, person decision.PersonID, from, until int) decision.Reservation {
			return decision.Reservation{Key: key, Person: person, From: hour(from), Until: hour(until)}
		}
		must.Get(s.Reserve(ctx, s.who, hours("van", ann, 10, 20)))
		for _, c := range []struct {
			name string
			r    decision.Reservation
			want string
		}{
			{"over its start", hours("van", bob, 5, 11), "key_reserved"},
			{"over its end", hours("van", bob, 19, 25), "key_reserved"},
			{"around it", hours("van", bob, 5, 25), "key_reserved"},
			{"inside it, for the same person", hours("van", ann, 12, 13), "key_reserved"},
			{"up to its start", hours("van", bob, 5, 10), done},
			{"from its end", hours("van", bob, 20, 25), done},
			{"another key", hours("K1", bob, 10, 20), done},
			{"a person who may not have the key", hours("shed", eve, 1, 2), "no_rule"},
			{"backwards", hours("shed", bob, 2, 1), invalid},
			{"in the past", hours("shed", bob, -2, -1), invalid},
			{"no such key", hours("boat", bob, 1, 2), notFound},
			{"no such person", hours("shed", 99, 1, 2), notFound},
		} {
			if got := outcomeOf(errorOf(s.Reserve(ctx, s.who, c.r))); got != c.want {
				t.Errorf("%s: %q, want %q", c.name, got, c.want)
			}
		}
		s.together("key_reserved", func(n int, a frontDesk) error {
			return errorOf(a.Reserve(ctx, a.who, hours("shed", ann, 1+n, 30)))
		})
	})
}

func TestAReservedKeyIsRefusedToOthers(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		until := time.Now().Add(48 * time.Hour).Truncate(time.Second)
		r := must.Get(s.Reserve(ctx, s.who, decision.Reservation{Key: "van", Person: ann, Until: until}))
		if k := s.wantKey("van", decision.Reserved, 0); k.Reservation == nil || k.Reservation.ID != r.ID {
			t.Errorf("the key is listed with reservation %+v, want %+v", k.Reservation, r)
		}
		s.want("key_reserved", s.issue("van", bob))
		s.want(done, s.issue("van", ann))
		if k := s.wantKey("van", decision.Issued, ann); !k.Due.Equal(until) {
			t.Errorf("the key is due at %v, want the reservation's end", k.Due)
		}
		s.want("key_reserved", s.handOver("van", ann, bob))
		s.want(done, s.Unreserve(ctx, s.who, r.ID))
		s.want(notFound, s.Unreserve(ctx, s.who, r.ID))
		s.want(done, s.handOver("van", ann, bob))
	})
}
