package admin

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
)

// keyOperator is one key as the principal may operate it: as a clerk, in anyone's
// name, or else only in their own.
type keyOperator struct {
	view
	// holder is zero unless the key is out.
	holder decision.PersonID
	clerk  bool
}

// keyOperator fails unless the principal may operate the key in some way.
func (v view) keyOperator(h decision.Holding) (keyOperator, error) {
	o := keyOperator{view: v, clerk: v.keyInScope(authz.Keys, authz.Operate, h.Key)}
	if h.State == decision.Issued {
		o.holder = h.Holder
	}
	if o.clerk || v.who.CanOwn(authz.Operate) && (v.canUseKey(h.Key) || v.isSelf(o.holder)) {
		return o, nil
	}
	if _, err := v.key(h.Key); err != nil {
		return keyOperator{}, err
	}
	return keyOperator{}, outOfScope(authz.Keys, authz.Operate, locale.T("the key"))
}

// readKeyOperator is [view.keyOperator] for a caller that does not change who holds the key.
func (s *Service) readKeyOperator(ctx context.Context, who authz.Principal, key decision.KeyID) (keyOperator, error) {
	v, err := s.authorizeKeys(ctx, who, authz.Operate)
	if err != nil {
		return keyOperator{}, err
	}
	holdings, err := keystate.ByKey(s.store.HoldingsOf(ctx, key))
	if err != nil {
		return keyOperator{}, err
	}
	return v.keyOperator(holdings.Of(key))
}

// needRightToLoan checks that the principal is the key's holder, or a clerk.
func (o keyOperator) needRightToLoan() error {
	if !o.clerk && !o.isSelf(o.holder) {
		return forbidden("you do not hold this key")
	}
	return nil
}

// needRightToHandOver lets a holder choose anyone, and a clerk the people in their scope.
func (o keyOperator) needRightToHandOver(to decision.PersonID) error {
	switch {
	case to == 0:
		return invalid("say who gets the key")
	case o.clerk && !o.isSelf(o.holder):
		return o.needRightToActFor(to)
	}
	return o.needRightToLoan()
}

// needRightToActFor checks that the principal may act in the names of these people.
func (o keyOperator) needRightToActFor(people ...decision.PersonID) error {
	return each(people, func(id decision.PersonID) error {
		switch {
		case id == 0:
			return invalid("say who the person is")
		case o.isSelf(id):
			return nil
		case !o.clerk:
			return forbidden("you can do this only in your own name")
		case !o.borrowerInScope(authz.Operate, id):
			return notFound("there is no person %d", id)
		}
		return nil
	})
}

// needRightToSetTerms keeps borrowers from naming their own approvers and due time.
func (o keyOperator) needRightToSetTerms(loan Loan) error {
	if !o.clerk && (len(loan.Approvers) > 0 || !loan.Due.IsZero()) {
		return forbidden("only the desk names approvers or sets a due time")
	}
	return o.needRightToActFor(loan.Approvers...)
}

// showOutcome leaves people of other departments out of an outcome.
func (o keyOperator) showOutcome(outcome Outcome) Outcome {
	e := outcome.Event
	if e == nil {
		return Outcome{Request: new(o.showRequest(*outcome.Request))}
	}
	if o.clerk {
		hidden := func(id decision.PersonID) bool { return !o.borrowerInScope(authz.Operate, id) }
		e.Others = slices.DeleteFunc(slices.Clone(e.Others), hidden)
		if hidden(e.Person) {
			e.Person = 0
		}
	}
	e.Message, e.Reason = o.reader().Read(e.Message, e.Reason)
	return outcome
}
