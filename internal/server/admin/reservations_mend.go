package admin

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/booking"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// siteReader is the store, inside a transaction or outside.
type siteReader interface {
	keyHistory
	Policy(context.Context) (*decision.Engine, error)
	Holdings(context.Context) ([]decision.Holding, error)
	Gateways(context.Context) ([]store.Gateway, error)
}

// MendReservations ends the reservations that have lapsed, and moves those whose key
// will not be there. It acts for nobody, and any number of servers may call it.
func (s *Service) MendReservations(ctx context.Context, now time.Time) error {
	// Nearly always there is nothing to do, which should not cost a write.
	if changed, _, err := mendedReservations(ctx, s.store, now); err != nil || len(changed) == 0 {
		return err
	}
	return s.store.Update(ctx, func(tx *store.Tx) error { return mendReservations(ctx, tx, now) })
}

func mendReservations(ctx context.Context, tx *store.Tx, now time.Time) error {
	changed, notices, err := mendedReservations(ctx, tx, now)
	if err != nil || len(changed) == 0 {
		return err
	}
	tx.Record(notices...)
	return tx.Edit(ctx, "", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
		return decision.Change{Put: decision.Policy{Reservations: changed}}, nil
	})
}

func mendedReservations(ctx context.Context, site siteReader, now time.Time) (changed []decision.Reservation, notices []event.Event, _ error) {
	policy, err := site.Policy(ctx)
	if err != nil || !slices.ContainsFunc(slices.Collect(policy.Reservations()), func(r decision.Reservation) bool { return r.Until.After(now) }) {
		return nil, nil, err
	}
	holdings, err := keystate.ByKey(site.Holdings(ctx))
	if err != nil {
		return nil, nil, err
	}
	gateways, err := site.Gateways(ctx)
	if err != nil {
		return nil, nil, err
	}
	lapsed := booking.New(policy, holdings, now).Lapsed(silentCabinets(gateways, now))
	if len(lapsed) > 0 {
		if notices, err = lapsedNotices(ctx, site, policy, lapsed); err != nil {
			return nil, nil, err
		}
		if policy, err = policy.Apply(decision.Change{Put: decision.Policy{Reservations: lapsed}}); err != nil {
			return nil, nil, err
		}
	}
	plan := booking.New(policy, holdings, now)
	plan.Mend()
	moved := plan.Changed()
	return slices.Concat(lapsed, moved), append(notices, movedNotices(policy, moved)...), nil
}

// lapsedNotices are for those who never had a key. Someone who brought theirs back early needs none.
func lapsedNotices(ctx context.Context, history keyHistory, before *decision.Engine, lapsed []decision.Reservation) (notices []event.Event, _ error) {
next:
	for _, r := range lapsed {
		keys := append(cabinet.StandIns(before, r), r.Key)
		for loan, err := range history.Loans(ctx, store.LoanFilter{Holder: r.Person, Since: r.From}) {
			if err != nil {
				return nil, err
			}
			if slices.Contains(keys, loan.Key) {
				continue next
			}
		}
		was, _ := before.Reservation(r.ID)
		notices = append(notices, booking.Uncollected(was))
	}
	return notices, nil
}

// silentCabinets finds the cabinets of which the server may not have heard the latest.
func silentCabinets(gateways []store.Gateway, now time.Time) func(name string) bool {
	return func(name string) bool {
		return slices.ContainsFunc(gateways, func(g store.Gateway) bool {
			return g.Active() && (!g.Online(now) || g.Backlog > 0) &&
				slices.ContainsFunc(g.Status.Cabinets, func(c report.Cabinet) bool { return c.Name == name })
		})
	}
}

// movedNotices are for those who named their key. To the others any key will do.
func movedNotices(before *decision.Engine, moved []decision.Reservation) (notices []event.Event) {
	for _, r := range moved {
		if was, ok := before.Reservation(r.ID); ok && was.Pool == 0 && was.Key != r.Key {
			notices = append(notices, booking.Moved(before, was, r.Key))
		}
	}
	return notices
}

// rehouseReservations adds to a change the moves of the reservations whose keys it
// deletes or takes out of service, and says in the draft what became of them.
func (s *Service) rehouseReservations(ctx context.Context, d *draft, change decision.Change) (decision.Change, error) {
	affected := d.reservationsLosingKeys(change)
	if len(affected) == 0 {
		return change, nil
	}
	after, err := d.policy.Apply(change)
	if err != nil {
		return change, err
	}
	holdings, err := keystate.ByKey(s.store.Holdings(ctx))
	if err != nil {
		return change, err
	}
	plan, lost := booking.New(after, holdings, d.now), 0
	for _, r := range affected {
		_, keyStays := after.Key(r.Key)
		_, restated := after.Reservation(r.ID)
		if _, personStays := after.Person(r.Person); keyStays || restated || !personStays {
			continue
		}
		keys := cabinet.StandIns(d.policy, r)
		if _, poolStays := after.Group(decision.KindKeyGroup, r.Pool); !poolStays {
			r.Pool = 0
		}
		if !plan.Place(r, keys) {
			d.notices, lost = append(d.notices, booking.Cancelled(d.policy, r)), lost+1
		}
	}
	for _, r := range plan.Mend() {
		if slices.ContainsFunc(affected, func(a decision.Reservation) bool { return a.ID == r.ID }) {
			lost++
		}
	}
	moved := plan.Changed()
	d.notices = append(d.notices, movedNotices(d.policy, moved)...)
	d.warnOfReservations(len(moved), lost)
	change.Put.Reservations = slices.DeleteFunc(slices.Clone(change.Put.Reservations), func(r decision.Reservation) bool {
		return slices.ContainsFunc(moved, func(m decision.Reservation) bool { return m.ID == r.ID })
	})
	change.Put.Reservations = append(change.Put.Reservations, moved...)
	return change, nil
}

// reservationsLosingKeys returns those, not ended, whose key a change deletes or takes out of service.
func (v view) reservationsLosingKeys(change decision.Change) (affected []decision.Reservation) {
	var keys []decision.KeyID
	for _, ref := range change.Delete {
		if ref.Kind == decision.KindKey {
			keys = append(keys, decision.KeyID(ref.ID))
		}
	}
	for _, key := range change.Put.Keys {
		if was, _ := v.policy.Key(key.ID); was.OutOfService == "" && key.OutOfService != "" {
			keys = append(keys, key.ID)
		}
	}
	for _, key := range keys {
		affected = append(affected, v.policy.ReservationsOf(key)...)
	}
	return slices.DeleteFunc(affected, func(r decision.Reservation) bool { return !r.Until.After(v.now) })
}

func (d *draft) warnOfReservations(moved, lost int) {
	if moved > 0 {
		d.result.Warnings = append(d.result.Warnings, d.reader().Say(reason.New("reservations_move", reason.Number("count", moved))))
	}
	if lost > 0 {
		d.result.Warnings = append(d.result.Warnings, d.reader().Say(reason.New("reservations_lose_key", reason.Number("count", lost))))
	}
}

// recordNotices is for a change that was stored outside a transaction of this package's.
func (s *Service) recordNotices(ctx context.Context, notices []event.Event) error {
	if len(notices) == 0 {
		return nil
	}
	return s.store.Update(ctx, func(tx *store.Tx) error {
		tx.Record(notices...)
		return nil
	})
}
