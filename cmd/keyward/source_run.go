package main

import (
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/directory"
	"github.com/keyward-project/keyward/internal/server/source"
)

type sourceRunCommand struct {
	sourceName
	DryRun bool `help:"Read the directory, and only show what would change."`
	All    bool `help:"List everyone who changes."`
}

func (c *sourceRunCommand) Run(app *app) error {
	cfg, err := app.config()
	if err != nil {
		return err
	}
	return app.withConsole(false, func(o console) error {
		directories, err := directory.Open(app.ctx, o.Store, o.sources(), cfg)
		if err != nil {
			return err
		}
		options := source.Options{DryRun: c.DryRun, Window: admin.Window{Limit: 20}}
		if c.All {
			options.Window = admin.Everything()
		}
		result, err := directories.Sync(app.ctx, o.who, c.Name, options)
		if err != nil {
			return err
		}
		if !c.DryRun {
			return o.printRun(result, c.All)
		}
		if err := o.SourceRun(result, c.All); err != nil {
			return err
		}
		return o.Line("This was a dry run: nothing was changed.")
	})
}
