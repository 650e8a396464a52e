package main

import (
	"cmp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
)

type badgeCommands struct {
	Block   badgeBlockCommand   `cmd:"" help:"Bar a badge everywhere."`
	Unblock badgeUnblockCommand `cmd:"" help:"Lift the block of a badge."`
	Status  badgeStatusCommand  `cmd:"" help:"Say whether a badge is blocked, and which gateways have confirmed that."`
}

type badgeArgument struct {
	Badge string `arg:"" help:"The badge, as em4100:0009357203."`
	waitFlag
}

func (b badgeArgument) confirm(app *app, o console) error {
	badge, err := decision.ParseBadge(b.Badge)
	if err != nil {
		return err
	}
	owner := "The badge belongs to " + cmp.Or(o.Person(o.Policy.Identify(badge).Person), "nobody") + "."
	return b.follow(app, o, func(r *admin.Rollout) (progress, error) {
		c, err := r.OfRecord(app.ctx, admin.BlockRef(badge))
		var state string
		switch _, blocked := r.Policy.Block(badge); {
		case c.Revision == 0:
			state = "It has never been blocked."
		case blocked && c.Pending():
			state = "Block ordered, not yet confirmed."
		case blocked && !c.Confirmed:
			state = "Blocked on the server alone, since it has no gateway."
		case blocked:
			state = "Blocked."
		case c.Pending():
			state = "Unblocking ordered, not yet confirmed."
		default:
			state = "Unblocked."
		}
		return progress{c, state + " " + owner}, err
	})
}

type badgeBlockCommand struct {
	badgeArgument
	commented
}

func (c *badgeBlockCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		if _, err := o.Block(app.ctx, c.Badge, c.Comment); err != nil {
			return err
		}
		return c.confirm(app, o)
	})
}

type badgeUnblockCommand struct{ badgeArgument }

func (c *badgeUnblockCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		if err := o.Unblock(app.ctx, c.Badge); err != nil {
			return err
		}
		return c.confirm(app, o)
	})
}

type badgeStatusCommand struct{ badgeArgument }

func (c *badgeStatusCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error { return c.confirm(app, o) })
}
