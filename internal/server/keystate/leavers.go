package keystate

import (
	"context"
	"database/sql"
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// Departure is how someone who still holds a key has left. It is empty if they have not.
type Departure string

// The departures.
const (
	Disabled Departure = "disabled"
	Expired  Departure = "expired"
	// Deleted is someone who took a key from a gateway that had yet to hear of their deletion.
	Deleted Departure = "deleted"
)

func departureOf(policy *decision.Engine, h decision.Holding, now time.Time) Departure {
	if h.State != decision.Issued || h.Holder == 0 {
		return ""
	}
	switch policy.CheckPerson(h.Holder, decision.At(now)).Reason {
	case decision.ReasonDisabled:
		return Disabled
	case decision.ReasonExpired:
		return Expired
	case decision.ReasonUnknownPerson:
		return Deleted
	default:
		return ""
	}
}

// ReportLeavers records [event.KeyHolderLeft] for each loan whose holder has left by
// now: once, however many servers call it, unless they come back and leave again.
func ReportLeavers(ctx context.Context, db *store.Store, now time.Time) error {
	// Nearly always there is nothing to do, which should not cost a write.
	if fresh, over, err := compareLeavers(ctx, db, db.DB(), now); err != nil || len(fresh)+len(over) == 0 {
		return err
	}
	return db.Update(ctx, func(tx *store.Tx) error {
		fresh, over, err := compareLeavers(ctx, tx, tx, now)
		if err != nil {
			return err
		}
		for _, loan := range over {
			if _, err := tx.ExecContext(ctx, `DELETE FROM leavers_loans WHERE key = $1 AND loan = $2`, loan.key, loan.id); err != nil {
				return err
			}
		}
		for _, l := range fresh {
			if _, err := tx.ExecContext(ctx, `INSERT INTO leavers_loans (key, loan) VALUES ($1, $2)`, string(l.Key), string(l.Loan())); err != nil {
				return err
			}
			tx.Record(event.Event{
				Type: event.KeyHolderLeft, Person: l.Holder, Key: l.Key, Due: l.Due, Code: string(l.departure),
				Message: reason.New("holder_left_" + string(l.departure)),
			})
		}
		return nil
	})
}

// custodyReader is a store, or a transaction.
type custodyReader interface {
	Policy(context.Context) (*decision.Engine, error)
	Holdings(context.Context) ([]decision.Holding, error)
}

type leaversLoan struct {
	decision.Holding
	departure Departure
}

type reportedLoan struct{ key, id string }

// compareLeavers returns the leavers' loans that have yet to be reported, and the
// reported ones that are no longer a leaver's.
func compareLeavers(ctx context.Context, from custodyReader, q store.Querier, now time.Time) (fresh []leaversLoan, over []reportedLoan, _ error) {
	reported := map[reportedLoan]bool{}
	err := store.Each(ctx, q, func(rows *sql.Rows) error {
		var loan reportedLoan
		err := rows.Scan(&loan.key, &loan.id)
		reported[loan] = true
		return err
	}, `SELECT key, loan FROM leavers_loans`)
	if err != nil {
		return nil, nil, err
	}
	holdings, err := from.Holdings(ctx)
	if err != nil {
		return nil, nil, err
	}
	policy, err := from.Policy(ctx)
	if err != nil {
		return nil, nil, err
	}
	for _, h := range holdings {
		switch loan, departure := (reportedLoan{string(h.Key), string(h.Loan())}), departureOf(policy, h, now); {
		case departure == "":
		case reported[loan]:
			delete(reported, loan)
		default:
			fresh = append(fresh, leaversLoan{h, departure})
		}
	}
	return fresh, slices.Collect(maps.Keys(reported)), nil
}
