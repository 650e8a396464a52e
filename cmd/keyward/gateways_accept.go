package main

import (
	"errors"

	"github.com/keyward-project/keyward/internal/server/admin"
)

const notAccepted = "Nothing has changed. Correct the policy if need be, then repeat this with --yes."

type gatewaysAcceptCommand struct {
	Name string `arg:"" optional:"" help:"The gateway's name."`
	All  bool   `help:"Every gateway that waits, in place of one."`
	Yes  bool   `help:"Accept. Without it, only show who would regain access."`
}

func (c *gatewaysAcceptCommand) Run(app *app) error {
	if c.All == (c.Name != "") {
		return errors.New("name one gateway, or give --all")
	}
	return app.withConsole(false, func(o console) error {
		if c.All {
			return c.acceptAll(app, o)
		}
		review, err := o.admin.ReviewKept(app.ctx, o.who, c.Name)
		if err != nil {
			return err
		}
		if err := o.review(review); err != nil {
			return err
		}
		if !c.Yes {
			return o.Line(notAccepted)
		}
		if err := o.admin.Accept(app.ctx, o.who, review); err != nil {
			return err
		}
		return o.Line("Gateway %q will take the server's policy.", c.Name)
	})
}

func (c *gatewaysAcceptCommand) acceptAll(app *app, o console) error {
	all, err := o.admin.ReviewAllKept(app.ctx, o.who)
	if err != nil {
		return err
	}
	if len(all.Reviews) == 0 {
		return o.Line("No gateway is waiting for the server's policy to be accepted.")
	}
	for _, review := range all.Reviews {
		if err := errors.Join(o.Line("At gateway %q:", review.Gateway), o.review(review), o.Line("")); err != nil {
			return err
		}
	}
	if !c.Yes {
		return o.Line(notAccepted)
	}
	accepted, err := o.admin.AcceptAll(app.ctx, o.who, all.Version)
	for _, name := range accepted {
		err = errors.Join(err, o.Line("Gateway %q will take the server's policy.", name))
	}
	return err
}

func (o console) review(r admin.Review) error {
	if err := o.Gains(r.Gains); err != nil || r.Hardware == 0 {
		return err
	}
	return o.Line("It would also get version %d of its hardware, in place of what it has from the server.", r.Hardware)
}
