package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/server/admin"
)

type analysisCommands struct {
	Lint   lintCommand   `cmd:"" help:"Find slips in the policy, and rules that could be fewer. Exit 1 if there are any."`
	Ending endingCommand `cmd:"" help:"List the qualifications, memberships, rules and people that end soon."`
}

type endingCommand struct {
	Days int  `default:"30" help:"How many days after today to look."`
	JSON bool `help:"Print lines of JSON."`
}

func (c *endingCommand) Run(app *app) error {
	if c.Days < 0 || c.Days > admin.MaxEndingDays {
		return fmt.Errorf("--days must be from 0 to %d", admin.MaxEndingDays)
	}
	engine, err := app.policy()
	if err != nil {
		return err
	}
	endings := analysis.Endings(engine, time.Now(), c.Days)
	if c.JSON {
		return analysis.PrintJSON(app.stdout, slices.Values(endings))
	}
	return analysis.PrintEndings(app.stdout, endings, c.Days)
}

type lintCommand struct {
	JSON bool `help:"Print lines of JSON."`
}

func (c *lintCommand) Run(app *app) error {
	engine, err := app.policy()
	if err != nil {
		return err
	}
	findings, err := analysis.Lint(app.ctx, nil, engine, time.Now())
	switch {
	case err != nil:
	case c.JSON:
		err = analysis.PrintJSON(app.stdout, slices.Values(findings))
	default:
		err = analysis.PrintFindings(app.stdout, findings)
	}
	if err == nil && len(findings) > 0 {
		return errNo
	}
	return err
}

type generateCommand struct {
	Path   string `arg:"" default:"-" help:"Where to write, as for export (default: standard output)."`
	Seed   uint64 `default:"1" help:"The same seed gives the same policy."`
	People int    `default:"10000" help:"How many people."`
	Doors  int    `default:"1000" help:"How many doors."`
	Groups int    `default:"150" help:"How many groups of people."`
	Keys   int    `default:"100" help:"How many keys."`
}

func (c *generateCommand) Run(app *app) error {
	engine, err := sample.Engine(sample.Options{Seed: c.Seed, People: c.People, Doors: c.Doors, Groups: c.Groups, Keys: c.Keys})
	if err != nil {
		return err
	}
	return writePolicy(app, c.Path, engine)
}

type benchCommand struct {
	Duration time.Duration `default:"2s" help:"How long to measure."`
	Flags    questionFlags `embed:""`
}

func (c *benchCommand) Run(app *app) error {
	engine, err := app.policy()
	if err != nil {
		return err
	}
	speed, err := analysis.Measure(app.ctx, engine, c.Flags.moment(), c.Duration)
	switch {
	case err != nil:
		return err
	case c.Flags.JSON:
		return analysis.PrintJSON(app.stdout, slices.Values([]analysis.Speed{speed}))
	default:
		return speed.Print(app.stdout)
	}
}
