package main

import (
	"cmp"
	"errors"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/admin"
)

type keyReserveCommand struct {
	Key    string `arg:"" help:"The key's id. With --pool, leave it out."`
	Person string `arg:"" optional:"" help:"The person's id or name."`
	Pool   string `help:"Reserve any key of this key group." placeholder:"GROUP"`
	From   string `help:"When the period begins (default: now)." placeholder:"TIME"`
	Until  string `help:"When it ends: 2h (after it begins), \"2027-03-01 16:00\" or RFC 3339." placeholder:"TIME" required:""`
	Weeks  int    `help:"Reserve the same times in so many weeks in a row." default:"1" placeholder:"N"`
}

func (c *keyReserveCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		wanted, err := c.wanted(o)
		if err != nil {
			return err
		}
		made, err := o.admin.ReserveWeekly(app.ctx, o.who, wanted, c.Weeks)
		if err != nil {
			return err
		}
		for _, r := range made {
			standIn := ""
			if r.Pool != 0 {
				standIn = ", or another of its pool,"
			}
			err := o.Line("Reservation %d keeps key %s%s for %s from %s until %s.",
				r.ID, r.Key, standIn, o.Person(r.Person), lookup.FormatTime(o.Policy, r.From), lookup.FormatTime(o.Policy, r.Until))
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (c *keyReserveCommand) wanted(o console) (decision.Reservation, error) {
	if (c.Pool == "") == (c.Person == "") {
		return decision.Reservation{}, errors.New("name a key and a person, or --pool GROUP and a person")
	}
	person, errPerson := lookup.Person(o.Policy, cmp.Or(c.Person, c.Key))
	from, errFrom := o.future(c.From)
	until, errUntil := lookup.ParseTime(c.Until, cmp.Or(from, time.Now()).In(o.Policy.Location()), lookup.Ahead)
	r, err := decision.Reservation{Person: person.ID, From: from, Until: until}, errors.Join(errPerson, errFrom, errUntil)
	if c.Pool == "" {
		r.Key = decision.KeyID(c.Key)
		return r, err
	}
	pool, errPool := lookup.Group(o.Policy, decision.KindKeyGroup, c.Pool)
	r.Pool = pool.ID
	return r, errors.Join(errPool, err)
}

type keyUnreserveCommand struct {
	Reservation decision.ReservationID `arg:"" help:"The reservation's id."`
	Series      bool                   `help:"Also withdraw the rest of its weekly series."`
}

func (c *keyUnreserveCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		withdraw, format := o.admin.Unreserve, "Reservation %d is withdrawn."
		if c.Series {
			withdraw, format = o.admin.UnreserveSeries, "Reservation %d and its series are withdrawn."
		}
		if err := withdraw(app.ctx, o.who, c.Reservation); err != nil {
			return err
		}
		return o.Line(format, c.Reservation)
	})
}

type keyIssueAnyCommand struct {
	Pool   string `arg:"" help:"The key group's id or name."`
	Person string `arg:"" help:"The person's id or name."`
	commented
}

func (c *keyIssueAnyCommand) Run(app *app) error {
	return forPerson(app, &c.Person, func(o console, person decision.PersonID) (admin.Outcome, error) {
		pool, err := lookup.Group(o.Policy, decision.KindKeyGroup, c.Pool)
		if err != nil {
			return admin.Outcome{}, err
		}
		return o.admin.CheckOutAny(app.ctx, o.who, pool.ID, admin.Loan{Person: person, Comment: c.Comment})
	})
}
