package admin

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/internal/server/keystate"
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
	// Due replaces a desk key's own due time, unless it is zero.
	Due     time.Time
	Comment string
}

// Outcome is what came of an action on a key. Exactly one field is set.
type Outcome struct {
	// Event is the change of custody of a desk key, which has happened.
	Event *event.Event `json:"event,omitempty"`
	// Request is on its way to the gateway of the key's cabinet, which decides.
	Request *store.Request `json:"request,omitempty"`
}

// Issue lends a desk key now. For a cabinet's key it asks for the key to be
// released at the person's next badge.
func (a Actor) Issue(ctx context.Context, loan Loan) (Outcome, error) {
	return a.onKey(ctx, loan.Key, loan.Comment, func(c *desk) (Outcome, error) {
		if err := c.check(loan); err != nil {
			return Outcome{}, err
		}
		if c.key.Cabinet == "" {
			return c.record(c.Issue(loan.atDesk()))
		}
		if v := cabinet.CheckTake(c.Engine, c.Holdings, loan.Person, loan.Key, decision.At(c.Now)); !v.Granted {
			return Outcome{}, c.refusal(loan.Person, v)
		}
		return c.ask(ctx, report.Command{Action: report.CheckOut, Person: loan.Person})
	})
}

// Return takes back a desk key, issued or missing, now. For a cabinet's key it
// asks for the slot to open at the person's next badge. Person is who brings
// the key; zero means its holder.
func (a Actor) Return(ctx context.Context, key decision.KeyID, person decision.PersonID, comment string) (Outcome, error) {
	return a.onKey(ctx, key, comment, func(c *desk) (Outcome, error) {
		if person != 0 && person != c.holding.Holder {
			if err := needPeople(c.Engine, person); err != nil {
				return Outcome{}, err
			}
		}
		switch person = cmp.Or(person, c.holding.Holder); {
		case c.key.Cabinet == "":
			return c.record(c.Return(key, person))
		case person != 0: // the gateway may know of a loan that the server has yet to hear of
			return c.ask(ctx, report.Command{Action: report.CheckIn, Person: person})
		case c.holding.State == decision.Missing:
			return Outcome{}, invalid("nobody holds key %q, so say who brings it back", key)
		}
		return Outcome{}, c.refusal(0, cabinet.Verdict{Code: cabinet.CodeNotIssued, Reason: "the key is not out"})
	})
}

// HandOver moves a key to another person who may have it, and keeps its due
// time. It is refused unless from holds the key; zero means whoever does.
func (a Actor) HandOver(ctx context.Context, from decision.PersonID, loan Loan) (Outcome, error) {
	return a.onKey(ctx, loan.Key, loan.Comment, func(c *desk) (Outcome, error) {
		if err := c.check(loan); err != nil {
			return Outcome{}, err
		}
		from = cmp.Or(from, c.holding.Holder)
		if c.key.Cabinet == "" {
			return c.record(c.HandOver(from, loan.atDesk()))
		}
		if from == 0 {
			return Outcome{}, c.refusal(loan.Person, cabinet.Verdict{Code: cabinet.CodeNotIssued, Reason: "the key is not out"})
		}
		return c.ask(ctx, report.Command{Action: report.HandOver, Person: from, To: loan.Person})
	})
}

// Cancel withdraws a person's request to take or return a cabinet's key.
func (a Actor) Cancel(ctx context.Context, key decision.KeyID, person decision.PersonID) (Outcome, error) {
	return a.onKey(ctx, key, "", func(c *desk) (Outcome, error) {
		if err := c.check(Loan{Key: key, Person: person}); err != nil {
			return Outcome{}, err
		}
		if c.key.Cabinet == "" {
			return Outcome{}, invalid("key %q is issued at the desk, where nothing waits to be cancelled", key)
		}
		return c.ask(ctx, report.Command{Action: report.Cancel, Person: person})
	})
}

// ReportLost marks a desk key as missing now, which ends its loan. For a
// cabinet's key that is out, it asks the gateway to.
func (a Actor) ReportLost(ctx context.Context, key decision.KeyID, comment string) (Outcome, error) {
	return a.onKey(ctx, key, comment, func(c *desk) (Outcome, error) {
		if c.key.Cabinet != "" {
			return c.ask(ctx, report.Command{Action: report.ReportLost, Person: c.holding.Holder})
		}
		return c.record(c.ReportLost(key))
	})
}

// Release gives a key to a person against the rules or a lockdown, with an
// alarm. A cabinet's slot opens at once, or not at all.
func (a Actor) Release(ctx context.Context, key decision.KeyID, person decision.PersonID, reason string) (Outcome, error) {
	if err := checkOverride(reason); err != nil {
		return Outcome{}, err
	}
	return a.onKey(ctx, key, reason, func(c *desk) (Outcome, error) {
		switch err := c.check(Loan{Key: key, Person: person}); {
		case err != nil:
			return Outcome{}, err
		case c.key.Cabinet != "":
			return c.ask(ctx, report.Command{Action: report.Release, Person: person})
		}
		return c.record(c.EmergencyIssue(key, person))
	})
}

func (l Loan) atDesk() cabinet.Loan {
	return cabinet.Loan{Key: l.Key, Person: l.Person, Approvers: l.Approvers, Due: l.Due}
}

// desk is the lending desk with one key on it, inside the store's lock. That lock is
// why two clerks cannot issue one key.
type desk struct {
	cabinet.Desk
	actor   Actor
	tx      *store.Tx
	key     decision.Key
	holding decision.Holding
}

// onKey runs act in a transaction, and commits its refusal as it would its success.
func (a Actor) onKey(ctx context.Context, key decision.KeyID, comment string, act func(*desk) (Outcome, error)) (Outcome, error) {
	if err := checkComment(comment); err != nil {
		return Outcome{}, err
	}
	var outcome Outcome
	var refusal *cabinet.RefusedError
	err := a.Store.Update(ctx, func(tx *store.Tx) error {
		c, err := a.desk(ctx, tx, key, comment)
		if err != nil {
			return err
		}
		if err := c.checkLoan(); err != nil {
			return err
		}
		if outcome, err = act(c); errors.As(err, &refusal) {
			tx.Record(custody.ToJournal(refusal.Event))
			return nil
		}
		if err == nil && outcome.Event != nil {
			outcome.Event.Seq, err = tx.LastSeq(ctx)
		}
		return err
	})
	switch {
	case err != nil:
		return Outcome{}, err
	case refusal != nil:
		return Outcome{}, refuse(refusal.Event.Code, "%s", refusal.Event.Reason)
	}
	return outcome, nil
}

func (a Actor) desk(ctx context.Context, tx *store.Tx, id decision.KeyID, comment string) (*desk, error) {
	policy, err := tx.Policy(ctx)
	if err != nil {
		return nil, err
	}
	holdings, err := keystate.ByKey(tx.Holdings(ctx))
	if err != nil {
		return nil, err
	}
	c := &desk{
		Desk:  cabinet.Desk{Engine: policy, Holdings: holdings, Now: time.Now().UTC().Truncate(time.Millisecond), By: a.By, Comment: comment},
		actor: a, tx: tx, holding: holdings.Of(id),
	}
	// A key that was deleted while it was out can still come back.
	if c.key, err = needKey(policy, id); err != nil && c.holding.State == decision.Available {
		return nil, err
	}
	return c, nil
}

// checkLoan refuses an actor who means another loan than the key's present one.
func (c *desk) checkLoan() error {
	switch meant := c.actor.Loan; {
	case meant == "" || meant == c.holding.Loan():
		return nil
	case c.holding.State == decision.Issued:
		return refuse(cabinet.CodeLoanChanged, "the key has changed hands since you looked (see who has it now)")
	default:
		return refuse(cabinet.CodeLoanChanged, "that loan has already ended, and the key is %s", c.holding.State)
	}
}

func (c *desk) check(loan Loan) error {
	if _, err := needKey(c.Engine, loan.Key); err != nil {
		return err
	}
	if c.key.Cabinet != "" && (len(loan.Approvers) > 0 || !loan.Due.IsZero()) {
		return invalid("key %q is kept in cabinet %q, which takes the approvers' badges and sets the due time", loan.Key, c.key.Cabinet)
	}
	if len(loan.Approvers) > 2 {
		return invalid("a loan has at most 2 approvers")
	}
	return needPeople(c.Engine, append([]decision.PersonID{loan.Person}, loan.Approvers...)...)
}

func (c *desk) record(e cabinet.Event, err error) (Outcome, error) {
	if err != nil {
		return Outcome{}, err
	}
	recorded := custody.ToJournal(e)
	recorded.Gateway = store.ServerName
	c.tx.Record(recorded)
	return Outcome{Event: &recorded}, nil
}

func (c *desk) refusal(person decision.PersonID, v cabinet.Verdict) error {
	return &cabinet.RefusedError{Event: cabinet.Event{
		Time: c.Now, Type: cabinet.AccessDenied, Person: person, Key: c.holding.Key, Cabinet: c.key.Cabinet,
		Code: v.Code, Reason: v.Reason, Rule: v.Rule, By: c.By, Comment: c.Comment,
	}}
}

func (c *desk) ask(ctx context.Context, command report.Command) (Outcome, error) {
	command.Key, command.Comment, command.Loan = c.key.ID, c.Comment, c.actor.Loan
	// What is asked in the holder's name is for this loan, however long it waits.
	aboutLoan := command.Action == report.CheckIn || command.Action == report.HandOver || command.Action == report.ReportLost
	if aboutLoan && c.holding.State == decision.Issued && command.Person == c.holding.Holder {
		command.Loan = c.holding.Loan()
	}
	request, err := c.actor.send(ctx, c.tx, cabinetPlace(c.key.Cabinet), command)
	return Outcome{Request: &request}, err
}

func needKey(policy *decision.Engine, id decision.KeyID) (decision.Key, error) {
	key, ok := policy.Key(id)
	if !ok {
		return key, notFound("there is no key %q", id)
	}
	return key, nil
}

func needPeople(policy *decision.Engine, ids ...decision.PersonID) error {
	for _, id := range ids {
		if _, ok := policy.Person(id); !ok {
			return notFound("there is no person %d", id)
		}
	}
	return nil
}
