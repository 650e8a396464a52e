package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/internal/cli/output"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// commandLine is the name under which a restore appears in the history. It is that
// of [account.Accounts.Console], which needs the database that is being replaced.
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

// console is what a command works with. It changes things only through admin and
// accounts, as the principal who.
type console struct {
	Store    *store.Store
	admin    *admin.Service
	accounts *account.Accounts
	who      authz.Principal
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
	o, err := a.console(db)
	if err != nil {
		return err
	}
	o.JSON = asJSON
	err = run(o)
	if refusal, ok := errors.AsType[*admin.RefusedError](err); ok {
		return errors.Join(o.Line("Refused: %s", refusal.Reason), errNo)
	}
	return err
}

func (a *app) console(db *store.Store) (console, error) {
	accounts, err := a.accounts(db)
	if err != nil {
		return console{}, err
	}
	enroll := func(ctx context.Context, by, name string) (string, error) {
		options, err := a.serverOptions()
		if err != nil {
			return "", err
		}
		return server.Enroll(ctx, db, options, by, name)
	}
	policy, err := db.Policy(a.ctx)
	return console{db, admin.New(db, accounts, enroll), accounts, accounts.Console(), output.Printer{Out: a.stdout, Policy: policy, FormerName: db.FormerNames(a.ctx)}}, err
}
