package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/server/store"
)

type importCommand struct {
	Path        string `arg:"" help:"A policy file, a folder or zip of tables, a workbook, a list of people, an .ics calendar, or - for standard input."`
	Resolution  string `help:"Set how rules combine: nearest or flat." placeholder:"NAME"`
	DryRun      bool   `help:"Change nothing, and show who would gain and lose what."`
	All         bool   `help:"With --dry-run or --source, list everyone who is affected."`
	Prune       bool   `help:"Remove what the file's lists leave out. Blocks and lockdowns stay."`
	Force       bool   `help:"With --prune, go on although a list is empty, or is the only one and matches nothing. With --source, disable even an unusual share."`
	Plan        string `help:"Import only if the site is still as it was for the dry run that printed this." placeholder:"ID"`
	Encoding    string `help:"The code page of files that are not Unicode, such as windows-1252." placeholder:"NAME"`
	Calendar    string `help:"The calendar that an .ics file fills (default: as the file is named)." placeholder:"NAME"`
	BadgeFormat string `help:"The format of card numbers that have none, such as em4100." placeholder:"NAME"`

	Source  string         `help:"Import a list of people as this source, which knows them by its own ids and remembers its mapping." placeholder:"NAME"`
	Missing source.Missing `help:"With --source, what becomes of its people whom the list leaves out: keep or disable (default: keep)." placeholder:"WHAT"`
	Map     []string       `sep:"none" help:"Say what a column holds, such as 'Pupil No=external_id'. Repeat it for several." placeholder:"HEADING=FIELD"`
	Ignore  []string       `sep:"none" help:"Leave a column out. Repeat it for several." placeholder:"HEADING"`
	Same    []string       `help:"Say that the row on a line is about this person, who is already there." placeholder:"LINE=ID"`
	New     []int          `help:"Say that the row on a line is about a new person." placeholder:"LINE"`
}

func (c *importCommand) Run(app *app) error {
	options, err := c.options(app)
	if err != nil {
		return err
	}
	upload := source.Upload{Source: c.Source, Missing: c.Missing, File: options}
	if err := upload.Check(); err != nil {
		return err
	}
	if c.Source != "" {
		return c.runAsSource(app, upload)
	}
	err = app.withConsole(false, func(o console) error {
		if c.DryRun {
			return c.preview(app, o)
		}
		file, err := c.read(app, o.Policy)
		if err != nil {
			return err
		}
		return o.applyImport(app, file)
	})
	if errors.Is(err, store.ErrNoSite) {
		return c.startSite(app)
	}
	return err
}

// startSite reads first, so that an unreadable file leaves no database behind.
func (c *importCommand) startSite(app *app) error {
	file, err := c.read(app, nil)
	if err != nil {
		return err
	}
	if !c.DryRun {
		return app.withConsoleOn(app.storeOrNew, false, func(o console) error { return o.applyImport(app, file) })
	}
	app.note([]string{"There is no database here yet, so the import would start a new site."})
	var report admin.ImportReport
	if report.Before, err = decision.New(decision.Policy{}); err != nil {
		return err
	}
	if report.Plan, err = file.Preview(report.Before); err != nil {
		return err
	}
	return c.printDryRun(app, report)
}

func (o console) applyImport(app *app, file *transfer.Source) error {
	report, err := o.admin.ImportAndReport(app.ctx, o.who, file)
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

func (c *importCommand) options(app *app) (transfer.Options, error) {
	mapping, err := tables.ParseMapping(c.Map, c.Ignore)
	answers, answersErr := transfer.ParseAnswers(c.Same, c.New)
	return transfer.Options{
		Resolution: decision.Resolution(c.Resolution), Encoding: c.Encoding, BadgeFormat: c.BadgeFormat, Mapping: mapping,
		Calendar: c.Calendar, Prune: c.Prune, Force: c.Force, Previewed: c.Plan, Answers: answers,
		Progress: func(p transfer.Progress) { fmt.Fprintln(app.stderr, p) },
	}, errors.Join(err, answersErr)
}

func (c *importCommand) read(app *app, began *decision.Engine) (*transfer.Source, error) {
	options, err := c.options(app)
	if err != nil {
		return nil, err
	}
	options.Began = began
	return c.readWith(app, options)
}

func (c *importCommand) readWith(app *app, options transfer.Options) (*transfer.Source, error) {
	if c.Path == "-" {
		return transfer.ReadUpload(app.stdin, "standard input", options)
	}
	return transfer.Read(c.Path, options)
}

func (c *importCommand) preview(app *app, o console) error {
	file, err := c.read(app, o.Policy)
	if err != nil {
		return err
	}
	report, err := o.admin.PreviewImport(app.ctx, o.who, file)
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
