package admin

import (
	"cmp"
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// keyOperator is one key as the principal may operate it: as a clerk, in anyone's
// name, or else only in their own.
type keyOperator struct {
	view
	holder decision.PersonID
	loan   decision.LoanID
	clerk  bool
}

func (s *Service) keyOperator(ctx context.Context, who authz.Principal, key decision.KeyID) (keyOperator, error) {
	v, err := s.authorizeKeys(ctx, who, authz.Operate)
	if err != nil {
		return keyOperator{}, err
	}
	holdings, err := s.store.Holdings(ctx)
	if err != nil {
		return keyOperator{}, err
	}
	c := keyOperator{view: v, clerk: v.keyInScope(authz.Keys, authz.Operate, key)}
	for _, h := range holdings {
		if h.Key == key && h.State == decision.Issued {
			c.holder, c.loan = h.Holder, h.Loan()
		}
	}
	if c.clerk || who.CanOwn(authz.Operate) && (v.canUseKey(key) || v.isSelf(c.holder)) {
		return c, nil
	}
	if _, err := v.key(key); err != nil {
		return keyOperator{}, err
	}
	return keyOperator{}, outOfScope(authz.Keys, authz.Operate, "the key")
}

// actorOn returns the actor for the loan that the principal means. Someone who
// may act only as its holder means that loan, even if they name none.
func (s *Service) actorOn(c keyOperator, meant decision.LoanID) Actor {
	actor := s.actor(c.who)
	if actor.Loan = meant; meant == "" && !c.clerk {
		actor.Loan = c.loan
	}
	return actor
}

// needRightToActFor checks that the principal may act in the names of these people.
func (c keyOperator) needRightToActFor(people ...decision.PersonID) error {
	return each(people, func(id decision.PersonID) error {
		switch {
		case id == 0:
			return invalid("say who the person is")
		case c.isSelf(id):
			return nil
		case !c.clerk:
			return forbidden("you can do this only in your own name")
		case !c.borrowerInScope(authz.Operate, id):
			return notFound("there is no person %d", id)
		}
		return nil
	})
}

// needRightToSetTerms keeps borrowers from naming their own approvers and due time.
func (c keyOperator) needRightToSetTerms(loan Loan) error {
	if !c.clerk && (len(loan.Approvers) > 0 || !loan.Due.IsZero()) {
		return forbidden("only the desk names approvers or sets a due time")
	}
	return c.needRightToActFor(loan.Approvers...)
}

// showOutcome leaves people of other departments out of an outcome.
func (c keyOperator) showOutcome(outcome Outcome, err error) (Outcome, error) {
	if outcome.Request != nil {
		outcome.Request = new(c.showRequest(*outcome.Request))
	}
	if e := outcome.Event; e != nil && c.clerk {
		unknown := func(id decision.PersonID) bool { return !c.borrowerInScope(authz.Operate, id) }
		e.Others = slices.DeleteFunc(slices.Clone(e.Others), unknown)
		if unknown(e.Person) {
			e.Person = 0
		}
	}
	if e := outcome.Event; e != nil {
		e.Reason = c.redactReason(e.Reason)
	}
	return outcome, c.refusal(err)
}

// CheckOut lends a desk key now, or has a cabinet's key released at the next
// badge. Here and below, a person of zero is the principal's own.
func (s *Service) CheckOut(ctx context.Context, who authz.Principal, loan Loan) (Outcome, error) {
	c, err := s.keyOperator(ctx, who, loan.Key)
	if err != nil {
		return Outcome{}, err
	}
	loan.Person = cmp.Or(loan.Person, who.Person)
	if err := cmp.Or(c.needRightToActFor(loan.Person), c.needRightToSetTerms(loan)); err != nil {
		return Outcome{}, err
	}
	return c.showOutcome(s.actor(who).Issue(ctx, loan))
}

// Cancel withdraws a person's request to take or return a cabinet's key.
func (s *Service) Cancel(ctx context.Context, who authz.Principal, key decision.KeyID, person decision.PersonID) (Outcome, error) {
	c, err := s.keyOperator(ctx, who, key)
	if err != nil {
		return Outcome{}, err
	}
	person = cmp.Or(person, who.Person)
	if err := c.needRightToActFor(person); err != nil {
		return Outcome{}, err
	}
	return c.showOutcome(s.actor(who).Cancel(ctx, key, person))
}

// CheckIn takes back a desk key now, or has a cabinet's slot open at the next
// badge. Bringer is who brings the key; zero means its holder. Here and below,
// meant is as [Actor.Loan].
func (s *Service) CheckIn(
	ctx context.Context, who authz.Principal, key decision.KeyID, meant decision.LoanID, bringer decision.PersonID, comment string,
) (Outcome, error) {
	c, err := s.keyOperator(ctx, who, key)
	if err != nil {
		return Outcome{}, err
	}
	if !c.clerk {
		if !c.isSelf(c.holder) {
			return Outcome{}, forbidden("you do not hold this key (take it to the desk or its cabinet)")
		}
		bringer = cmp.Or(bringer, who.Person)
	}
	if bringer != 0 {
		if err := c.needRightToActFor(bringer); err != nil {
			return Outcome{}, err
		}
	}
	return c.showOutcome(s.actorOn(c, meant).Return(ctx, key, bringer, comment))
}

// HandOver moves a key from its holder to loan.Person. Holders may hand their
// own key to anyone whom the rules allow it.
func (s *Service) HandOver(ctx context.Context, who authz.Principal, meant decision.LoanID, loan Loan) (Outcome, error) {
	c, err := s.keyOperator(ctx, who, loan.Key)
	if err != nil {
		return Outcome{}, err
	}
	var from decision.PersonID
	switch {
	case loan.Person == 0:
		err = invalid("say who gets the key")
	case c.isSelf(c.holder):
		from = who.Person
	case c.clerk:
		err = c.needRightToActFor(loan.Person)
	default:
		err = forbidden("you do not hold this key")
	}
	if err := cmp.Or(err, c.needRightToSetTerms(loan)); err != nil {
		return Outcome{}, err
	}
	return c.showOutcome(s.actorOn(c, meant).HandOver(ctx, from, loan))
}

// Borrowers lists by name the people who may take a key now, for choosing whom
// to issue it or hand it over to. It is for the key's holder, and for the desk,
// which sees those in its scope. Search finds words in the name.
func (s *Service) Borrowers(ctx context.Context, who authz.Principal, key decision.KeyID, search string, w Window) (Page[Someone], error) {
	c, err := s.keyOperator(ctx, who, key)
	if err != nil {
		return Page[Someone]{}, err
	}
	if !c.clerk && !c.isSelf(c.holder) {
		return Page[Someone]{}, forbidden("you do not hold this key")
	}
	words, at := newSearch(search), decision.At(c.now)
	return pageByName(w, c.policy, func(p decision.Person) bool {
		return p.ID != c.holder && words.matches(p.Name) && c.policy.CheckKey(p.ID, key, at).Granted &&
			(!c.clerk || c.borrowerInScope(authz.Operate, p.ID))
	}, func(p decision.Person) Someone { return Someone{p.ID, p.Name} }), nil
}

// ReportLost marks a key as missing. Its holder may, and the desk.
func (s *Service) ReportLost(ctx context.Context, who authz.Principal, key decision.KeyID, meant decision.LoanID, comment string) (Outcome, error) {
	c, err := s.keyOperator(ctx, who, key)
	if err != nil {
		return Outcome{}, err
	}
	if !c.clerk && !c.isSelf(c.holder) {
		return Outcome{}, forbidden("you do not hold this key")
	}
	return c.showOutcome(s.actorOn(c, meant).ReportLost(ctx, key, comment))
}

// OverrideKey gives a key to a person against the rules or a lockdown. It is
// for root alone, needs a reason, and raises an alarm. For a cabinet's key it
// waits for the gateway's answer.
func (s *Service) OverrideKey(ctx context.Context, who authz.Principal, key decision.KeyID, person decision.PersonID, reason string) (Outcome, error) {
	if err := needRoot(who); err != nil {
		return Outcome{}, err
	}
	if person = cmp.Or(person, who.Person); person == 0 {
		return Outcome{}, invalid("say who gets the key")
	}
	outcome, err := s.actor(who).Release(ctx, key, person, reason)
	if err != nil || outcome.Request == nil {
		return outcome, classify(err)
	}
	*outcome.Request, err = s.await(ctx, who, outcome.Request.ID, lockPatience)
	return outcome, err
}
