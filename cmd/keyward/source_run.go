package main

import (
	"errors"
	"os"

	"github.com/keyward-project/keyward/internal/server/directory"
	"github.com/keyward-project/keyward/internal/server/store"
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
	run := func(o console) error {
		directories, err := directory.Open(app.ctx, o.Store, o.sources(), cfg)
		if err != nil {
			return err
		}
		result, err := directories.Sync(app.ctx, o.who, c.Name, runOptions(c.DryRun, c.All))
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
	}
	// A folder whose configuration has directories is no wrong folder.
	if err := app.withConsole(false, run); !errors.Is(err, store.ErrNoSite) || len(cfg.Directories) == 0 {
		return err
	}
	return app.withNewSite(c.DryRun, run)
}

// withNewSite runs a command on a new database, which after a dry run is not kept.
func (a *app) withNewSite(dryRun bool, run func(console) error) error {
	if !dryRun {
		return a.withConsoleOn(a.storeOrNew, false, run)
	}
	a.note([]string{"There is no database here yet, so this would start a new site."})
	dir, err := os.MkdirTemp("", "keyward")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	return a.withConsoleOn(func() (*store.Store, error) { return store.Open(a.ctx, store.Options{Dir: dir}) }, false, run)
}
