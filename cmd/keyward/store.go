package main

import (
	"errors"

	"github.com/keyward-project/keyward/internal/action"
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

// office is what a command works with: the open database, and a way to print.
type office struct {
	action.Actor
	listing.Printer
}

// inOffice runs a command against the configured database. A refusal is printed,
// and ends the command with the answer no.
func (a *app) inOffice(asJSON bool, run func(office) error) error {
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
