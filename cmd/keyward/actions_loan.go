package main

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
)

type keyExtendCommand struct {
	Key decision.KeyID `arg:"" help:"The key's id."`
	Due string         `help:"When the key is due back: 2h (from now), \"2027-03-01 16:00\" or RFC 3339." placeholder:"TIME" required:""`
	ofLoan
	commented
}

func (c *keyExtendCommand) Run(app *app) error {
	return forPerson(app, nil, func(o console, _ decision.PersonID) (admin.Outcome, error) {
		due, err := o.future(c.Due)
		if err != nil {
			return admin.Outcome{}, err
		}
		return o.admin.Extend(app.ctx, o.who, c.Key, c.Loan, due, c.Comment)
	})
}

type keyUndoCommand struct {
	Key   decision.KeyID `arg:"" help:"The key's id."`
	Event int64          `help:"Refuse unless this is the event to undo, as events numbers it." placeholder:"ID"`
	commented
}

func (c *keyUndoCommand) Run(app *app) error {
	return forPerson(app, nil, func(o console, _ decision.PersonID) (admin.Outcome, error) {
		return o.admin.Undo(app.ctx, o.who, c.Key, c.Event, c.Comment)
	})
}

type keyImportLoansCommand struct {
	File     string   `arg:"" help:"A CSV file or a workbook with the columns key, holder, from and due."`
	DryRun   bool     `help:"Change nothing, and show what would become of each row."`
	Encoding string   `help:"The code page of a file that is not Unicode, such as windows-1252." placeholder:"NAME"`
	Ignore   []string `help:"A column to leave out. May be repeated." placeholder:"HEADING" sep:"none"`
}

func (c *keyImportLoansCommand) Run(app *app) error {
	content, err := os.Open(c.File)
	if err != nil {
		return err
	}
	defer content.Close()
	return app.withConsole(false, func(o console) error {
		file := admin.LoanFile{Content: content, Name: filepath.Base(c.File), Encoding: c.Encoding, Ignore: c.Ignore}
		result, err := o.admin.ImportLoans(app.ctx, o.who, file, c.DryRun)
		if err != nil {
			return err
		}
		if err := o.LoanImport(result, c.DryRun); err != nil || result.Count(admin.RowFaulty) > 0 {
			return errors.Join(err, errNo)
		}
		return nil
	})
}
