package admin

import (
	"cmp"
	"context"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// Loan is a key going to a person.
type Loan struct {
	Key    decision.KeyID
	Person decision.PersonID
	// Approvers are the further people present, for a desk key that needs several.
	Approvers []decision.PersonID
	// Due replaces the key's own due time, unless it is zero.
	Due     time.Time
	Comment string
	// requested are the keys that cabinets have just been asked to release to the person.
	requested []decision.KeyID
}

// Outcome is what came of an action on a key. Exactly one field is set.
type Outcome struct {
	// Event is the change of custody of a desk key, which has happened.
	Event *event.Event `json:"event,omitempty"`
	// Request is on its way to the gateway of the key's cabinet, which decides.
	Request *store.Request `json:"request,omitempty"`
}

// CheckOut lends a desk key now, or has a cabinet's key released at the next
// badge. Here and below, a person of zero is the principal's own.
func (s *Service) CheckOut(ctx context.Context, who authz.Principal, loan Loan) (Outcome, error) {
	loan.Person = cmp.Or(loan.Person, who.Person)
	return s.atDesk(ctx, who, loan.Key, loan.Comment, func(d *desk) (Outcome, error) {
		if err := d.operator.needRightToActFor(loan.Person); err != nil {
			return Outcome{}, err
		}
		if err := d.checkTerms(loan); err != nil {
			return Outcome{}, err
		}
		d.countAsTaken(loan.Person, loan.requested)
		if d.key.Cabinet == "" {
			return d.record(d.Issue(loan.atDesk()))
		}
		if v := cabinet.CheckTake(d.Engine, d.Holdings, loan.Person, loan.Key, decision.At(d.Now)); !v.Granted {
			return Outcome{}, d.refusal(loan.Person, v)
		}
		if err := d.checkDue(loan); err != nil {
			return Outcome{}, err
		}
		return d.send(ctx, report.Command{Action: report.CheckOut, Person: loan.Person, Due: loan.Due})
	})
}

// Cancel withdraws a person's request to take or return a cabinet's key.
func (s *Service) Cancel(ctx context.Context, who authz.Principal, key decision.KeyID, person decision.PersonID) (Outcome, error) {
	person = cmp.Or(person, who.Person)
	return s.atDesk(ctx, who, key, "", func(d *desk) (Outcome, error) {
		if err := d.operator.needRightToActFor(person); err != nil {
			return Outcome{}, err
		}
		if err := d.checkTerms(Loan{Key: key, Person: person}); err != nil {
			return Outcome{}, err
		}
		if d.key.Cabinet == "" {
			return Outcome{}, invalid("key %q is issued at the desk, where nothing waits to be cancelled", key)
		}
		return d.send(ctx, report.Command{Action: report.Cancel, Person: person})
	})
}

// CheckIn takes back a desk key, issued or missing, now, or has a cabinet's slot
// open at the next badge. Bringer is who brings the key; zero means its holder.
//
// Here and below, meant is the loan that the principal saw, or empty. The request
// is refused once the key is on another, so that a stale form cannot end that one.
func (s *Service) CheckIn(
	ctx context.Context, who authz.Principal, key decision.KeyID, meant decision.LoanID, bringer decision.PersonID, comment string,
) (Outcome, error) {
	return s.atDesk(ctx, who, key, comment, func(d *desk) (Outcome, error) {
		if err := d.operator.needRightToLoan(); err != nil {
			return Outcome{}, locale.Errorf("%w (take it to the desk or its cabinet)", err)
		}
		if err := d.checkBringer(bringer); err != nil {
			return Outcome{}, err
		}
		if err := d.checkLoan(meant); err != nil {
			return Outcome{}, err
		}
		if err := d.adoptStranded(ctx); err != nil {
			return Outcome{}, err
		}
		switch person := cmp.Or(bringer, d.holding.Holder); {
		case d.key.Cabinet == "":
			return d.record(d.Return(key, person))
		case person != 0: // the gateway may know of a loan that the server has yet to hear of
			return d.send(ctx, report.Command{Action: report.CheckIn, Person: person, Loan: d.loanFor(person, meant)})
		case d.holding.State == decision.Missing:
			return Outcome{}, invalid("nobody holds key %q, so say who brings it back", key)
		}
		return Outcome{}, d.notOut(0)
	})
}

// HandOver moves a key from its holder to loan.Person, and keeps its due time unless
// someone else's reservation comes first. Holders may hand their own key to anyone whom the rules allow it.
func (s *Service) HandOver(ctx context.Context, who authz.Principal, meant decision.LoanID, loan Loan) (Outcome, error) {
	return s.atDesk(ctx, who, loan.Key, loan.Comment, func(d *desk) (Outcome, error) {
		if err := d.operator.needRightToHandOver(loan.Person); err != nil {
			return Outcome{}, err
		}
		if err := d.checkLoan(meant); err != nil {
			return Outcome{}, err
		}
		switch from, err := d.holding.Holder, d.checkTerms(loan); {
		case err != nil:
			return Outcome{}, err
		case d.key.Cabinet == "":
			return d.record(d.HandOver(from, loan.atDesk()))
		case from == 0:
			return Outcome{}, d.notOut(loan.Person)
		default:
			return d.sendHandOver(ctx, meant, loan)
		}
	})
}

// Borrowers lists by name the people who may take a key now, for choosing whom
// to issue it or hand it over to. It is for the key's holder, and for the desk,
// which sees those in its scope. text finds words in the name and, for the desk,
// the staff number.
func (s *Service) Borrowers(ctx context.Context, who authz.Principal, key decision.KeyID, text string, w Window) (Page[Someone], error) {
	o, err := s.readKeyOperator(ctx, who, key)
	if err != nil {
		return Page[Someone]{}, err
	}
	if err := o.needRightToLoan(); err != nil {
		return Page[Someone]{}, err
	}
	words, at := newPersonSearch(text), decision.At(o.now)
	return pageByName(w, o.view, words, func(p decision.Person) bool {
		if !o.clerk {
			p.StaffNumber = ""
		}
		return p.ID != o.holder && words.Matches(p.Name, p.StaffNumber) && o.policy.CheckKey(p.ID, key, at).Granted &&
			!o.isWithheld(key, p.ID) &&
			(!o.clerk || o.borrowerInScope(authz.Operate, p.ID))
	}, func(p decision.Person) Someone { return Someone{p.ID, p.Name} }), nil
}

// ReportLost marks a desk key as missing now, which ends its loan, or asks a
// cabinet's gateway to. Its holder may, and the desk.
func (s *Service) ReportLost(ctx context.Context, who authz.Principal, key decision.KeyID, meant decision.LoanID, comment string) (Outcome, error) {
	return s.atDesk(ctx, who, key, comment, func(d *desk) (Outcome, error) {
		if err := d.operator.needRightToLoan(); err != nil {
			return Outcome{}, err
		}
		if err := d.checkLoan(meant); err != nil {
			return Outcome{}, err
		}
		if err := d.adoptStranded(ctx); err != nil {
			return Outcome{}, err
		}
		if d.key.Cabinet == "" {
			return d.record(d.ReportLost(key))
		}
		return d.send(ctx, report.Command{Action: report.ReportLost, Person: d.holding.Holder, Loan: d.loanFor(d.holding.Holder, meant)})
	})
}

// OverrideKey gives a key to a person against the rules or a lockdown. It is
// for root alone, needs a reason, and raises an alarm. A cabinet's slot opens at
// once or not at all, so it waits for the gateway's answer.
func (s *Service) OverrideKey(ctx context.Context, who authz.Principal, key decision.KeyID, person decision.PersonID, reason string) (Outcome, error) {
	outcome, err := s.releaseKey(ctx, who, key, cmp.Or(person, who.Person), reason)
	if err == nil && outcome.Request != nil {
		*outcome.Request, err = s.await(ctx, who, outcome.Request.ID, unlockAnswerTimeout)
	}
	return outcome, err
}

func (s *Service) releaseKey(ctx context.Context, who authz.Principal, key decision.KeyID, person decision.PersonID, reason string) (Outcome, error) {
	if err := needRoot(who); err != nil {
		return Outcome{}, err
	}
	if person == 0 {
		return Outcome{}, invalid("say who gets the key")
	}
	if err := checkOverride(reason); err != nil {
		return Outcome{}, err
	}
	return s.atDesk(ctx, who, key, reason, func(d *desk) (Outcome, error) {
		if err := d.checkTerms(Loan{Key: key, Person: person}); err != nil {
			return Outcome{}, err
		}
		if d.key.Cabinet == "" {
			return d.record(d.EmergencyIssue(key, person))
		}
		return d.send(ctx, report.Command{Action: report.Release, Person: person})
	})
}
