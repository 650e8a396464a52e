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
	if c.DryRun {
		source, err := c.read(app, nil)
		if err != nil {
			return err
		}
		return c.preview(app, source)
	}
	s, err := app.store()
	if errors.Is(err, store.ErrNoSite) {
		return c.startSite(app)
	} else if err != nil {
		return err
	}
	defer s.Close()
	began, err := s.Policy(app.ctx)
	if err != nil {
		return err
	}
	source, err := c.read(app, began)
	if err != nil {
		return err
	}
	return applyImport(app, s, source)
}

// startSite reads first, so that an unreadable source leaves no database behind.
func (c *importCommand) startSite(app *app) error {
	source, err := c.read(app, nil)
	if err != nil {
		return err
	}
	s, err := app.storeOrNew()
	if err != nil {
		return err
	}
	defer s.Close()
	return applyImport(app, s, source)
}

func applyImport(app *app, s *store.Store, source *transfer.Source) error {
	var before *decision.Engine
	var plan *transfer.Plan
	err := app.editPeople(s, func(e *decision.Engine, next func(decision.Kind) int64) (_ decision.Change, err error) {
		before = e
		if plan, err = source.Plan(e, next); err != nil {
			return decision.Change{}, err
		}
		return plan.Change, nil
	})
	if refusal, ok := errors.AsType[*transfer.ForceError](err); ok {
		return errors.Join(err, app.faultsDespiteForce(s, refusal.Plan.After))
	}
	if err != nil {
		return err
	}
	if err := plan.Print(app.stdout); err != nil {
		return err
	}
	_, err = app.warnOfGateways(s, before, plan.After)
	return err
}

// warnOfGateways prints where a change does not fit the gateways' configurations,
// and reports whether there was anything.
func (a *app) warnOfGateways(db *store.Store, before, after *decision.Engine) (warned bool, err error) {
	gateways, err := db.Gateways(a.ctx)
	if err != nil {
		return false, err
	}
	warnings := admin.Warnings(gateways, before, after)
	for _, warning := range warnings {
		fmt.Fprintln(a.stderr, "warning:", warning)
	}
	return len(warnings) > 0, nil
}

// faultsDespiteForce says what would refuse a prune even with --force.
func (a *app) faultsDespiteForce(db *store.Store, after *decision.Engine) error {
	accounts, err := a.accounts(db)
	if err != nil {
		return err
	}
	before, err := db.Policy(a.ctx)
	if err != nil {
		return err
	}
	return errors.Join(accounts.KeepsLoans(a.ctx, before, after), accounts.KeepsARoot(a.ctx, before, after))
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

func (c *importCommand) preview(app *app, source *transfer.Source) error {
	engine, err := app.policy()
	if errors.Is(err, store.ErrNoSite) {
		app.note([]string{"There is no database here yet, so the import would start a new site."})
		engine, err = decision.New(decision.Policy{})
	}
	if err != nil {
		return err
	}
	plan, err := source.Preview(engine)
	if err != nil {
		return err
	}
	if err := plan.Print(app.stdout); err != nil {
		return err
	}
	if err := app.previewLogins(engine, plan.After); err != nil && !errors.Is(err, store.ErrNoSite) {
		return err
	}
	if err := c.printEffects(app, engine, plan.After); err != nil {
		return err
	}
	if plan.Change.Len() > 0 {
		app.note([]string{"To import this only if the site has not changed meanwhile, pass --plan " + plan.Version(engine) + "."})
	}
	return nil
}

// printEffects does not say that nobody loses anything while a warning says otherwise.
func (c *importCommand) printEffects(app *app, before, after *decision.Engine) error {
	db, err := app.store()
	if errors.Is(err, store.ErrNoSite) {
		return printDryRun(app, before, after, c.All)
	} else if err != nil {
		return err
	}
	defer db.Close()
	warned, err := app.warnOfGateways(db, before, after)
	if err != nil {
		return err
	}
	if !warned || mayHaveImpact(app, before, after) {
		return printDryRun(app, before, after, c.All)
	}
	_, err = fmt.Fprintln(app.stdout, "The rules give everyone what they did before, but see the warnings.\n"+dryRunEnd)
	return err
}

// mayHaveImpact is also true after an error, which printing the impacts reports.
func mayHaveImpact(app *app, before, after *decision.Engine) bool {
	for range analysis.Impacts(app.ctx, before, after, time.Now()) {
		return true
	}
	return false
}

const dryRunEnd = "This was a dry run: nothing was changed."

func printDryRun(app *app, before, after *decision.Engine, all bool) error {
	limit := 20
	if all {
		limit = 0
	}
	if err := analysis.PrintImpacts(app.stdout, before, after, analysis.Impacts(app.ctx, before, after, time.Now()), limit); err != nil {
		return err
	}
	_, err := fmt.Fprintln(app.stdout, dryRunEnd)
	return err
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
