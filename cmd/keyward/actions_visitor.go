package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/admin"
)

type visitorCommands struct {
	Invite visitorInviteCommand `cmd:"" help:"Add a visitor with their doors and keys, and print their pass."`
	List   visitorListCommand   `cmd:"" help:"List visitors, newest first."`
	Pass   visitorPassCommand   `cmd:"" help:"Print a new pass, and revoke the old one."`
	Extend visitorExtendCommand `cmd:"" help:"Move the end of a visit. The pass keeps working."`
	End    visitorEndCommand    `cmd:"" help:"End a visit now."`
}

// passFlags say what becomes of a new pass.
type passFlags struct {
	QR     string `name:"qr" help:"Write the QR code to this new PNG file." placeholder:"FILE"`
	NoMail bool   `help:"Do not mail the pass, even if the visitor has an address."`
	waitFlag
}

type visitorInviteCommand struct {
	Name  string           `arg:"" help:"The visitor's name."`
	Host  string           `required:"" help:"The id or name of the person who is told of the first use." placeholder:"PERSON"`
	Door  []string         `sep:"none" help:"A door's id or name. Repeat it for more." placeholder:"DOOR"`
	Key   []decision.KeyID `sep:"none" help:"A key's id. Repeat it for more." placeholder:"KEY"`
	From  string           `help:"When the visit starts (default: now)." placeholder:"TIME"`
	Until string           `help:"When it ends: 2h, 2027-03-01 (that day counts) or \"2027-03-01 16:00\" (default: with its first day)." placeholder:"TIME"`
	Email string           `help:"Mail the pass to this address." placeholder:"ADDRESS"`
	passFlags
}

func (c *visitorInviteCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		host, errHost := lookup.Person(o.Policy, c.Host)
		from, errFrom := o.bound(c.From)
		until, errUntil := o.bound(c.Until)
		in := admin.Invitation{Name: c.Name, Email: c.Email, Host: host.ID, ValidFrom: from, ValidUntil: until, Keys: c.Key}
		failures := []error{errHost, errFrom, errUntil}
		for _, name := range c.Door {
			door, err := lookup.Door(o.Policy, name)
			in.Doors, failures = append(in.Doors, door.ID), append(failures, err)
		}
		if err := errors.Join(failures...); err != nil {
			return err
		}
		return c.makePass(app, o, admin.Invite(in))
	})
}

// makePass prints the pass on standard output, and all else on standard error.
func (f passFlags) makePass(app *app, o console, edit admin.Edit) error {
	result, err := o.admin.Apply(app.ctx, o.who, edit)
	if err != nil {
		return err
	}
	pass := result.Pass
	if err := o.Pass(pass); err != nil {
		return err
	}
	about := fmt.Sprintf("The visitor's number is %d.", pass.Visit.ID)
	if !f.NoMail && o.admin.MailPass(app.ctx, &result) {
		about += " The pass has been mailed."
	}
	if f.QR != "" {
		if err := writeQR(f.QR, pass); err != nil {
			result.Warnings = append(result.Warnings, "the QR code was not written: "+err.Error())
		}
	}
	o.Out = app.stderr
	if err := o.warnings(result.Warnings); err != nil {
		return err
	}
	return f.followCode(app, o, pass.Code.ID, about)
}

func writeQR(path string, pass admin.Pass) error {
	picture, err := pass.PNG()
	if err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(picture)
	return errors.Join(err, file.Close())
}

func (o console) warnings(warnings []string) error {
	for _, warning := range warnings {
		if err := o.Line("Warning: %s", warning); err != nil {
			return err
		}
	}
	return nil
}

type visitorListCommand struct {
	JSON bool `help:"Write one line of JSON for each visitor."`
}

func (c *visitorListCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		visits, err := o.admin.Visits(app.ctx, o.who, admin.VisitQuery{Window: admin.Everything()})
		if err != nil {
			return err
		}
		return o.Visits(visits.Items)
	})
}

type visitorArg struct {
	Visitor string `arg:"" help:"The visitor's number or name."`
}

func (v visitorArg) withVisitor(app *app, run func(console, decision.PersonID) error) error {
	return app.withConsole(false, func(o console) error {
		person, err := lookup.Person(o.Policy, v.Visitor)
		if err != nil {
			return err
		}
		if !o.Policy.IsVisitor(person.ID) {
			return fmt.Errorf("%s is no visitor (`keyward visitor list` has those)", o.Person(person.ID))
		}
		return run(o, person.ID)
	})
}

type visitorPassCommand struct {
	visitorArg
	passFlags
}

func (c *visitorPassCommand) Run(app *app) error {
	return c.withVisitor(app, func(o console, id decision.PersonID) error { return c.makePass(app, o, admin.ReplacePass(id, nil)) })
}

type visitorExtendCommand struct {
	visitorArg
	Until string `required:"" help:"The new end, as for invite." placeholder:"TIME"`
	waitFlag
}

func (c *visitorExtendCommand) Run(app *app) error {
	return c.withVisitor(app, func(o console, id decision.PersonID) error {
		until, err := o.bound(c.Until)
		if err != nil {
			return err
		}
		return c.changeVisit(app, o, admin.ExtendVisit(id, until, decision.Bound{}), fmt.Sprintf("The visit of %s lasts until %s.", o.Person(id), until))
	})
}

type visitorEndCommand struct {
	visitorArg
	waitFlag
}

func (c *visitorEndCommand) Run(app *app) error {
	return c.withVisitor(app, func(o console, id decision.PersonID) error {
		return c.changeVisit(app, o, admin.EndVisit(id), fmt.Sprintf("The visit of %s is ended.", o.Person(id)))
	})
}

// changeVisit makes an edit, and says that it holds once the gateways have confirmed it.
func (w waitFlag) changeVisit(app *app, o console, edit admin.Edit, done string) error {
	result, err := o.admin.Apply(app.ctx, o.who, edit)
	if err != nil {
		return err
	}
	if err := o.warnings(result.Warnings); err != nil {
		return err
	}
	var revision int64 // the latest, at the first look
	return w.follow(app, o, func() (progress, error) {
		confirmation, err := o.admin.Confirmation(app.ctx, o.who, revision)
		if revision = confirmation.Revision; confirmation.Pending() {
			return progress{confirmation, "Ordered, not yet confirmed."}, err
		}
		return progress{confirmation, done}, err
	})
}
