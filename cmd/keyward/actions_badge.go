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
	if _, err := decision.ParseBadge(b.Badge); err != nil {
		return err
	}
	return b.follow(app, o, func() (progress, error) {
		state, err := o.admin.BlockState(app.ctx, o.who, b.Badge)
		return progress{state.Confirmation, state.Headline() + " The badge belongs to " + cmp.Or(o.Person(state.Owner), "nobody") + "."}, err
	})
}

type badgeBlockCommand struct {
	badgeArgument
	commented
}

func (c *badgeBlockCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		if _, err := o.admin.Apply(app.ctx, o.who, admin.BlockBadge(c.Badge, c.Comment)); err != nil {
			return err
		}
		return c.confirm(app, o)
	})
}

type badgeUnblockCommand struct{ badgeArgument }

func (c *badgeUnblockCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		if _, err := o.admin.Apply(app.ctx, o.who, admin.UnblockBadge(c.Badge)); err != nil {
			return err
		}
		return c.confirm(app, o)
	})
}

type badgeStatusCommand struct{ badgeArgument }

func (c *badgeStatusCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error { return c.confirm(app, o) })
}
