package admin

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Erase deletes a person, and removes their name, badges and other details from
// the history, which still verifies. It is refused while they hold a key.
// Someone who was deleted earlier belongs to no department, so erasing them
// takes the scope everything. seen is as for [Edit.IfVersion].
func (s *Service) Erase(ctx context.Context, who authz.Principal, id decision.PersonID, seen etag.Tag) error {
	if err := need(who, authz.People, authz.Delete); err != nil {
		return err
	}
	traces, err := s.store.FindTraces(ctx, id)
	if err != nil {
		return err
	}
	return s.store.Update(ctx, func(tx *store.Tx) error {
		policy, err := tx.Policy(ctx)
		if err != nil {
			return err
		}
		if _, exists := policy.Person(id); exists {
			_, err = s.apply(ctx, tx, who, Delete(schema.People, id).IfVersion(seen))
		} else {
			err = s.needInHistory(ctx, who, id)
		}
		if err != nil {
			return err
		}
		// Someone who was deleted earlier may have taken a key from a gateway that had yet to hear of it.
		holdings, err := tx.Holdings(ctx)
		if err != nil {
			return err
		}
		var loans []custody.Loan
		for _, h := range holdings {
			if h.State == decision.Issued && h.Holder == id {
				loans = append(loans, custody.Loan{Key: h.Key, Person: id, Holder: who.Locale.T("this person")})
			}
		}
		if len(loans) > 0 {
			return view{policy: policy, who: who}.redactLoans(&custody.LentError{Loans: loans})
		}
		return tx.Erase(ctx, who.By(), traces)
	})
}

// needInHistory checks that the history knows a person whom the policy does not.
func (s *Service) needInHistory(ctx context.Context, who authz.Principal, id decision.PersonID) error {
	if !who.CanEverywhere(authz.People, authz.Delete) {
		return notFound("there is no person %d", id)
	}
	return s.needEventOf(ctx, id)
}

func (s *Service) needEventOf(ctx context.Context, id decision.PersonID) error {
	if id > 0 {
		for _, err := range s.store.Events(ctx, store.Filter{Person: id, Limit: 1}) {
			return err
		}
	}
	return notFound("there is no person %d", id)
}
