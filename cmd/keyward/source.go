package main

import (
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/server/store"
)

type sourceCommands struct {
	List    sourceListCommand    `cmd:"" default:"withargs" help:"List the sources, and how each fares."`
	Show    sourceShowCommand    `cmd:"" help:"Show a source's last changes and faults, and what it waits for."`
	Run     sourceRunCommand     `cmd:"" help:"Read an LDAP directory now."`
	Approve sourceApproveCommand `cmd:"" help:"Make the run that waits because it disables an unusual share."`
	Reject  sourceRejectCommand  `cmd:"" help:"Discard the run that waits."`
	Answer  sourceAnswerCommand  `cmd:"" help:"Say whether a source's person or group is one that the site already has."`
	Rename  sourceRenameCommand  `cmd:"" help:"Give a source another name."`
	Delete  sourceDeleteCommand  `cmd:"" help:"Forget a source. Its people stay, as if they had been added by hand."`
}

func (o console) sources() *source.Service { return source.New(o.Store, o.admin, o.accounts) }

// runOptions are those of the flags --dry-run and --all.
func runOptions(dryRun, all bool) source.Options {
	if all {
		return source.Options{DryRun: dryRun, Window: admin.Everything()}
	}
	return source.Options{DryRun: dryRun, Window: admin.Window{Limit: 20}}
}

// printRun ends with the answer no if anything is left for the user to do.
func (o console) printRun(result source.Result, all bool) error {
	if err := o.SourceRun(result, all); err != nil {
		return err
	}
	if result.Waits() || len(result.Faults) > 0 {
		return errNo
	}
	return nil
}

// runAsSource imports a list of people as a source.
func (c *importCommand) runAsSource(app *app, upload source.Upload) error {
	read := func(options transfer.Options) (*transfer.Source, error) { return c.readWith(app, options) }
	err := app.withConsole(false, func(o console) error { return c.importAsSource(app, o, upload, read) })
	if !errors.Is(err, store.ErrNoSite) {
		return err
	}
	// An unreadable file must leave no database behind, and nor must a dry run.
	upload.File.AsSource = true
	file, err := read(upload.File)
	if err != nil {
		return err
	}
	return app.withNewSite(c.DryRun, func(o console) error {
		return c.importAsSource(app, o, upload, func(transfer.Options) (*transfer.Source, error) { return file, nil })
	})
}

func (c *importCommand) importAsSource(app *app, o console, upload source.Upload, read source.ReadFunc) error {
	upload.File.Began = o.Policy
	result, err := o.sources().RunFile(app.ctx, o.who, upload, read, runOptions(c.DryRun, c.All))
	if err != nil {
		return err
	}
	if !c.DryRun {
		return o.printRun(result, c.All)
	}
	if err := o.SourceRun(result, c.All); err != nil {
		return err
	}
	if len(result.Changes) > 0 {
		app.note([]string{"To import this only if it would still do just that, pass --plan " + result.Plan + "."})
	}
	return o.Line("This was a dry run: nothing was changed.")
}

type sourceListCommand struct{ jsonLines }

func (c *sourceListCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		list, err := o.sources().List(app.ctx, o.who)
		if err != nil {
			return err
		}
		return o.Sources(list)
	})
}

type sourceName struct {
	Name string `arg:"" help:"The source's name."`
}

type sourceShowCommand struct {
	sourceName
	jsonLines
}

func (c *sourceShowCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		status, err := o.sources().Get(app.ctx, o.who, c.Name)
		if err != nil {
			return err
		}
		waiting, err := o.sources().Waiting(app.ctx, o.who, c.Name, admin.Window{})
		if err != nil {
			return err
		}
		return o.Source(status, waiting)
	})
}

type sourceApproveCommand struct {
	sourceName
	Plan string `help:"Approve only the run for which source show printed this." placeholder:"ID"`
}

func (c *sourceApproveCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		result, err := o.sources().Approve(app.ctx, o.who, c.Name, source.Options{Approve: true, Previewed: c.Plan})
		if err != nil {
			return err
		}
		return o.SourceRun(result, false)
	})
}

type sourceRejectCommand struct{ sourceName }

func (c *sourceRejectCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		if err := o.sources().Reject(app.ctx, o.who, c.Name); err != nil {
			return err
		}
		return o.Line("The run is discarded.")
	})
}

type sourceAnswerCommand struct {
	sourceName
	Question string        `arg:"" help:"The question, such as person:1042, or all."`
	Choice   source.Choice `arg:"" enum:"same,new,skip" help:"same, new, or skip to leave them out."`
	ID       int64         `arg:"" optional:"" help:"With same, which of several people is meant."`
}

func (c *sourceAnswerCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		answers, err := c.answers(app, o)
		if err != nil {
			return err
		}
		result, err := o.sources().Approve(app.ctx, o.who, c.Name, source.Options{Answers: answers})
		if err != nil {
			return err
		}
		return o.SourceRun(result, false)
	})
}

// answers leaves a question with several candidates open when all are answered with same.
func (c *sourceAnswerCommand) answers(app *app, o console) (answers []source.Answer, err error) {
	if c.Question != "all" {
		return []source.Answer{{Question: c.Question, Choice: c.Choice, Candidate: c.ID}}, nil
	}
	if c.ID != 0 {
		return nil, fmt.Errorf("person %d cannot be the answer to all questions (name one question)", c.ID)
	}
	waiting, err := o.sources().Waiting(app.ctx, o.who, c.Name, admin.Window{})
	for _, q := range waiting.Questions {
		if c.Choice != source.Same || len(q.Candidates) == 1 {
			answers = append(answers, source.Answer{Question: q.ID, Choice: c.Choice})
		}
	}
	return answers, err
}

type sourceRenameCommand struct {
	sourceName
	NewName string `arg:"" help:"Its new name."`
}

func (c *sourceRenameCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		if err := o.sources().Rename(app.ctx, o.who, c.Name, c.NewName); err != nil {
			return err
		}
		return o.Line("Source %q is now %q.", c.Name, c.NewName)
	})
}

type sourceDeleteCommand struct{ sourceName }

func (c *sourceDeleteCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		if err := o.sources().Delete(app.ctx, o.who, c.Name); err != nil {
			return err
		}
		return o.Line("Source %q is deleted. Its people stay.", c.Name)
	})
}
