package main

import (
	"time"

	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

type actionCommands struct {
	Key       keyCommands       `cmd:"" help:"Issue, return, hand over and reserve keys."`
	Unlock    unlockCommand     `cmd:"" help:"Unlock a door now."`
	Lockdown  lockdownCommand   `cmd:"" help:"Lock down the site or a door group, or lift that."`
	Badge     badgeCommands     `cmd:"" help:"Block and unblock badges."`
	Person    personCommands    `cmd:"" help:"Export or erase all that is held about a person."`
	Code      codeCommands      `cmd:"" help:"Make, list and revoke codes."`
	Labels    labelsCommand     `cmd:"" help:"List the codes for key tags, or print them as QR labels."`
	Receipt   receiptCommands   `cmd:"" help:"Make, fetch and check receipts for loans."`
	Stocktake stocktakeCommands `cmd:"" help:"Count the keys, and list the differences."`
	Visitor   visitorCommands   `cmd:"" help:"Invite visitors, and extend and end their visits."`
}

// answerTimeout is how long a command waits for a gateway to answer a durable request.
const answerTimeout = 3 * time.Second

// conclude prints the outcome of an action, once a gateway has had time to answer.
func (o console) conclude(app *app, outcome admin.Outcome) error {
	if sent := outcome.Request; sent != nil && sent.State == store.Pending {
		answered, err := o.admin.Await(app.ctx, o.who, sent.ID, answerTimeout)
		if err != nil {
			return err
		}
		outcome.Request = &answered
	}
	if outcome.Event != nil {
		return o.Line("%s", o.receipt(*outcome.Event))
	}
	if r := outcome.Request; r.State == store.Accepted && r.Action == report.CheckOut {
		return o.Line("Accepted by gateway %q: key %s is released when %s next badges.", r.Gateway, r.Key, o.Person(r.Person))
	}
	return o.Request(*outcome.Request)
}

type unlockCommand struct {
	Door     string `arg:"" help:"The door's id or name."`
	Override bool   `help:"Pass a lockdown or an interlock, with an alarm. Needs --comment."`
	commented
}

type commented struct {
	Comment string `help:"A note for the history." placeholder:"TEXT"`
}

func (c *unlockCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		door, err := lookup.Door(o.Policy, c.Door)
		if err != nil {
			return err
		}
		unlock := o.admin.Unlock
		if c.Override {
			unlock = o.admin.OverrideDoor
		}
		request, err := unlock(app.ctx, o.who, door.ID, c.Comment)
		if err != nil {
			return err
		}
		return o.Request(request)
	})
}
