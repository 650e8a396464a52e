package main

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/sample"
)

type analysisCommands struct {
	Lint lintCommand `cmd:"" help:"Find slips in the policy, and rules that could be fewer. Exit 1 if there are any."`
}

type lintCommand struct {
	JSON bool `help:"Print lines of JSON."`
}

func (c *lintCommand) Run(app *app) error {
	engine, err := app.policy()
	if err != nil {
		return err
	}
	findings, err := analysis.Lint(app.ctx, engine, time.Now())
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
