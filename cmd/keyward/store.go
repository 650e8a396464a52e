package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/keyward-project/keyward/internal/action"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/listing"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/store"
)

// commandLine is the name under which commands appear in the history.
const commandLine = "command line"

func (a *app) serverOptions() (server.Options, error) {
	cfg, err := a.config()
	if err != nil {
		return server.Options{}, err
	}
	return server.Configured(cfg, nil)
}

// store opens the configured database, which the caller closes.
func (a *app) store() (*store.Store, error) {
	options, err := a.serverOptions()
	if err != nil {
		return nil, err
	}
	return store.Open(a.ctx, options.Store())
}

var errNoSite = errors.New("this folder has neither a " + config.DefaultPath +
	" nor a database (name the site's configuration with --config, or use keywardctl with the package)")

// needSite fails in a folder that has no site. A lockdown or a backup would
// otherwise succeed there, on a new database that no server reads.
func (a *app) needSite() error {
	if a.configPath != "" {
		return nil
	}
	options, err := a.serverOptions()
	if err != nil {
		return err
	}
	for _, path := range []string{config.DefaultPath, filepath.Join(options.Dir, store.SQLiteFile)} {
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			return nil
		}
	}
	return errNoSite
}

// office is what a command works with: the open database, and a way to print.
type office struct {
	action.Actor
	listing.Printer
}

// inOffice runs a command against the configured database. A refusal is printed,
// and ends the command with the answer no.
func (a *app) inOffice(asJSON bool, run func(office) error) error {
	if err := a.needSite(); err != nil {
		return err
	}
	return a.inAnyOffice(asJSON, run)
}

// inAnyOffice is [app.inOffice] for a command that may be a new site's first.
func (a *app) inAnyOffice(asJSON bool, run func(office) error) error {
	db, err := a.store()
	if err != nil {
		return err
	}
	defer db.Close()
	policy, err := db.Policy(a.ctx)
	if err != nil {
		return err
	}
	s := office{action.Actor{Store: db, By: commandLine}, listing.Printer{Out: a.stdout, Policy: policy, JSON: asJSON}}
	err = run(s)
	if refusal, ok := errors.AsType[*action.RefusedError](err); ok {
		return errors.Join(s.Line("Refused: %s", refusal.Reason), errNo)
	}
	return err
}
