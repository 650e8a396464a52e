package admin

import (
	"context"
	"iter"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// LoanRecord is a loan, present or past, as the principal may see it. What belongs
// to another department is zero, but for the holder's name, which then says so.
type LoanRecord struct {
	store.Loan
	Label       string `json:"label,omitempty"`
	HolderName  string `json:"holder_name"`
	ClerkName   string `json:"clerk_name,omitempty"`
	EndedByName string `json:"ended_by_name,omitempty"`
	OtherName   string `json:"other_name,omitempty"`
}

// Loans yields the chosen loans whose key or holder is in the principal's scope for the
// history. Its memory grows with the number of people and keys, not that of loans.
func (s *Service) Loans(ctx context.Context, who authz.Principal, filter store.LoanFilter) (iter.Seq2[LoanRecord, error], error) {
	v, err := s.authorize(ctx, who, authz.Events, authz.View)
	if err != nil {
		return nil, err
	}
	return func(yield func(LoanRecord, error) bool) {
		show := v.loanViewer()
		for loan, err := range s.store.Loans(ctx, filter) {
			if err != nil {
				yield(LoanRecord{}, err)
				return
			}
			// A filter must not reveal what the record hides.
			r, ok := show(loan)
			if ok && (filter.Key == "" || r.Key != "") && (filter.Holder == 0 || r.Holder != 0) && !yield(r, nil) {
				return
			}
		}
	}, nil
}

// named is an id and its name. The id is zero if it is out of the principal's scope.
type named[ID comparable] struct {
	id   ID
	name string
}

// loanViewer returns what shows a loan, if the principal may see any of it.
func (v view) loanViewer() func(store.Loan) (LoanRecord, bool) {
	reader := v.reader()
	reader.FormerName = v.formerName
	person := memoize(func(id decision.PersonID) named[decision.PersonID] {
		switch {
		case id == 0:
			return named[decision.PersonID]{}
		case !v.personInScope(authz.Events, authz.View, id):
			return named[decision.PersonID]{name: reader.Say(reason.New("someone_else"))}
		}
		return named[decision.PersonID]{id, reader.PersonName(id)}
	})
	key := memoize(func(id decision.KeyID) named[decision.KeyID] {
		if !v.keyInScope(authz.Events, authz.View, id) {
			return named[decision.KeyID]{}
		}
		record, _ := v.policy.Key(id)
		return named[decision.KeyID]{id, record.Label}
	})
	actor := memoize(func(by string) (shown named[string]) {
		shown.id, shown.name = v.showActor(by)
		return shown
	})
	return func(l store.Loan) (LoanRecord, bool) {
		k, holder, other, clerk, ender := key(l.Key), person(l.Holder), person(l.Other), actor(l.Clerk), actor(l.EndedBy)
		l.Key, l.Holder, l.Other, l.Clerk, l.EndedBy = k.id, holder.id, other.id, clerk.id, ender.id
		if l.Cabinet = v.policy.Cabinet(l.Cabinet).Name; l.Key == "" {
			l.Cabinet, l.Answers = "", nil
		}
		r := LoanRecord{Loan: l, Label: k.name, HolderName: holder.name, ClerkName: clerk.name, EndedByName: ender.name, OtherName: other.name}
		return r, l.Key != "" || l.Holder != 0
	}
}

// memoize returns a function that calls f once for each argument.
func memoize[K comparable, V any](f func(K) V) func(K) V {
	results := map[K]V{}
	return func(k K) V {
		result, ok := results[k]
		if !ok {
			result = f(k)
			results[k] = result
		}
		return result
	}
}
