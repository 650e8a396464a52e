package main

import (
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/internal/cli/output"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store"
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

// store opens the configured database, which the caller closes. It creates none:
// in a wrong folder a lockdown would then succeed, on a database that no server reads.
func (a *app) store() (*store.Store, error) {
	options, err := a.serverOptions()
	if err != nil {
		return nil, err
	}
	db, err := store.OpenExisting(a.ctx, options.Store())
	if errors.Is(err, store.ErrNoSite) {
		return nil, fmt.Errorf("%w (name the server's configuration with --config, or use keywardctl with the package; "+
			"a new site starts with `keyward run` or `keyward import`)", err)
	}
	return db, err
}

// storeOrNew is [app.store] for a command that may be a new site's first.
func (a *app) storeOrNew() (*store.Store, error) {
	options, err := a.serverOptions()
	if err != nil {
		return nil, err
	}
	return store.Open(a.ctx, options.Store())
}

// console is what a command works with: the open database, and a way to print.
type console struct {
	admin.Actor
	output.Printer
}

// withConsole runs a command against the configured database. A refusal is printed,
// and ends the command with the answer no.
func (a *app) withConsole(asJSON bool, run func(console) error) error {
	return a.withConsoleOn(a.store, asJSON, run)
}

// withConsoleOn is [app.withConsole] on the database that open returns.
func (a *app) withConsoleOn(open func() (*store.Store, error), asJSON bool, run func(console) error) error {
	db, err := open()
	if err != nil {
		return err
	}
	defer db.Close()
	policy, err := db.Policy(a.ctx)
	if err != nil {
		return err
	}
	s := console{admin.Actor{Store: db, By: commandLine}, output.Printer{Out: a.stdout, Policy: policy, JSON: asJSON}}
	err = run(s)
	if refusal, ok := errors.AsType[*admin.RefusedError](err); ok {
		return errors.Join(s.Line("Refused: %s", refusal.Reason), errNo)
	}
	return err
}
