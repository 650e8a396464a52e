// Package keystate says where the keys are, as far as the server has heard, and
// reports the desk loans that become overdue and the loans of those who have left.
// It checks no permission.
package keystate

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

// Key is a key of the policy, and where it is as far as the server has heard.
type Key struct {
	ID       decision.KeyID `json:"id"`
	Label    string         `json:"label,omitempty"`
	Category string         `json:"category,omitempty"`
	Cabinet  string         `json:"cabinet,omitempty"`
	Slot     int            `json:"slot,omitempty"`
	// Deleted says that the policy has no such key, though it is out. A gateway
	// can lend one before it hears of the deletion.
	Deleted bool `json:"deleted,omitempty"`

	// OutOfService is why the key is not lent, wherever it is.
	OutOfService string `json:"out_of_service,omitempty"`

	State      decision.KeyState `json:"state"`
	Holder     decision.PersonID `json:"holder,omitempty"`
	HolderName string            `json:"holder_name,omitempty"`
	HolderLeft Departure         `json:"holder_left,omitempty"`
	// Loan names the present loan, for a request that must not end another.
	Loan    decision.LoanID `json:"loan"`
	Since   time.Time       `json:"since,omitzero"`
	Due     time.Time       `json:"due,omitzero"`
	Overdue bool            `json:"overdue,omitempty"`
	Link
	// Reservation is the one in force, or else the next.
	Reservation *decision.Reservation `json:"reservation,omitempty"`
	// Pending lists the requests that the cabinet's gateway has yet to answer.
	Pending []store.Request `json:"pending,omitempty"`
	// Waiting lists those that it has accepted, and that wait for their person's badge.
	Waiting []store.Request `json:"waiting,omitempty"`
}

// List lists every key by id, as it should be shown at a time.
func List(ctx context.Context, db *store.Store, now time.Time) ([]Key, error) {
	return ListIn(ctx, nil, db, now)
}

// ListIn is [List] with the words for deleted keys and holders in a language.
func ListIn(ctx context.Context, l *locale.Locale, db *store.Store, now time.Time) ([]Key, error) {
	policy, err := db.Policy(ctx)
	if err != nil {
		return nil, err
	}
	holdings, err := ByKey(db.Holdings(ctx))
	if err != nil {
		return nil, err
	}
	return describe(ctx, l, db, policy, withDeletedKeys(l, slices.Collect(policy.Keys()), policy, holdings), holdings, now)
}

// Find is [ListIn] for one key, and reads no other key's record or holding.
func Find(ctx context.Context, l *locale.Locale, db *store.Store, id decision.KeyID, now time.Time) (_ Key, found bool, _ error) {
	policy, err := db.Policy(ctx)
	if err != nil {
		return Key{}, false, err
	}
	holdings, err := ByKey(db.HoldingsOf(ctx, id))
	if err != nil {
		return Key{}, false, err
	}
	var records []decision.Key
	if record, listed := policy.Key(id); listed {
		records = append(records, record)
	}
	keys, err := describe(ctx, l, db, policy, withDeletedKeys(l, records, policy, holdings), holdings, now)
	if err != nil || len(keys) == 0 {
		return Key{}, false, err
	}
	return keys[0], true, nil
}

// describe adds to each record where its key is, and what is asked of it.
func describe(ctx context.Context, l *locale.Locale, db *store.Store, policy *decision.Engine, records []decision.Key, holdings cabinet.Holdings, now time.Time) ([]Key, error) {
	requests, err := db.PendingRequests(ctx)
	if err != nil {
		return nil, err
	}
	pending := map[decision.KeyID][]store.Request{}
	for _, r := range requests {
		pending[r.Key] = append(pending[r.Key], r)
	}
	gateways, err := db.Gateways(ctx)
	if err != nil {
		return nil, err
	}
	waiting, links := waitingRequests(gateways, now), linksOf(gateways, now)
	var keys []Key
	for _, k := range records {
		h := cabinet.Shown(policy, holdings.Of(k.ID), now)
		holder, err := holderName(ctx, l, db, policy, h.Holder)
		if err != nil {
			return nil, err
		}
		_, listed := policy.Key(k.ID)
		key := Key{
			ID: k.ID, Label: k.Label, Category: k.Category, Cabinet: policy.Cabinet(k.Cabinet).Name, Slot: cmp.Or(h.Slot, k.Slot), Deleted: !listed,
			State: h.State, Holder: h.Holder, HolderName: holder, Loan: h.Loan(), Since: h.Since, Due: h.Due, Overdue: h.Overdue,
			HolderLeft: departureOf(policy, h, now), Pending: pending[k.ID], Waiting: waiting[k.ID], Link: links.of(k.Cabinet), OutOfService: k.OutOfService,
		}
		for _, r := range policy.ReservationsOf(k.ID) {
			if r.Until.After(now) && (key.Reservation == nil || r.From.Before(key.Reservation.From)) {
				key.Reservation = &r
			}
		}
		keys = append(keys, key)
	}
	return keys, nil
}

// withDeletedKeys adds the keys that are out though the policy lacks them, and sorts all by id.
func withDeletedKeys(l *locale.Locale, keys []decision.Key, policy *decision.Engine, holdings cabinet.Holdings) []decision.Key {
	for id, h := range holdings {
		if _, listed := policy.Key(id); !listed && h.State == decision.Issued {
			keys = append(keys, decision.Key{ID: id, Label: l.T("Deleted key")})
		}
	}
	search.Sort(keys, func(k decision.Key) string { return string(k.ID) })
	return keys
}

// holderName also names someone who took a key from a gateway that had yet to
// hear of their deletion.
func holderName(ctx context.Context, l *locale.Locale, db *store.Store, policy *decision.Engine, id decision.PersonID) (string, error) {
	if person, ok := policy.Person(id); ok || id == 0 {
		return person.Name, nil
	}
	name, err := db.FormerName(ctx, id)
	return l.T("%s (deleted)", cmp.Or(name, l.T("Person %d", id))), err
}

// waitingRequests goes by what the gateways last reported, since only they know
// which requests they still keep: a replaced one keeps none.
func waitingRequests(gateways []store.Gateway, now time.Time) map[decision.KeyID][]store.Request {
	waiting := map[decision.KeyID][]store.Request{}
	for _, g := range gateways {
		for _, c := range g.Status.Cabinets {
			for _, r := range c.Requests {
				if !g.Active() || !r.Until.IsZero() && !now.Before(r.Until) {
					continue
				}
				command := report.Command{ID: r.ID, Action: report.CheckOut, Key: r.Key, Person: r.Person}
				if r.Return {
					command.Action = report.CheckIn
				}
				waiting[r.Key] = append(waiting[r.Key], store.Request{
					Command: command, Gateway: g.Name, Made: cmp.Or(r.Since, g.Contact), Expires: r.Until, State: store.Accepted,
				})
			}
		}
	}
	return waiting
}

// ReportOverdue records an event for each desk loan that has become overdue by
// now: once, however many servers call it.
func ReportOverdue(ctx context.Context, db *store.Store, now time.Time) error {
	// Nearly always there is nothing to do, which should not cost a write.
	due, err := ByKey(db.NewlyDue(ctx, now))
	if err != nil || len(due) == 0 {
		return err
	}
	policy, err := db.Policy(ctx)
	if err != nil || len(cabinet.Desk{Engine: policy, Holdings: due, Now: now}.Overdue()) == 0 {
		return err
	}
	return db.Update(ctx, func(tx *store.Tx) error {
		holdings, err := ByKey(tx.Holdings(ctx))
		if err != nil {
			return err
		}
		for _, e := range (cabinet.Desk{Engine: policy, Holdings: holdings, Now: now}).Overdue() {
			tx.Record(custody.ToJournal(e))
		}
		return nil
	})
}

// ByKey indexes the holdings that the store returned, and passes its error on.
func ByKey(list []decision.Holding, err error) (cabinet.Holdings, error) {
	holdings := make(cabinet.Holdings, len(list))
	for _, h := range list {
		holdings[h.Key] = h
	}
	return holdings, err
}
