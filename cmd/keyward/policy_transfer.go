package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store"
)

type importCommand struct {
	Path        string `arg:"" help:"A policy file, a folder or zip of tables, a workbook, a list of people, or - for standard input."`
	Resolution  string `help:"Set how rules combine: nearest or flat." placeholder:"NAME"`
	DryRun      bool   `help:"Change nothing, and show who would gain and lose what."`
	All         bool   `help:"With --dry-run, list everyone who is affected."`
	Prune       bool   `help:"Remove what the source's lists leave out. Blocks and lockdowns stay."`
	Force       bool   `help:"With --prune, go on although a list is empty, or is the only one and matches nothing."`
	Plan        string `help:"Import only if the site is still as it was for the dry run that printed this." placeholder:"ID"`
	Encoding    string `help:"The code page of files that are not Unicode, such as windows-1252." placeholder:"NAME"`
	BadgeFormat string `help:"The format of card numbers that have none, such as em4100." placeholder:"NAME"`
}

func (c *importCommand) Run(app *app) error {
	err := app.withConsole(false, func(o console) error {
		if c.DryRun {
			return c.preview(app, o)
		}
		source, err := c.read(app, o.Policy)
		if err != nil {
			return err
		}
		return o.applyImport(app, source)
	})
	if errors.Is(err, store.ErrNoSite) {
		return c.startSite(app)
	}
	return err
}

// startSite reads first, so that an unreadable source leaves no database behind.
func (c *importCommand) startSite(app *app) error {
	source, err := c.read(app, nil)
	if err != nil {
		return err
	}
	if !c.DryRun {
		return app.withConsoleOn(app.storeOrNew, false, func(o console) error { return o.applyImport(app, source) })
	}
	app.note([]string{"There is no database here yet, so the import would start a new site."})
	var report admin.ImportReport
	if report.Before, err = decision.New(decision.Policy{}); err != nil {
		return err
	}
	if report.Plan, err = source.Preview(report.Before); err != nil {
		return err
	}
	return c.printDryRun(app, report)
}

func (o console) applyImport(app *app, source *transfer.Source) error {
	report, err := o.admin.ImportAndReport(app.ctx, o.who, source)
	if err != nil {
		return err
	}
	return printImport(app, report)
}

func printImport(app *app, report admin.ImportReport) error {
	err := report.Print(app.stdout)
	app.note(report.Logins)
	for _, warning := range report.Warnings {
		fmt.Fprintln(app.stderr, "warning:", warning)
	}
	return err
}

func (c *importCommand) read(app *app, began *decision.Engine) (*transfer.Source, error) {
	options := transfer.Options{
		Resolution: decision.Resolution(c.Resolution), Encoding: c.Encoding, BadgeFormat: c.BadgeFormat,
		Prune: c.Prune, Force: c.Force, Previewed: c.Plan, Began: began,
		Progress: func(p transfer.Progress) { fmt.Fprintln(app.stderr, p) },
	}
	if c.Path == "-" {
		return transfer.ReadUpload(app.stdin, "standard input", options)
	}
	return transfer.Read(c.Path, options)
}

func (c *importCommand) preview(app *app, o console) error {
	source, err := c.read(app, nil)
	if err != nil {
		return err
	}
	report, err := o.admin.PreviewImport(app.ctx, o.who, source)
	switch {
	case err == nil:
		return c.printDryRun(app, report)
	case report.Plan != nil:
		return errors.Join(report.Print(app.stdout), err)
	}
	return err
}

func (c *importCommand) printDryRun(app *app, report admin.ImportReport) error {
	if err := printImport(app, report); err != nil {
		return err
	}
	if err := c.printImpacts(app, report); err != nil {
		return err
	}
	_, err := fmt.Fprintln(app.stdout, "This was a dry run: nothing was changed.")
	if report.Change.Len() > 0 {
		app.note([]string{"To import this only if the site has not changed meanwhile, pass --plan " + report.Version(report.Before) + "."})
	}
	return err
}

// printImpacts does not say that nobody loses anything while a warning says otherwise.
func (c *importCommand) printImpacts(app *app, report admin.ImportReport) error {
	before, after := report.Before, report.After
	if len(report.Warnings) > 0 && !mayHaveImpact(app, before, after) {
		_, err := fmt.Fprintln(app.stdout, "The rules give everyone what they did before, but see the warnings.")
		return err
	}
	limit := 20
	if c.All {
		limit = 0
	}
	return analysis.PrintImpacts(app.stdout, before, after, analysis.Impacts(app.ctx, before, after, time.Now()), limit)
}

// mayHaveImpact is also true after an error, which printing the impacts reports.
func mayHaveImpact(app *app, before, after *decision.Engine) bool {
	for range analysis.Impacts(app.ctx, before, after, time.Now()) { //nolint:errcheck // see above
		return true
	}
	return false
}

type exportCommand struct {
	Path string `arg:"" help:"A .yaml, .json, .xlsx or .zip file, a folder for tables, a .csv file for the people alone, or - for standard output."`
}

func (c *exportCommand) Run(app *app) error {
	engine, err := app.policy()
	if err != nil {
		return err
	}
	return writePolicy(app, c.Path, engine)
}

func writePolicy(app *app, path string, engine *decision.Engine) error {
	if path == "-" {
		return transfer.Write(app.stdout, engine, transfer.YAML)
	}
	return transfer.Export(path, engine)
}
