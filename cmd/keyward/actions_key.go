package main

import (
	"fmt"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/sync/event"
)

type keyCommands struct {
	Issue       keyIssueCommand       `cmd:"" aliases:"request" help:"Lend a desk key, or have a cabinet release one at the person's next badge."`
	IssueAny    keyIssueAnyCommand    `cmd:"" help:"Issue the least recently used free key of a pool."`
	Return      keyReturnCommand      `cmd:"" help:"Take back a desk key, or have a cabinet take one at the person's next badge."`
	HandOver    keyHandOverCommand    `cmd:"" help:"Move a key from its holder to another person."`
	Extend      keyExtendCommand      `cmd:"" help:"Move the due time of a key's loan."`
	Undo        keyUndoCommand        `cmd:"" help:"Take back a key's last issue, return, hand-over or loss, which was a mistake."`
	ImportLoans keyImportLoansCommand `cmd:"" help:"Record the loans that exist already, from a sheet."`
	Cancel      keyCancelCommand      `cmd:"" help:"Withdraw a person's request at a cabinet."`
	Lost        keyLostCommand        `cmd:"" help:"Mark a key as missing, which ends its loan."`
	Locks       keyLocksCommand       `cmd:"" help:"List the locks to change if a key is lost, and who has its copies."`
	Release     keyReleaseCommand     `cmd:"" help:"Give out a key against the rules, with an alarm. Needs --comment."`
	Reserve     keyReserveCommand     `cmd:"" help:"Keep a key, or any key of a pool, for a person for a period."`
	Unreserve   keyUnreserveCommand   `cmd:"" help:"Withdraw a reservation."`

	OutOfService keyOutOfServiceCommand `cmd:"" help:"Refuse a key to all but those who look after it."`
	InService    keyInServiceCommand    `cmd:"" help:"Put a key back in service."`
	Questions    keyQuestionsCommand    `cmd:"" help:"List the returns with open questions."`
	Answer       keyAnswerCommand       `cmd:"" help:"Answer the questions about a key's return, or correct the answers."`
}

type keyAndPerson struct {
	Key    decision.KeyID `arg:"" help:"The key's id."`
	Person string         `arg:"" help:"The person's id or name."`
}

// forPerson runs an action for the person with an id or name, or for zero if
// name is nil, and prints its outcome.
func forPerson(app *app, name *string, act func(console, decision.PersonID) (admin.Outcome, error)) error {
	return app.withConsole(false, func(o console) (err error) {
		var person decision.Person
		if name != nil {
			if person, err = lookup.Person(o.Policy, *name); err != nil {
				return err
			}
		}
		outcome, err := act(o, person.ID)
		if err != nil {
			return err
		}
		return o.conclude(app, outcome)
	})
}

// receipt tells the clerk where a desk key is after an event.
func (o console) receipt(e event.Event) string {
	switch kind := cabinet.EventType(e.Type); {
	case kind == cabinet.KeyMissing:
		return fmt.Sprintf("Key %s is marked as missing.", e.Key)
	case kind == cabinet.KeyUndone && e.Person == 0:
		return fmt.Sprintf("Key %s is as it was before: %s.", e.Key, e.Reason)
	case len(e.Asked) > 0:
		return fmt.Sprintf("Key %s is back: %s. It has questions, which `keyward key questions` lists.", e.Key, e.Reason)
	case kind == cabinet.KeyReturned || kind == cabinet.KeyFound:
		return fmt.Sprintf("Key %s is back: %s.", e.Key, e.Reason)
	case e.Due.IsZero():
		return fmt.Sprintf("Key %s is with %s.", e.Key, o.Person(e.Person))
	}
	return fmt.Sprintf("Key %s is with %s, due %s.", e.Key, o.Person(e.Person), lookup.FormatTime(o.Policy, e.Due))
}

func (o console) future(text string) (time.Time, error) {
	return lookup.ParseTime(text, time.Now().In(o.Policy.Location()), lookup.Ahead)
}

type loanFlags struct {
	keyAndPerson
	Approver []string `help:"A further person present, for a desk key that needs several. May be repeated." placeholder:"PERSON" sep:"none"`
	Due      string   `help:"When the key is due back: 2h, \"2027-03-01 16:00\" or RFC 3339." placeholder:"TIME"`
	commented
}

func (f loanFlags) lend(app *app, act func(console, admin.Loan) (admin.Outcome, error)) error {
	return forPerson(app, &f.Person, func(o console, person decision.PersonID) (_ admin.Outcome, err error) {
		loan := admin.Loan{Key: f.Key, Person: person, Comment: f.Comment}
		if loan.Due, err = o.future(f.Due); err != nil {
			return admin.Outcome{}, err
		}
		for _, name := range f.Approver {
			approver, err := lookup.Person(o.Policy, name)
			if err != nil {
				return admin.Outcome{}, err
			}
			loan.Approvers = append(loan.Approvers, approver.ID)
		}
		return act(o, loan)
	})
}

type keyIssueCommand struct {
	loanFlags
	atOnce
}

type atOnce struct {
	Now bool `help:"Open the cabinet's slot at once, for someone with no badge."`
}

func (c *keyIssueCommand) Run(app *app) error {
	return c.lend(app, func(o console, loan admin.Loan) (admin.Outcome, error) {
		if c.Now {
			request, err := o.admin.IssueNow(app.ctx, o.who, loan, admin.Attempt{})
			return admin.Outcome{Request: &request}, err
		}
		return o.admin.CheckOut(app.ctx, o.who, loan)
	})
}

// ofLoan names the loan that a command is meant for.
type ofLoan struct {
	Loan decision.LoanID `help:"Refuse unless the key is still on this loan, as keys --json shows it." placeholder:"ID"`
}

type keyHandOverCommand struct {
	loanFlags
	ofLoan
}

func (c *keyHandOverCommand) Run(app *app) error {
	return c.lend(app, func(o console, loan admin.Loan) (admin.Outcome, error) {
		return o.admin.HandOver(app.ctx, o.who, c.Loan, loan)
	})
}

type keyReturnCommand struct {
	Key    decision.KeyID `arg:"" help:"The key's id."`
	Person *string        `arg:"" optional:"" help:"Who brings it, if not its holder."`
	atOnce
	ofLoan
	commented
}

func (c *keyReturnCommand) Run(app *app) error {
	return forPerson(app, c.Person, func(o console, person decision.PersonID) (admin.Outcome, error) {
		if c.Now {
			request, err := o.admin.TakeBackNow(app.ctx, o.who, c.Loan, admin.Loan{Key: c.Key, Person: person, Comment: c.Comment}, admin.Attempt{})
			return admin.Outcome{Request: &request}, err
		}
		return o.admin.CheckIn(app.ctx, o.who, c.Key, c.Loan, person, c.Comment)
	})
}

type keyCancelCommand struct{ keyAndPerson }

func (c *keyCancelCommand) Run(app *app) error {
	return forPerson(app, &c.Person, func(o console, person decision.PersonID) (admin.Outcome, error) {
		return o.admin.Cancel(app.ctx, o.who, c.Key, person)
	})
}

type keyLostCommand struct {
	Key decision.KeyID `arg:"" help:"The key's id."`
	ofLoan
	commented
}

func (c *keyLostCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		outcome, err := o.admin.ReportLost(app.ctx, o.who, c.Key, c.Loan, c.Comment)
		if err != nil {
			return err
		}
		if err := o.admin.MendReservations(app.ctx, time.Now()); err != nil { // no server may be running to do that
			return err
		}
		if err := o.conclude(app, outcome); err != nil {
			return err
		}
		return o.lossOf(app, c.Key)
	})
}

type keyReleaseCommand struct {
	keyAndPerson
	commented
}

func (c *keyReleaseCommand) Run(app *app) error {
	return forPerson(app, &c.Person, func(o console, person decision.PersonID) (admin.Outcome, error) {
		return o.admin.OverrideKey(app.ctx, o.who, c.Key, person, c.Comment)
	})
}
