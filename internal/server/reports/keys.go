package reports

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
)

func loans(ctx context.Context, a *admin.Service, who authz.Principal, t *Table) error {
	records, err := a.Loans(ctx, who, store.LoanFilter{Since: t.Query.Since, Until: t.Query.Until})
	if err != nil {
		return err
	}
	type loan = *admin.LoanRecord
	setRows(t, readAhead(records),
		id("loan", func(l loan) int64 { return l.ID }),
		text("key", "column|Key", func(l loan) string { return string(l.Key) }),
		text("label", "column|Label", func(l loan) string { return l.Label }),
		text("holder", "column|Holder", func(l loan) string { return l.HolderName }),
		id("holder_id", func(l loan) decision.PersonID { return l.Holder }),
		instant("from", "column|From", func(l loan) time.Time { return l.From }),
		instant("due", "column|Due", func(l loan) time.Time { return l.Due }),
		instant("returned", "column|Returned", func(l loan) time.Time { return returnedAt(l.Loan) }),
		text("state", "column|State", func(l loan) string { return t.stateOf(l.Loan) }),
		instant("ended", "", func(l loan) time.Time { return l.Until }),
		text("other_person", "column|To or by", func(l loan) string { return l.OtherName }),
		text("cabinet", "", func(l loan) string { return l.Cabinet }),
		text("issued_by", "", func(l loan) string { return l.ClerkName }),
		text("ended_by", "", func(l loan) string { return l.EndedByName }),
		text("answers", "column|Answers", func(l loan) string { return t.answersOf(l.Loan) }),
	)
	return nil
}

// returnedAt is zero unless the holder is known to have given the key up.
func returnedAt(l store.Loan) time.Time {
	if l.Ending == store.Returned || l.Ending == store.HandedOver {
		return l.Until
	}
	return time.Time{}
}

// isLate reports whether a loan is known to have run past its due time.
func isLate(l store.Loan, now time.Time) bool {
	return !l.Due.IsZero() && (l.Open() && now.After(l.Due) || returnedAt(l).After(l.Due))
}

func (t *Table) stateOf(l store.Loan) string {
	switch late := isLate(l, t.Made); {
	case l.Open() && late:
		return t.locale.T("loan|overdue")
	case l.Open():
		return t.locale.T("loan|out")
	case l.Ending == store.Returned && late:
		return t.locale.T("loan|returned late")
	case l.Ending == store.HandedOver:
		return t.locale.T("loan|handed over")
	case l.Ending == store.Unrecorded:
		return t.locale.T("loan|end not recorded")
	case l.Ending == store.Returned:
		return t.locale.T("loan|returned")
	case l.Ending == store.Lost:
		return t.locale.T("loan|lost")
	case l.Ending == store.Undone:
		return t.locale.T("loan|undone")
	default:
		return string(l.Ending)
	}
}

// departureOf says how a key's holder has left.
func (t *Table) departureOf(k admin.Key) string {
	switch k.HolderLeft {
	case keystate.Disabled:
		return t.locale.T("holder|disabled")
	case keystate.Expired:
		return t.locale.T("holder|expired")
	case keystate.Deleted:
		return t.locale.T("holder|deleted")
	default:
		return string(k.HolderLeft)
	}
}

func (t *Table) answersOf(l store.Loan) string {
	var parts []string
	for _, a := range l.Answers {
		switch a.Value {
		case cabinet.Yes:
			a.Value = t.locale.T("yes")
		case cabinet.No:
			a.Value = t.locale.T("no")
		}
		parts = append(parts, a.Question+": "+a.Value)
	}
	for _, q := range l.Asked {
		if l.Key != "" && !slices.ContainsFunc(l.Answers, func(a store.Answer) bool { return a.Question == q.Name }) {
			parts = append(parts, t.locale.T("%s: not answered", q.Name))
		}
	}
	return strings.Join(parts, " / ")
}

func holdings(ctx context.Context, a *admin.Service, who authz.Principal, t *Table) error {
	keys, err := keysOut(ctx, a, who, admin.KeyQuery{State: decision.Issued})
	search.SortIn(t.locale, keys, t.holderOf)
	setRows(t, listed(keys), heldColumns(t, text("state", "column|State", func(k admin.Key) string {
		if k.Overdue {
			return t.locale.T("loan|overdue")
		}
		return t.locale.T("loan|out")
	}))...)
	return err
}

func overdue(ctx context.Context, a *admin.Service, who authz.Principal, t *Table) error {
	keys, err := keysOut(ctx, a, who, admin.KeyQuery{State: decision.Issued, Overdue: true})
	slices.SortStableFunc(keys, func(a, b admin.Key) int { return a.Due.Compare(b.Due) })
	setRows(t, listed(keys), heldColumns(t, hours("hours_late", "column|Hours late", func(k admin.Key) float64 { return max(t.Made.Sub(k.Due), 0).Hours() }))...)
	return err
}

func keysOut(ctx context.Context, a *admin.Service, who authz.Principal, q admin.KeyQuery) (keys []admin.Key, _ error) {
	for q.Window = admin.Everything(); ; q.Offset += q.Limit {
		page, err := a.Keys(ctx, who, q)
		if keys = append(keys, page.Items...); err != nil || len(page.Items) < q.Limit {
			return keys, err
		}
	}
}

func (t *Table) holderOf(k admin.Key) string { return cmp.Or(k.HolderName, t.locale.T("someone else")) }

func heldColumns(t *Table, last column[admin.Key]) []column[admin.Key] {
	return []column[admin.Key]{
		id("holder_id", func(k admin.Key) decision.PersonID { return k.Holder }),
		text("holder", "column|Holder", t.holderOf),
		text("holder_left", "column|Has left", t.departureOf),
		text("key", "column|Key", func(k admin.Key) string { return string(k.ID) }),
		text("label", "column|Label", func(k admin.Key) string { return k.Label }),
		text("cabinet", "column|Cabinet", func(k admin.Key) string { return k.Cabinet }),
		instant("from", "column|From", func(k admin.Key) time.Time { return k.Since }),
		instant("due", "column|Due", func(k admin.Key) time.Time { return k.Due }),
		last,
	}
}

// keyTally sums up one key's loans.
type keyTally struct {
	key         decision.KeyID
	label       string
	loans, late int
	hoursOut    float64
	last        time.Time
}

// add counts a loan, and the part of its time that lies in the table's period.
func (k *keyTally) add(l store.Loan, t *Table) {
	from, until := l.From, cmp.Or(l.Until, t.Made)
	if from.Before(t.Query.Since) {
		from = t.Query.Since
	}
	if !t.Query.Until.IsZero() && until.After(t.Query.Until) {
		until = t.Query.Until
	}
	k.loans, k.hoursOut, k.last = k.loans+1, k.hoursOut+max(until.Sub(from), 0).Hours(), l.From
	if isLate(l, t.Made) {
		k.late++
	}
}

func keyUse(ctx context.Context, a *admin.Service, who authz.Principal, t *Table) error {
	subjects, err := a.Subjects(ctx, who)
	if err != nil {
		return err
	}
	records, err := a.Loans(ctx, who, store.LoanFilter{Since: t.Query.Since, Until: t.Query.Until})
	if err != nil {
		return err
	}
	tallies := map[decision.KeyID]*keyTally{}
	for key, label := range subjects.KeyLabels {
		tallies[key] = &keyTally{key: key, label: label}
	}
	for l, err := range records {
		switch {
		case err != nil:
			return err
		case l.Key == "": // another department's
			continue
		case tallies[l.Key] == nil:
			tallies[l.Key] = &keyTally{key: l.Key, label: t.locale.T("Deleted key")}
		}
		tallies[l.Key].add(l.Loan, t)
	}
	keys := slices.Collect(maps.Values(tallies))
	search.Sort(keys, func(k *keyTally) string { return string(k.key) })
	t.chart = &chartSpec{t.locale.T("Keys with the most loans"), []string{"key", "label"}, "loans"}
	t.Notes = append(t.Notes, t.locale.T("A loan counts in every period that it touches, but only with its hours in that period."))
	setRows(t, listed(keys),
		text("key", "column|Key", func(k *keyTally) string { return string(k.key) }),
		text("label", "column|Label", func(k *keyTally) string { return k.label }),
		instant("last_taken", "column|Last taken", func(k *keyTally) time.Time { return k.last }),
		count("loans", "column|Loans", func(k *keyTally) int { return k.loans }),
		count("late", "column|Late", func(k *keyTally) int { return k.late }),
		hours("hours_out", "column|Hours out", func(k *keyTally) float64 { return k.hoursOut }),
	)
	return nil
}
