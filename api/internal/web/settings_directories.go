package web

import (
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/source"
)

func (a *app) runDirectory(c *call) (reply, error) {
	name := c.r.PathValue("name")
	run, err := a.Directories.Sync(c.ctx, c.who, name, source.Options{})
	switch {
	case run.Unusual != nil:
		return done("The directory is read, and the run waits for approval.").to(sourcePath(name)), err
	case len(run.Changes) == 0:
		return done("The directory is read, and nobody has changed.").to(sourcePath(name)), err
	}
	return doneWith(len(run.Changes), "The directory is read, and %s person has changed.", "The directory is read, and %s people have changed.").to(sourcePath(name)), err
}

// tryDirectory shows what a run would do. Each page of it reads the directory again.
func (a *app) tryDirectory(c *call) (reply, error) {
	s, err := a.sourceOf(c)
	if err != nil {
		return nil, err
	}
	run, err := a.Directories.Sync(c.ctx, c.who, s.Name, source.Options{DryRun: true, Window: admin.Window{Limit: maxPreviewed}})
	if err != nil {
		return nil, err
	}
	return a.showRun(c, "settings-source-try", s, run)
}
