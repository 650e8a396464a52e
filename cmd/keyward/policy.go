package main

import (
	"errors"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
)

type policyCommands struct {
	Import importCommand  `cmd:"" help:"Add and update from a policy file, tables or a list of people, all or nothing."`
	Export exportCommand  `cmd:"" help:"Write the policy in a form that import reads."`
	Source sourceCommands `cmd:"" help:"List the sources of people, and settle what they wait for."`
	Check  checkCommand   `cmd:"" help:"Say whether a person may open a door or take a key, and why."`
	Doors  doorsCommand   `cmd:"" help:"List the doors that a person may open."`
	Who    whoCommand     `cmd:"" help:"List the people who may open a door or take a key."`

	Policy   analysisCommands `cmd:"" help:"Examine the policy: policy lint, policy ending."`
	Generate generateCommand  `cmd:"" help:"Write a sample policy of any size, for import."`
	Bench    benchCommand     `cmd:"" help:"Measure how fast this machine decides on the site's policy."`
}

// policy returns the stored policy as it is now.
func (a *app) policy() (*decision.Engine, error) {
	s, err := a.store()
	if err != nil {
		return nil, err
	}
	defer s.Close()
	return s.Policy(a.ctx)
}

// questionFlags are shared by the commands that ask the policy something.
type questionFlags struct {
	At   policyfile.Instant `help:"Answer for this time (RFC 3339) instead of now." placeholder:"TIME"`
	JSON bool               `help:"Print lines of JSON."`
}

func (f questionFlags) moment() decision.Moment {
	if at := time.Time(f.At); !at.IsZero() {
		return decision.At(at)
	}
	return decision.At(time.Now())
}

type targetArguments struct {
	Door string `arg:"" optional:"" help:"A door's id or name."`
	Key  string `help:"A key, instead of a door." placeholder:"ID"`
}

func (t targetArguments) find(app *app) (*decision.Engine, analysis.Target, error) {
	engine, err := app.policy()
	if err != nil {
		return nil, analysis.Target{}, err
	}
	target, err := analysis.FindTarget(engine, t.Door, t.Key)
	return engine, target, err
}

type checkCommand struct {
	Person string          `arg:"" help:"A person's id, name, e-mail address or badge."`
	Target targetArguments `embed:""`
	Flags  questionFlags   `embed:""`
}

func (c *checkCommand) Run(app *app) error {
	engine, target, err := c.Target.find(app)
	if err != nil {
		return err
	}
	verdict, err := analysis.WhyFor(engine, c.Person, target, c.Flags.moment())
	switch {
	case err != nil:
	case c.Flags.JSON:
		err = analysis.PrintJSON(app.stdout, slices.Values([]analysis.Verdict{verdict}))
	default:
		err = verdict.Print(app.stdout)
	}
	if err == nil && !verdict.Granted {
		return errNo
	}
	return err
}

type doorsCommand struct {
	Person string        `arg:"" optional:"" help:"A person's id, name or e-mail address."`
	All    bool          `help:"List the doors of everyone."`
	Flags  questionFlags `embed:""`
}

func (c *doorsCommand) Run(app *app) error {
	if c.All == (c.Person != "") {
		return errors.New("name either a person, or everyone with --all")
	}
	engine, err := app.policy()
	if err != nil {
		return err
	}
	list := analysis.AccessOfAll(engine, c.Flags.moment())
	if !c.All {
		person, err := lookup.Person(engine, c.Person)
		if err != nil {
			return err
		}
		list = slices.Values([]analysis.Access{analysis.AccessOf(engine, person.ID, c.Flags.moment())})
	}
	if c.Flags.JSON {
		return analysis.PrintJSON(app.stdout, list)
	}
	return analysis.PrintAccess(app.stdout, engine, list)
}

type whoCommand struct {
	Target   targetArguments `embed:""`
	WithKeys bool            `help:"With --json, add those who get in with a metal key, as the text does."`
	Flags    questionFlags   `embed:""`
}

func (c *whoCommand) Run(app *app) error {
	return app.withConsole(c.Flags.JSON, func(o console) error {
		target, err := analysis.FindTarget(o.Policy, c.Target.Door, c.Target.Key)
		if err != nil {
			return err
		}
		hasKeys := len(analysis.LocksOf(o.Policy).KeysTo(target.Door)) > 0
		if o.JSON && c.WithKeys && target.Key == "" || !o.JSON && hasKeys {
			return o.entrants(app, target.Door, c.Flags.moment())
		}
		grants := analysis.WhoCan(o.Policy, target, c.Flags.moment())
		if o.JSON {
			return analysis.PrintJSON(o.Out, grants)
		}
		return analysis.PrintGrants(o.Out, o.Policy, grants)
	})
}
