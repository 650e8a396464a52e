package admin

import (
	"context"
	"errors"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// CodeCannotUndo refuses an undoing when the key has no slip to take back.
const CodeCannotUndo = "cannot_undo"

// Slip is the last change of a key's custody, while it can be undone.
type Slip struct {
	// Event is its id in the history.
	Event int64
	Type  event.Type
	// Before is how undoing leaves the key. Its holder is zero if they are of another department.
	Before decision.Holding
}

// LastSlip returns what [Service.Undo] would take back, or nil if the principal can undo nothing.
func (s *Service) LastSlip(ctx context.Context, who authz.Principal, id decision.KeyID) (*Slip, error) {
	v, err := s.authorizeKeys(ctx, who, authz.View)
	if err != nil {
		return nil, err
	}
	key, listed := v.policy.Key(id)
	if !listed || !v.keyInScope(authz.Keys, authz.Operate, id) {
		return nil, nil
	}
	holdings, err := keystate.ByKey(s.store.HoldingsOf(ctx, id))
	if err != nil {
		return nil, err
	}
	slip, before, err := findSlip(ctx, s.store, v.policy, key, holdings.Of(id))
	if _, refused := errors.AsType[*RefusedError](err); refused {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if !v.borrowerInScope(authz.View, before.Holder) {
		before.Holder, before.CodeID = 0, 0
	}
	return &Slip{slip.ID, slip.Type, before}, nil
}

// Undo takes back the issue, return, hand-over or loss that was last recorded for a key, with an
// event of its own. What a cabinet has seen for itself cannot be undone. meant is the
// [Slip.Event] that the principal saw, or zero.
func (s *Service) Undo(ctx context.Context, who authz.Principal, key decision.KeyID, meant int64, comment string) (Outcome, error) {
	return s.atDesk(ctx, who, key, comment, func(d *desk) (Outcome, error) {
		if err := d.operator.needClerk(); err != nil {
			return Outcome{}, err
		}
		if _, err := needKey(d.Engine, key); err != nil {
			return Outcome{}, err
		}
		if err := d.adoptStranded(ctx); err != nil {
			return Outcome{}, err
		}
		slip, before, err := findSlip(ctx, d.tx, d.Engine, d.key, d.holding)
		switch {
		case err != nil:
			return Outcome{}, err
		case meant != 0 && meant != slip.ID:
			return Outcome{}, refuse(cabinet.CodeLoanChanged, reason.New("undo_too_late"))
		case d.key.Cabinet == "":
			return d.record(d.Undo(custody.FromJournal(slip.Event), before))
		}
		return d.send(ctx, report.Command{
			Action: report.Undo, Person: before.Holder, Since: before.Since, Due: before.Due, CodeID: before.CodeID, Undoes: d.holding.Since,
		})
	})
}

// findSlip returns the event that gave a key its present holding, and the holding before.
// It fails with a [*RefusedError] if that event cannot be undone.
func findSlip(
	ctx context.Context, history keyHistory, policy *decision.Engine, key decision.Key, present decision.Holding,
) (slip store.Entry, before decision.Holding, _ error) {
	before.State = decision.Available
	for e, err := range latestEventsOf(ctx, history, key.ID) {
		if err != nil {
			return slip, before, err
		}
		if slip.ID == 0 && mayBeSlip(e) {
			slip = e
		} else if h, settles := custody.Fold(decision.Holding{}, e.Event); settles {
			if h.State == decision.Missing {
				before.State = decision.Missing
			}
			break
		}
	}
	if why := whyNotUndoable(slip, key, present); why != nil {
		return slip, before, refuse(CodeCannotUndo, why)
	}
	if slip.Type == event.KeyFound {
		before.State = decision.Missing
	}
	if slip.Type == event.KeyTaken || slip.Type == event.KeyFound || slip.Type == event.KeyMissing && len(slip.Others) == 0 {
		return slip, before, nil
	}
	before, err := loanEndedBy(ctx, history, slip)
	if _, listed := policy.Person(before.Holder); err == nil && !listed {
		err = refuse(CodeCannotUndo, reason.New("undo_holder_gone"))
	}
	return slip, before, err
}

func whyNotUndoable(slip store.Entry, key decision.Key, present decision.Holding) *reason.Message {
	after, settles := custody.Fold(decision.Holding{}, slip.Event)
	onRequest := slip.Type == event.KeyHandedOver || cabinet.Code(slip.Code) == cabinet.CodeReportedLost && len(slip.Others) > 0
	switch {
	case slip.ID == 0:
		return reason.New("undo_nothing")
	case slip.Type == event.KeyUndone:
		return reason.New("undo_done_already")
	case !settles || after.State != present.State || !after.Since.Equal(present.Since) || slip.Cabinet != key.Cabinet:
		return reason.New("undo_too_late")
	case slip.Cabinet != "" && !onRequest:
		return reason.New("undo_seen_by_cabinet")
	}
	return nil
}

// undoneSlips returns the ids of the events that have been taken back since a time.
func (s *Service) undoneSlips(ctx context.Context, since time.Time) (map[int64]bool, error) {
	slips := map[int64]bool{}
	for undoing, err := range s.store.Events(ctx, store.Filter{Types: []event.Type{event.KeyUndone}, Since: since}) {
		if err != nil {
			return nil, err
		}
		earlier := store.Filter{Key: undoing.Key, Types: []event.Type{"key"}, NewestFirst: true, After: undoing.ID, Limit: recentKeyEvents}
		for e, err := range s.store.Events(ctx, earlier) {
			if err != nil {
				return nil, err
			}
			if mayBeSlip(e) {
				slips[e.ID] = true
				break
			}
		}
	}
	return slips, nil
}

// mayBeSlip is false for the events that an undoing looks past.
func mayBeSlip(e store.Entry) bool { return custody.Affects(e.Event) && e.Type != event.KeyOverdue }

// loanEndedBy returns the holding of the loan that an event ended, or the zero one.
func loanEndedBy(ctx context.Context, history keyHistory, slip store.Entry) (decision.Holding, error) {
	for l, err := range history.Loans(ctx, store.LoanFilter{Key: slip.Key, NewestFirst: true}) {
		if err != nil {
			return decision.Holding{}, err
		}
		if l.Open() || l.LastEvent != slip.ID {
			continue
		}
		h := decision.Holding{Key: l.Key, State: decision.Issued, Holder: l.Holder, Since: l.From, Due: l.Due}
		// A visitor needs the code with which they took the key to return it.
		for start, err := range history.Events(ctx, store.Filter{Key: l.Key, After: max(l.ID-1, 0), Limit: 1}) {
			if start.ID == l.ID {
				h.CodeID = start.CodeID
			}
			return h, err
		}
		return h, nil
	}
	return decision.Holding{}, nil
}
