package admin

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// personExport reads what is held about one person.
type personExport struct {
	*Service
	v  view
	id decision.PersonID
}

// sections lists the parts of an export. A new table about people needs a line here.
// A new kind of record that refers to a person needs none.
func (x personExport) sections(ctx context.Context) []exportSection {
	return []exportSection{
		valueSection(ctx, "exported", func(context.Context) (time.Time, error) { return x.v.now.UTC(), nil }),
		valueSection(ctx, "user", x.record),
		valueSection(ctx, "names", x.names),
		valueSection(ctx, "records", x.referringRecords),
		valueSection(ctx, "login", func(ctx context.Context) (*account.PersonData, error) { return x.accounts.DataOf(ctx, x.id) }),
		valueSection(ctx, "sources", func(ctx context.Context) ([]store.SourceData, error) { return x.store.SourceDataOf(ctx, x.id) }),
		valueSection(ctx, "loans", x.loans),
		valueSection(ctx, "past_loans", x.pastLoans),
		valueSection(ctx, "receipts", x.receipts),
		valueSection(ctx, "stocktakes", x.stocktakes),
		valueSection(ctx, "requests", x.requests),
		valueSection(ctx, "live_views", x.readings),
		eventSection("events", x.store.Events(ctx, store.Filter{Person: x.id}), func(e store.Entry) (store.Entry, bool) {
			return x.withoutOthers(e, e.Person == x.id), true
		}),
		eventSection("badge_events", x.badgeEvents(ctx), func(e store.Entry) (store.Entry, bool) {
			owner := x.v.policy.Identify(e.Badge).Person // the badge may have been handed on
			return x.withoutOthers(e, true), owner == 0 || owner == x.id
		}),
		eventSection("actions", x.store.EventsBy(ctx, x.actor()), func(e store.Entry) (store.Entry, bool) {
			return x.withoutOthers(e, false), e.Person != x.id && !slices.Contains(e.Others, x.id)
		}),
	}
}

func (x personExport) actor() string { return fmt.Sprintf("person:%d", x.id) }

// reader may know of everything but other people.
func (x personExport) reader() message.Reader {
	return message.Reader{Policy: x.v.policy, FormerName: x.v.formerName, CanView: func(a reason.Arg) bool {
		ref, _ := a.Ref()
		if rule, ok := x.v.policy.Rule(decision.RuleID(message.IDOf(ref.ID))); ok && ref.Kind == decision.KindRule {
			return rule.Person == 0 || rule.Person == x.id
		}
		return ref.Kind != decision.KindPerson || decision.PersonID(message.IDOf(ref.ID)) == x.id
	}}
}

// record is nil for someone who was deleted. Their last one is among the events.
func (x personExport) record(context.Context) (*Person, error) {
	if person, listed := x.v.policy.Person(x.id); listed {
		return new(x.v.showPerson(person)), nil
	}
	return nil, nil
}

// names says what the ids in the person's record stand for, such as "group:2".
func (x personExport) names(context.Context) (map[string]string, error) {
	person, _ := x.v.policy.Person(x.id)
	names := map[string]string{}
	for f, ref := range schema.People.Refs(&person) {
		kind := f.TargetKind()
		if record, ok := kind.Find(x.v.policy, ref.ID); ok && !kind.Personal && kind.Field("name") != nil {
			names[string(ref.Kind)+":"+ref.ID] = *kind.Field("name").Pointer(record).(*string)
		}
	}
	return names, nil
}

// referringRecord is a record of any kind, as in package schema.
type referringRecord struct {
	Kind        decision.Kind `json:"kind"`
	Description string        `json:"description"`
	Record      any           `json:"record"`
}

// referringRecords returns the person's own rules, their reservations, their codes and the like.
func (x personExport) referringRecords(context.Context) ([]referringRecord, error) {
	records, self := []referringRecord{}, decision.NumberRef(decision.KindPerson, x.id)
	for _, kind := range schema.All() {
		if kind == schema.People.Kind || !slices.ContainsFunc(kind.Fields, func(f *schema.Field) bool { return f.Target == decision.KindPerson }) {
			continue
		}
		for record := range kind.Stored(x.v.policy) {
			var refers bool
			withheld := slices.DeleteFunc(slices.Clone(kind.Fields), func(f *schema.Field) bool { return f.Type != schema.PIN && f.Type != schema.Internal })
			for f, ref := range kind.Refs(record) {
				if refers = refers || ref == self; ref.Kind == decision.KindPerson && ref != self {
					withheld = append(withheld, f)
				}
			}
			if !refers {
				continue
			}
			for _, f := range withheld {
				f.Clear(record)
			}
			records = append(records, referringRecord{kind.Name, x.reader().Name(kind.Ref(record)), record})
		}
	}
	return records, nil
}

// loans returns the present ones.
func (x personExport) loans(ctx context.Context) ([]decision.Holding, error) {
	holdings, err := x.store.Holdings(ctx)
	return listOf(slices.Values(holdings), func(h decision.Holding) bool { return h.Holder == x.id }, itself), err
}

func (x personExport) pastLoans(ctx context.Context) ([]store.Loan, error) {
	loans := []store.Loan{}
	for l, err := range x.store.Loans(ctx, store.LoanFilter{Holder: x.id, WithUndone: true}) {
		if err != nil {
			return nil, err
		}
		if !l.Open() {
			l.Other, l.Clerk, l.EndedBy = 0, x.withoutOtherID(l.Clerk), x.withoutOtherID(l.EndedBy)
			loans = append(loans, l)
		}
	}
	return loans, nil
}

func (x personExport) requests(ctx context.Context) ([]store.Request, error) {
	requests, err := x.store.RequestsOf(ctx, x.id)
	return listOf(slices.Values(requests), all, func(r store.Request) store.Request {
		if r.Person != x.id {
			r.Person, r.Comment = 0, ""
		}
		if r.To != x.id {
			r.To = 0
		}
		r.By = x.withoutOtherID(r.By)
		r.Message, r.Reason = x.reader().Read(r.Message, r.Reason)
		return r
	}), err
}

func (x personExport) readings(ctx context.Context) ([]report.Reading, error) {
	tasks, err := x.store.Tasks(ctx)
	own := []report.Reading{}
	for _, t := range tasks {
		for _, r := range t.Result.Readings {
			if r.Badge != "" && x.v.policy.Identify(r.Badge).Person == x.id {
				own = append(own, r)
			}
		}
	}
	return own, err
}

func (x personExport) badgeEvents(ctx context.Context) iter.Seq2[store.Entry, error] {
	return func(yield func(store.Entry, error) bool) {
		traces, err := x.store.FindTraces(ctx, x.id)
		if err != nil {
			yield(store.Entry{}, err)
			return
		}
		traces.Events(ctx, x.store)(yield)
	}
}

// withoutOthers takes other people out of an event. Its personal values stay only if
// they are the person's own.
func (x personExport) withoutOthers(e store.Entry, own bool) store.Entry {
	if !own {
		e.Person, e.Personal = 0, event.Personal{}
	}
	e.Others = slices.DeleteFunc(slices.Clone(e.Others), func(id decision.PersonID) bool { return id != x.id })
	e.By, e.Subject = x.withoutOtherID(e.By), x.withoutOtherID(e.Subject)
	e.Message, e.Reason = x.reader().Read(e.Message, e.Reason)
	return e
}

// withoutOtherID turns another person's "person:7" or "login:7" into "person" or "login".
func (x personExport) withoutOtherID(actor string) string {
	if kind, id, _ := strings.Cut(actor, ":"); (kind == "person" || kind == "login") && decision.PersonID(message.IDOf(id)) != x.id {
		return kind
	}
	return actor
}
