package admin

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	// faultsApplied counts up to the last event that [Service.ApplyFaults] has taken in.
	faultsApplied = "faults_applied"
	faultsAtOnce  = 100
	// maxFaults is the most characters to which faults extend the reason why a key is out of service.
	maxFaults      = 200
	faultSeparator = "; "
)

// TakeOutOfService has a key refused to all but those who look after it, or changes
// the reason for that. It is for the key's desk, as is [Service.BackInService].
func (s *Service) TakeOutOfService(ctx context.Context, who authz.Principal, id decision.KeyID, why string) error {
	why, err := reasonLine(why)
	if err != nil {
		return err
	}
	return s.setService(ctx, who, id, func(tx *store.Tx, key *decision.Key) error {
		if why == "" {
			return message.NewError(errkind.ErrInvalid, reason.New("out_of_service_needs_reason"))
		}
		if key.OutOfService != why {
			key.OutOfService = why
			tx.Record(event.Event{
				Type: event.KeyOutOfService, Key: id, By: who.By(), Code: "desk", Message: reason.New("key_out_of_service", reason.Text("why", why)),
			})
		}
		return nil
	})
}

// BackInService has a key lent again. seen, unless empty, is the reason that the principal
// saw: a fault that has been added since is not cleared unseen.
func (s *Service) BackInService(ctx context.Context, who authz.Principal, id decision.KeyID, seen, comment string) error {
	if err := checkComment(comment); err != nil {
		return err
	}
	return s.setService(ctx, who, id, func(tx *store.Tx, key *decision.Key) error {
		switch {
		case key.OutOfService == "":
			return message.NewError(errkind.ErrConflict, reason.New("in_service_already"))
		case seen != "" && seen != key.OutOfService:
			return message.NewError(errkind.ErrConflict, reason.New("out_of_service_changed", reason.Text("why", key.OutOfService)))
		}
		key.OutOfService = ""
		tx.Record(event.Event{
			Type: event.KeyInService, Key: id, By: who.By(), Message: reason.New("key_in_service"), Personal: event.Personal{Comment: comment},
		})
		return nil
	})
}

func (s *Service) setService(ctx context.Context, who authz.Principal, id decision.KeyID, change func(*store.Tx, *decision.Key) error) error {
	if err := need(who, authz.Keys, authz.Operate); err != nil {
		return err
	}
	return s.operate(ctx, who, func(tx *store.Tx, d *draft) error {
		key, listed := d.policy.Key(id)
		if !listed || !d.keyInScope(authz.Keys, authz.Operate, id) {
			if _, err := d.key(id); err != nil {
				return err
			}
			return outOfScope(authz.Keys, authz.Operate, locale.T("the key"))
		}
		if err := change(tx, &key); err != nil {
			return err
		}
		d.change.Put.Keys = []decision.Key{key}
		d.dateRepairs()
		return nil
	})
}

// isWithheld reports whether a key is out of service, and a person does not look after it.
func (v view) isWithheld(id decision.KeyID, from decision.PersonID) bool {
	if key, _ := v.policy.Key(id); key.OutOfService == "" {
		return false
	}
	person, _ := v.policy.Person(from)
	return !v.policy.LooksAfter(person, id, decision.At(v.now))
}

// dateRepairs notes the time in each key that the change puts back in service, so that
// a fault from before then, which arrives late, does not undo that.
func (d *draft) dateRepairs() {
	now := d.now.UTC().Truncate(time.Millisecond)
	for i := range d.change.Put.Keys {
		key := &d.change.Put.Keys[i]
		old, _ := d.policy.Key(key.ID)
		if key.ServiceAsOf = old.ServiceAsOf; old.OutOfService != "" && key.OutOfService == "" && now.After(old.ServiceAsOf) {
			key.ServiceAsOf = now
		}
	}
}

// ApplyFaults takes out of service the keys that answers at cabinets have: once,
// however many servers call it.
func (s *Service) ApplyFaults(ctx context.Context) error {
	after, err := s.store.Counter(ctx, faultsApplied)
	if err != nil {
		return err
	}
	var faults []store.Entry
	for e, err := range s.store.Events(ctx, store.Filter{Types: []event.Type{event.KeyOutOfService}, After: after, Limit: faultsAtOnce}) {
		if err != nil {
			return err
		}
		faults = append(faults, e)
	}
	if len(faults) == 0 {
		return nil
	}
	return s.store.Update(ctx, func(tx *store.Tx) error {
		if now, err := tx.Advance(ctx, faultsApplied, 0); err != nil || now != after {
			return err
		}
		for _, e := range faults {
			if e.Cabinet == "" {
				continue // The desk has changed the key itself.
			}
			if err := addFault(ctx, tx, e.Event); err != nil {
				return err
			}
		}
		_, err := tx.Advance(ctx, faultsApplied, faults[len(faults)-1].ID-after)
		return err
	})
}

// addFault takes the key of an [event.KeyOutOfService] out of service, or adds to the reason.
func addFault(ctx context.Context, tx *store.Tx, e event.Event) error {
	return tx.Edit(ctx, e.By, func(policy *decision.Engine, _ func(decision.Kind) int64) (decision.Change, error) {
		key, listed := policy.Key(e.Key)
		why, _ := reasonLine(e.Question)
		if !listed || why == "" || e.Cabinet != "" && !e.Since.After(key.ServiceAsOf) {
			return decision.Change{}, nil
		}
		if e.Cabinet != "" {
			key.ServiceAsOf = e.Since
		}
		switch longer := key.OutOfService + faultSeparator + why; {
		case key.OutOfService == "":
			key.OutOfService = string([]rune(why)[:min(len([]rune(why)), maxFaults)])
		case len(longer) <= maxFaults && !slices.Contains(strings.Split(key.OutOfService, faultSeparator), why):
			key.OutOfService = longer
		}
		return decision.Change{Put: decision.Policy{Keys: []decision.Key{key}}}, nil
	})
}
