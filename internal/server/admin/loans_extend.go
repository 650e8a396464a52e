package admin

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// CodeExtensionLimit refuses a holder an extension beyond what the site allows.
const CodeExtensionLimit = "extension_limit"

// recentKeyEvents is how far back the events of a key's present loan are looked for.
const recentKeyEvents = 200

// Extend moves the due time of a key's loan, but not into someone else's reservation.
// The desk may choose any such time, and the holder one within the site's limits.
func (s *Service) Extend(
	ctx context.Context, who authz.Principal, key decision.KeyID, meant decision.LoanID, due time.Time, comment string,
) (Outcome, error) {
	return s.atDesk(ctx, who, key, comment, func(d *desk) (Outcome, error) {
		if err := d.operator.needRightToLoan(); err != nil {
			return Outcome{}, err
		}
		if due.IsZero() {
			return Outcome{}, message.NewError(errkind.ErrInvalid, reason.New("due_time_needed"))
		}
		if err := d.checkLoan(meant); err != nil {
			return Outcome{}, err
		}
		if err := d.checkOwnExtension(ctx, due); err != nil {
			return Outcome{}, err
		}
		if err := d.adoptStranded(ctx); err != nil {
			return Outcome{}, err
		}
		holder := d.holding.Holder
		switch v := d.CheckDue(key, holder, due); {
		case d.key.Cabinet == "":
			return d.record(d.Extend(key, due))
		case holder == 0:
			return Outcome{}, d.notOut(0)
		case !v.Granted:
			return Outcome{}, d.refusal(holder, v)
		}
		return d.send(ctx, report.Command{Action: report.Extend, Person: holder, Loan: d.holding.Loan(), Due: due})
	})
}

// checkOwnExtension holds a holder who is no clerk to the site's limits.
func (d *desk) checkOwnExtension(ctx context.Context, due time.Time) error {
	if d.operator.clerk {
		return nil
	}
	latest, why, err := d.operator.latestOwnDue(ctx, d.tx, d.holding)
	switch zone := d.Engine.Location(); {
	case err != nil:
		return err
	case why != nil:
	case !due.After(d.holding.Due):
		why = reason.New("extension_not_later", reason.Time("due", d.holding.Due.In(zone)))
	case due.After(latest):
		why = reason.New("extension_too_long", reason.Time("latest", latest.In(zone)))
	default:
		return nil
	}
	return refuse(CodeExtensionLimit, why)
}

// keyHistory is a store, or a transaction.
type keyHistory interface {
	Events(context.Context, store.Filter) iter.Seq2[store.Entry, error]
	Loans(context.Context, store.LoanFilter) iter.Seq2[store.Loan, error]
}

func latestEventsOf(ctx context.Context, history keyHistory, key decision.KeyID) iter.Seq2[store.Entry, error] {
	return history.Events(ctx, store.Filter{Key: key, Types: []event.Type{"key"}, NewestFirst: true, Limit: recentKeyEvents})
}

// latestOwnDue returns the latest due time that the site lets a holder choose, or why it lets them choose none.
func (v view) latestOwnDue(ctx context.Context, history keyHistory, h decision.Holding) (time.Time, *reason.Message, error) {
	site := v.policy.Site()
	switch {
	case site.ExtensionLength == 0 || h.Due.IsZero():
		return time.Time{}, reason.New("extension_by_desk_only"), nil
	case !v.canUseKey(h.Key):
		return time.Time{}, reason.New("extension_without_access"), nil
	}
	// The count runs from the take, so that passing the key to and fro does not start it again.
	used, limit := 0, cmp.Or(site.ExtensionLimit, 1)
	for e, err := range latestEventsOf(ctx, history, h.Key) {
		if err != nil {
			return time.Time{}, nil, err
		}
		if e.Type == event.KeyTaken && cabinet.Code(e.Code) != cabinet.CodeTakenBack {
			break
		}
		if cabinet.Code(e.Code) == cabinet.CodeExtended && e.By == fmt.Sprintf("person:%d", e.Person) {
			used++
		}
	}
	if used >= limit {
		return time.Time{}, reason.New("extensions_used_up", reason.Number("limit", limit)), nil
	}
	return h.Due.Add(site.ExtensionLength), nil, nil
}
