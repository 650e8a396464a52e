package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/reports"
)

type reportCommand struct {
	Name   string         `arg:"" optional:"" help:"The report. Without one, they are listed."`
	Since  string         `help:"From this time: 2h, 2027-03-01, \"2027-03-01 08:30\" or RFC 3339." placeholder:"TIME"`
	Until  string         `help:"Before this time." placeholder:"TIME"`
	Search string         `help:"Only the rows with these words." placeholder:"WORDS"`
	Format reports.Format `help:"One of csv, xlsx and pdf." enum:"csv,xlsx,pdf" default:"csv"`
}

func (c *reportCommand) Run(app *app) error {
	if c.Name == "" {
		return listReports(app)
	}
	if file, ok := app.stdout.(*os.File); ok && c.Format != reports.CSV && term.IsTerminal(int(file.Fd())) {
		return fmt.Errorf("a terminal cannot show this format (add > %s.%s)", c.Name, c.Format)
	}
	return app.withConsole(false, func(o console) error {
		now := time.Now().In(o.Policy.Location())
		since, errSince := lookup.ParseTime(c.Since, now, lookup.Ago)
		until, errUntil := lookup.ParseTime(c.Until, now, lookup.Ago)
		if err := errors.Join(errSince, errUntil); err != nil {
			return err
		}
		service := reports.New(o.Store, o.admin, o.accounts)
		table, err := service.Run(app.ctx, o.who, reports.Query{Report: c.Name, Since: since, Until: until, Search: c.Search})
		if err != nil {
			return err
		}
		for _, warning := range table.Warnings {
			fmt.Fprintln(app.stderr, warning)
		}
		return service.Write(app.ctx, app.stdout, table, c.Format)
	})
}

func listReports(app *app) error {
	for _, r := range reports.All() {
		if _, err := fmt.Fprintf(app.stdout, "%-14s %s\n", r.Name, r.Summary); err != nil {
			return err
		}
	}
	return nil
}
