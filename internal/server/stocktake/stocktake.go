// Package stocktake counts keys, and compares the count with the records.
//
// A stocktake covers a key group or the whole site. While it is open, each key's
// finding follows from the latest mark, the key's custody and its cabinet's sensors,
// as they are at that moment. Finishing stores the findings, which then never change.
// Nothing here moves a key.
//
// To start, finish or discard a stocktake takes the permission to operate all of its
// group. Anyone may see and mark those of its keys that are in their own scope.
package stocktake

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// Service is safe for concurrent use, also beside others on the same database.
type Service struct {
	store *store.Store
	admin *admin.Service
	// url is the server's address in links. It is empty if that is unknown.
	url string
}

// New returns the service for a store, which the caller still owns.
func New(db *store.Store, service *admin.Service, accounts *account.Accounts) *Service {
	return &Service{store: db, admin: service, url: accounts.Options().URL}
}

// records is the store, or a transaction.
type records interface {
	Policy(context.Context) (*decision.Engine, error)
	Holdings(context.Context) ([]decision.Holding, error)
	Gateways(context.Context) ([]store.Gateway, error)
}

func readSite(ctx context.Context, from records) (s site, err error) {
	if s.policy, err = from.Policy(ctx); err != nil {
		return s, err
	}
	if s.holdings, err = keystate.ByKey(from.Holdings(ctx)); err != nil {
		return s, err
	}
	gateways, err := from.Gateways(ctx)
	s.cabinets = onlineCabinets(gateways, time.Now())
	return s, err
}

func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

func need(who authz.Principal, op authz.Operation) error {
	if !who.Can(authz.Keys, op) {
		return message.NewError(errkind.ErrForbidden, reason.New("stocktake_not_allowed"))
	}
	return nil
}

// holdsGroup reports whether a permission reaches all of a key group, or for zero the site.
func holdsGroup(who authz.Principal, op authz.Operation, policy *decision.Engine, group decision.GroupID) bool {
	scope := who.Scope(authz.Keys, op)
	return scope.Everything || group != 0 && scope.HoldsAny(policy, decision.KindKeyGroup, []decision.GroupID{group})
}

// canView reports whether a stocktake's group and the principal's scope overlap.
func canView(who authz.Principal, policy *decision.Engine, st store.Stocktake) bool {
	return st.Group == 0 || holdsGroup(who, authz.View, policy, st.Group) ||
		slices.ContainsFunc(who.Scope(authz.Keys, authz.View).KeyGroups, func(g decision.GroupID) bool {
			return policy.Within(decision.KindKeyGroup, g, st.Group)
		})
}

// find gives the same error for a stocktake out of scope as for none.
func find(ctx context.Context, q store.Querier, who authz.Principal, policy *decision.Engine, id int64) (store.Stocktake, error) {
	st, err := store.FindStocktake(ctx, q, id)
	if errors.Is(err, store.ErrNotFound) || err == nil && !canView(who, policy, st) {
		return st, message.NewError(errkind.ErrNotFound, reason.New("stocktake_unknown", reason.Number("number", id)))
	}
	return st, err
}

// change runs act on an open stocktake, under the store's lock.
func (s *Service) change(ctx context.Context, who authz.Principal, id int64, act func(*store.Tx, site, store.Stocktake) error) error {
	if err := need(who, authz.Operate); err != nil {
		return err
	}
	return s.store.Update(ctx, func(tx *store.Tx) error {
		here, err := readSite(ctx, tx)
		if err != nil {
			return err
		}
		st, err := find(ctx, tx, who, here.policy, id)
		if err != nil {
			return err
		}
		if !st.Open() {
			return message.NewError(errkind.ErrConflict, reason.New("stocktake_is_finished", reason.Number("number", id)))
		}
		return act(tx, here, st)
	})
}

func needWholeGroup(who authz.Principal, policy *decision.Engine, group decision.GroupID) error {
	if !holdsGroup(who, authz.Operate, policy, group) {
		return message.NewError(errkind.ErrForbidden, reason.New("stocktake_beyond_scope"))
	}
	return nil
}

func entry(kind event.Type, by string, id int64, what *reason.Message) event.Event {
	return event.Event{Type: kind, By: by, Subject: fmt.Sprintf("stocktake:%d", id), Message: what}
}

// Start begins to count a key group or, for zero, every key. A group has one open stocktake at a time.
func (s *Service) Start(ctx context.Context, who authz.Principal, group decision.GroupID) (id int64, _ error) {
	if err := need(who, authz.Operate); err != nil {
		return 0, err
	}
	err := s.store.Update(ctx, func(tx *store.Tx) error {
		here, err := readSite(ctx, tx)
		if err != nil {
			return err
		}
		if err := needWholeGroup(who, here.policy, group); err != nil {
			return err
		}
		open, err := store.OpenStocktakes(ctx, tx)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(open, func(st store.Stocktake) bool { return st.Group == group }); i >= 0 {
			return message.NewError(errkind.ErrConflict, reason.New("stocktake_already_open", reason.Number("number", open[i].ID)))
		}
		record, _ := here.policy.Group(decision.KindKeyGroup, group)
		st := store.Stocktake{Group: group, GroupName: record.Name, Started: now(), StartedBy: who.By()}
		lines := here.withAdded(st, nil)
		if len(lines) == 0 {
			return message.NewError(errkind.ErrInvalid, reason.New("stocktake_no_keys"))
		}
		for i := range lines {
			lines[i] = here.refresh(store.StocktakeLine{Key: lines[i].Key})
		}
		if id, err = tx.AddStocktake(ctx, st); err != nil {
			return err
		}
		tx.Record(entry(event.StocktakeStarted, who.By(), id, reason.New("stocktake_started", reason.Number("number", id), reason.Number("keys", len(lines)))))
		return tx.SaveStocktakeLines(ctx, id, lines...)
	})
	return id, err
}

// Finish stores every key's finding as it is now, and ends the count.
func (s *Service) Finish(ctx context.Context, who authz.Principal, id int64) error {
	return s.change(ctx, who, id, func(tx *store.Tx, here site, st store.Stocktake) error {
		if err := needWholeGroup(who, here.policy, st.Group); err != nil {
			return err
		}
		lines, err := here.lines(ctx, tx, st, true)
		if err != nil {
			return err
		}
		if err := tx.SaveStocktakeLines(ctx, id, lines...); err != nil {
			return err
		}
		tally := tallyOf(lines)
		tx.Record(entry(event.StocktakeFinished, who.By(), id, reason.New("stocktake_finished", reason.Number("number", id),
			reason.Number("accounted", tally.Accounted), reason.Number("differences", tally.Differences), reason.Number("unchecked", tally.Unchecked))))
		return tx.FinishStocktake(ctx, id, who.By(), now())
	})
}

// Discard removes an open stocktake with its marks.
func (s *Service) Discard(ctx context.Context, who authz.Principal, id int64) error {
	return s.change(ctx, who, id, func(tx *store.Tx, here site, st store.Stocktake) error {
		if err := needWholeGroup(who, here.policy, st.Group); err != nil {
			return err
		}
		tx.Record(entry(event.StocktakeDiscarded, who.By(), id, reason.New("stocktake_discarded", reason.Number("number", id))))
		return tx.DeleteStocktake(ctx, id)
	})
}

// lines returns a stocktake's lines with their findings, in no order. final is as for [site.find].
func (s site) lines(ctx context.Context, q store.Querier, st store.Stocktake, final bool) ([]store.StocktakeLine, error) {
	lines, err := store.StocktakeLines(ctx, q, st.ID, "")
	if err != nil || !st.Open() {
		return lines, err
	}
	lines = s.withAdded(st, lines)
	for i := range lines {
		lines[i] = s.refresh(lines[i])
		lines[i].Finding = s.find(st, lines[i], final)
	}
	return lines, nil
}
