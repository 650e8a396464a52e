package main

import (
	"cmp"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/action"
	"github.com/keyward-project/keyward/internal/store"
	"github.com/keyward-project/keyward/sync/report"
)

type actionCommands struct {
	Key      keyCommands     `cmd:"" help:"Issue, return, hand over and reserve keys."`
	Unlock   unlockCommand   `cmd:"" help:"Unlock a door now."`
	Lockdown lockdownCommand `cmd:"" help:"Lock down the site or a door group, or lift that."`
	Badge    struct {
		Block   badgeBlockCommand   `cmd:"" help:"Bar a badge everywhere."`
		Unblock badgeUnblockCommand `cmd:"" help:"Lift the block of a badge."`
	} `cmd:"" help:"Block and unblock badges."`
}

// answerPatience is how long a command waits for a gateway to answer a durable request.
const answerPatience = 3 * time.Second

// conclude prints the outcome of an action, once a gateway has had time to answer.
func (o office) conclude(app *app, outcome action.Outcome) error {
	if sent := outcome.Request; sent != nil {
		patience := answerPatience
		if !sent.Expires.IsZero() {
			patience = report.UnlockLifetime
		}
		answered, err := action.Await(app.ctx, o.Store, sent.ID, patience)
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
	return o.Outcome(outcome)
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
	return app.inOffice(false, func(o office) error {
		door, err := action.FindDoor(o.Policy, c.Door)
		if err != nil {
			return err
		}
		request, err := o.Unlock(app.ctx, door.ID, c.Override, c.Comment)
		if err != nil {
			return err
		}
		return o.conclude(app, action.Outcome{Request: &request})
	})
}

type lockdownCommand struct {
	Start lockdownStartCommand `cmd:"" help:"Shut doors to all but the exempt groups."`
	Lift  lockdownLiftCommand  `cmd:"" help:"End a lockdown, also one that was set on a gateway."`
}

const wholeSite = "the whole site"

type lockdownScope struct {
	// DoorGroup is a pointer so that an empty argument cannot mean the whole site.
	DoorGroup *string `arg:"" optional:"" help:"The door group's id or name. Without it, the whole site."`
	commented
}

func (s lockdownScope) find(o office) (id decision.GroupID, name string, err error) {
	if s.DoorGroup == nil {
		return 0, wholeSite, nil
	}
	group, err := action.FindGroup(o.Policy, decision.KindDoorGroup, *s.DoorGroup)
	return group.ID, group.Name, err
}

type lockdownStartCommand struct {
	lockdownScope
	Exempt []string `help:"A group that keeps its access. May be repeated." placeholder:"GROUP" sep:"none"`
}

func (c *lockdownStartCommand) Run(app *app) error {
	return app.inOffice(false, func(o office) error {
		scope, name, err := c.find(o)
		if err != nil {
			return err
		}
		var exempt []decision.GroupID
		for _, text := range c.Exempt {
			group, err := action.FindGroup(o.Policy, decision.KindGroup, text)
			if err != nil {
				return err
			}
			exempt = append(exempt, group.ID)
		}
		if err := o.Lockdown(app.ctx, scope, exempt, c.Comment); err != nil {
			return err
		}
		return o.announce(app, "Locked down: "+name+".")
	})
}

type lockdownLiftCommand struct{ lockdownScope }

func (c *lockdownLiftCommand) Run(app *app) error {
	return app.inOffice(false, func(o office) error {
		scope, name, err := c.find(o)
		if err != nil {
			return err
		}
		if err := o.Lift(app.ctx, scope, c.Comment); err != nil {
			return err
		}
		change := []string{"Lockdown lifted: " + name + "."}
		for other := range o.Policy.Lockdowns() {
			if other.Active && other.DoorGroup != scope {
				group, _ := o.Policy.Group(decision.KindDoorGroup, other.DoorGroup)
				change = append(change, "Still locked down: "+cmp.Or(group.Name, wholeSite)+".")
			}
		}
		return o.announce(app, strings.Join(change, " "))
	})
}

// announce prints an urgent change to the policy, and where it cannot apply yet.
func (o office) announce(app *app, change string) error {
	if err := o.Line("%s", change); err != nil {
		return err
	}
	gateways, err := o.Store.Gateways(app.ctx)
	if err != nil {
		return err
	}
	return o.Unreached(gateways, time.Now())
}

type badgeBlockCommand struct {
	Badge string `arg:"" help:"The badge, as em4100:0009357203."`
	commented
}

func (c *badgeBlockCommand) Run(app *app) error {
	return app.inOffice(false, func(o office) error {
		owner, err := o.Block(app.ctx, c.Badge, c.Comment)
		if err != nil {
			return err
		}
		return o.announce(app, "Blocked. The badge belongs to "+cmp.Or(o.Person(owner), "nobody")+".")
	})
}

type badgeUnblockCommand struct {
	Badge string `arg:"" help:"The badge, as em4100:0009357203."`
}

func (c *badgeUnblockCommand) Run(app *app) error {
	return app.inOffice(false, func(o office) error {
		if err := o.Unblock(app.ctx, c.Badge); err != nil {
			return err
		}
		return o.announce(app, "Unblocked.")
	})
}
