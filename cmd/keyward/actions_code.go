package main

import (
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/admin"
)

type codeCommands struct {
	Create codeCreateCommand `cmd:"" help:"Make a code that a person types in place of a badge, and print it."`
	List   codeListCommand   `cmd:"" help:"List codes, without their digits."`
	Revoke codeRevokeCommand `cmd:"" help:"End a code everywhere."`
}

type codeCreateCommand struct {
	Person string `arg:"" help:"The person's id or name."`
	From   string `help:"When it starts to work (default: now)." placeholder:"TIME"`
	Until  string `help:"When it ends: 2h, 2027-03-01 (that day counts), \"2027-03-01 16:00\" or RFC 3339 (default: it lasts 7 days)." placeholder:"TIME"`
	Uses   *int   `help:"How many times it opens (default: any number)." placeholder:"N"`
	waitFlag
}

func (c *codeCreateCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		person, errPerson := lookup.Person(o.Policy, c.Person)
		terms, errTerms := c.terms(o)
		if err := errors.Join(errPerson, errTerms); err != nil {
			return err
		}
		result, err := o.admin.Apply(app.ctx, o.who, admin.AddCode(person.ID, terms))
		if err != nil {
			return err
		}
		code := result.Code
		if err := o.Line("%s", code.Digits); err != nil {
			return err
		}
		o.Out = app.stderr // The code stands alone on standard output.
		if err := o.warnings(result.Warnings); err != nil {
			return err
		}
		return c.followCode(app, o, code.ID, fmt.Sprintf("Code %d is for %s until %s.", code.ID, o.Person(person.ID), code.ValidUntil))
	})
}

func (c *codeCreateCommand) terms(o console) (terms admin.CodeTerms, err error) {
	if c.Uses != nil {
		if terms.Uses = *c.Uses; terms.Uses < 1 {
			return terms, errors.New("--uses must be 1 or more (leave it out for any number)")
		}
	}
	if terms.ValidFrom, err = o.bound(c.From); err != nil {
		return terms, err
	}
	terms.ValidUntil, err = o.bound(c.Until)
	return terms, err
}

// bound reads a date as that whole day, and any other time as its minute on the site's clock.
func (o console) bound(text string) (decision.Bound, error) {
	if bound, err := decision.ParseBound(text); err == nil || text == "" {
		return bound, nil
	}
	t, err := o.future(text)
	return decision.BoundOf(t.In(o.Policy.Location())), err
}

// followCode prints what the gateways say of a code's latest change, and then a sentence about it.
func (w waitFlag) followCode(app *app, o console, id decision.CodeID, about string) error {
	return w.follow(app, o, func() (progress, error) {
		status, err := o.admin.Code(app.ctx, o.who, id)
		return progress{status.Confirmation, status.Headline() + " " + about}, err
	})
}

type codeListCommand struct {
	Person string `arg:"" optional:"" help:"Only this person's: their id or name."`
	JSON   bool   `help:"Write one line of JSON for each code."`
}

func (c *codeListCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		query := admin.CodeQuery{Window: admin.Everything()}
		if c.Person != "" {
			person, err := lookup.Person(o.Policy, c.Person)
			if err != nil {
				return err
			}
			query.Person = person.ID
		}
		codes, err := o.admin.Codes(app.ctx, o.who, query)
		if err != nil {
			return err
		}
		return o.Codes(codes.Items)
	})
}

type codeRevokeCommand struct {
	ID decision.CodeID `arg:"" help:"The code's number in the list, not its digits."`
	waitFlag
}

func (c *codeRevokeCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		code, known := o.Policy.Code(c.ID)
		if !known {
			// What was typed is not repeated: it may be a code's digits.
			return errors.New("there is no code with that number (`keyward code list` has the numbers, which are not the digits)")
		}
		if _, err := o.admin.Apply(app.ctx, o.who, admin.RevokeCode(c.ID)); err != nil {
			return err
		}
		return c.followCode(app, o, c.ID, "The code belongs to "+o.Person(code.Person)+".")
	})
}
