package main

import (
	"encoding/json"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/admin"
)

type lockdownCommand struct {
	Start  lockdownStartCommand  `cmd:"" help:"Shut doors to all but the exempt groups."`
	Lift   lockdownLiftCommand   `cmd:"" help:"End a lockdown, also one that was set on a gateway."`
	Status lockdownStatusCommand `cmd:"" help:"Show each gateway's confirmation of the lockdowns and lifts. Exit 1 if one is missing."`
}

type lockdownScope struct {
	// DoorGroup is a pointer so that an empty argument cannot mean the whole site.
	DoorGroup *string `arg:"" optional:"" help:"The door group's id or name. Without it, the whole site."`
	commented
	waitFlag
}

func (s lockdownScope) find(o console) (decision.GroupID, error) {
	if s.DoorGroup == nil {
		return 0, nil
	}
	group, err := lookup.Group(o.Policy, decision.KindDoorGroup, *s.DoorGroup)
	return group.ID, err
}

func (s lockdownScope) confirm(app *app, o console, doorGroup decision.GroupID) error {
	return s.follow(app, o, func() (progress, error) {
		l, err := o.admin.Lockdown(app.ctx, o.who, doorGroup)
		return progress{l.Confirmation, admin.Sentences(l.Headline().String(), l.Exemptions().String())}, err
	})
}

type lockdownStartCommand struct {
	lockdownScope
	Exempt        []string `help:"A group that keeps its access. May be repeated. Without it, a lockdown that is already ordered keeps its own." placeholder:"GROUP" sep:"none"`
	ReplaceExempt bool     `help:"Take the exemption from the groups that --exempt does not name."`
}

func (c *lockdownStartCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		scope, err := c.find(o)
		if err != nil {
			return err
		}
		var exempt []decision.GroupID
		for _, text := range c.Exempt {
			group, err := lookup.Group(o.Policy, decision.KindGroup, text)
			if err != nil {
				return err
			}
			exempt = append(exempt, group.ID)
		}
		order := o.admin.LockDown
		if c.ReplaceExempt {
			order = o.admin.ReplaceLockdown
		}
		if err := order(app.ctx, o.who, scope, exempt, c.Comment); err != nil {
			return err
		}
		return c.confirm(app, o, scope)
	})
}

type lockdownLiftCommand struct{ lockdownScope }

func (c *lockdownLiftCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		scope, err := c.find(o)
		if err != nil {
			return err
		}
		if err := o.admin.Lift(app.ctx, o.who, scope, c.Comment); err != nil {
			return err
		}
		return c.confirm(app, o, scope)
	})
}

type lockdownStatusCommand struct{ jsonLines }

func (c *lockdownStatusCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		states, err := o.admin.Lockdowns(app.ctx, o.who)
		if err != nil {
			return err
		}
		if len(states) == 0 && !c.JSON {
			return o.Line("The server has no lockdown. `keyward gateways` shows any that a gateway has of its own.")
		}
		for _, l := range states {
			if err := o.lockdown(l); err != nil {
				return err
			}
		}
		if slices.ContainsFunc(states, func(l admin.LockdownState) bool { return l.Confirmation.Pending() }) {
			return errNo
		}
		return nil
	})
}

func (o console) lockdown(l admin.LockdownState) error {
	if o.JSON {
		return json.NewEncoder(o.Out).Encode(l)
	}
	if err := o.Line("%s", admin.Sentences(l.Headline().String(), l.Exemptions().String())); err != nil {
		return err
	}
	for _, g := range l.Confirmation.Gateways {
		if err := o.Line("  %s", g); err != nil {
			return err
		}
	}
	return nil
}
