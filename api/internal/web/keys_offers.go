package web

import (
	"cmp"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

// The methods here say which of a key's buttons can succeed.

// CanCheckOut is for the principal's own person.
func (k keyRow) CanCheckOut() bool {
	return k.Borrower && k.In() && !k.NoGateway && k.Own.CannotTake == "" && !k.askedByMe(report.CheckOut)
}

// CanCheckIn is for the principal's own loan.
func (k keyRow) CanCheckIn() bool { return k.Mine && !k.NoGateway && !k.askedByMe(report.CheckIn) }

// CanWithdraw reports whether a request in the principal's name still waits.
func (k keyRow) CanWithdraw() bool {
	return k.Borrower && !k.NoGateway && (k.askedByMe(report.CheckOut) || k.askedByMe(report.CheckIn))
}

func (k keyRow) askedByMe(action report.Action) bool {
	// Pending requests come first, oldest first, and what the gateway has accepted is older than they are.
	for _, state := range []store.RequestState{store.Pending, store.Accepted} {
		for _, r := range slices.Backward(k.Requests) {
			if r.Mine && r.State == state && (r.Action == action || r.Action == report.Cancel) {
				return r.Action == action
			}
		}
	}
	return false
}

// CanWithdrawAny reports whether anyone's request still waits.
func (k keyRow) CanWithdrawAny() bool {
	return slices.ContainsFunc(k.Requests, func(r requestRow) bool { return r.Action == report.CheckOut || r.Action == report.CheckIn })
}

// CanIssue is for a clerk.
func (k keyRow) CanIssue() bool { return k.In() && !k.NoGateway && !k.WithheldFromAll }

// CanReserve is for a clerk, or a borrower.
func (k keyRow) CanReserve() bool { return !k.Deleted && k.OutOfService == "" }

// CanEndLoan reports whether a return or a loss can be recorded. Where no gateway has the
// cabinet, only a clerk can do that, and only once a revoked one is retired.
func (k keyRow) CanEndLoan() bool {
	return !k.NoGateway || k.Clerk && k.State == decision.Issued && k.StaleSince.IsZero()
}

// CanHandOver is false where the further people that a key needs could not be named.
func (k keyRow) CanHandOver() bool {
	return k.State == decision.Issued && !k.Deleted && !k.NoGateway && !k.WithheldFromAll &&
		(k.Record.PeopleNeeded <= 1 || k.Clerk && k.Cabinet == "")
}

// CanSetDue reports whether a clerk can give a loan of this key a due time.
func (k keyRow) CanSetDue() bool { return k.Clerk && !k.OldGateway }

// CanExtend is for a clerk, or the holder.
func (k keyRow) CanExtend() bool {
	return k.State == decision.Issued && k.CanEndLoan() && !k.OldGateway && (k.Clerk || !k.Own.ExtendUntil.IsZero())
}

// addOwnOptions fills in what the principal can do with keys in their own name.
func (a *app) addOwnOptions(c *call, lists ...[]keyRow) error {
	var ids []decision.KeyID
	for _, k := range slices.Concat(lists...) {
		ids = append(ids, k.ID)
	}
	slices.Sort(ids)
	options, err := a.Admin.OwnOptions(c.ctx, c.who, slices.Compact(ids)...)
	for _, rows := range lists {
		for i := range rows {
			rows[i].Own = options[rows[i].ID]
		}
	}
	return err
}

// failedRow is a request that came to nothing.
type failedRow struct {
	admin.FailedRequest
	KeyName, Name string
}

// failedRows lists those for one key or, without a key, the principal's own.
func (a *app) failedRows(c *call, key decision.KeyID) ([]failedRow, error) {
	failed, err := a.Admin.FailedRequests(c.ctx, c.who, key)
	if err != nil || len(failed) == 0 {
		return nil, err
	}
	names, err := a.Admin.Directory(c.ctx, c.who)
	rows := make([]failedRow, len(failed))
	for i, f := range failed {
		rows[i] = failedRow{FailedRequest: f, KeyName: keyName(f.Key, names.Key(f.Key))}
		if f.Person != c.who.Person {
			rows[i].Name = cmp.Or(names.Person(f.Person), c.T("someone else"))
		}
	}
	return rows, err
}

// addLoanDetail completes a key's own page.
func (a *app) addLoanDetail(c *call, detail *keyDetail) error {
	options, errOptions := a.Admin.OwnOptions(c.ctx, c.who, detail.ID)
	failed, errFailed := a.failedRows(c, detail.ID)
	slip, errSlip := a.Admin.LastSlip(c.ctx, c.who, detail.ID)
	names, err := a.Admin.Directory(c.ctx, c.who)
	if err := cmp.Or(errOptions, errFailed, errSlip, err); err != nil {
		return err
	}
	detail.Own, detail.Failed = options[detail.ID], failed
	if slip != nil && !detail.OldGateway && !detail.NoGateway {
		detail.Slip = &slipRow{*slip, cmp.Or(names.Person(slip.Before.Holder), c.T("its holder"))}
	}
	return nil
}
