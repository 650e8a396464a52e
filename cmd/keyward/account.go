package main

import (
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/store"
)

type accountCommands struct {
	Login struct {
		List     loginListCommand     `cmd:"" default:"withargs" help:"List the logins."`
		Root     loginRootCommand     `cmd:"" help:"Make a root. The password is asked for, or read from standard input."`
		Add      loginAddCommand      `cmd:"" help:"Give a person a login. The password is asked for, or read from standard input."`
		Password loginPasswordCommand `cmd:"" help:"Reset a lost password. The new one is asked for, or read from standard input."`
		Roles    loginRolesCommand    `cmd:"" help:"Replace a login's roles."`
		Remove   loginRemoveCommand   `cmd:"" help:"Remove a login and its tokens. The person and their badges stay."`
	} `cmd:"" help:"Make a root, reset a password, and list, add and remove logins."`
	Token struct {
		List   tokenListCommand   `cmd:"" default:"withargs" help:"List the tokens."`
		Create tokenCreateCommand `cmd:"" help:"Print a new token, alone on standard output."`
		Revoke tokenRevokeCommand `cmd:"" help:"End a token."`
	} `cmd:"" help:"Create, list and revoke API tokens."`
}

func (a *app) accounts(db *store.Store) (*account.Accounts, error) {
	cfg, err := a.config()
	if err != nil {
		return nil, err
	}
	return account.Open(a.ctx, db, account.Configured(cfg))
}

// withAccounts is [app.withConsole] for a command about logins or tokens.
func (a *app) withAccounts(asJSON bool, run func(console, *account.Accounts) error) error {
	return a.withAccountsOf(a.store, asJSON, run)
}

// withAccountsOf is [app.withAccounts] on the database that open returns.
func (a *app) withAccountsOf(open func() (*store.Store, error), asJSON bool, run func(console, *account.Accounts) error) error {
	return a.withConsoleOn(open, asJSON, func(o console) error {
		accounts, err := a.accounts(o.Store)
		if err != nil {
			return err
		}
		return run(o, accounts)
	})
}

// editPeople is [store.Store.Edit] for a change that may concern people with
// logins. It keeps the last root, and tells of the logins that were affected.
func (a *app) editPeople(db *store.Store, edit store.EditFunc) error {
	accounts, err := a.accounts(db)
	if err != nil {
		return err
	}
	notes, err := accounts.Import(a.ctx, commandLine, edit)
	a.note(notes)
	return err
}

// previewLogins is the dry run of [app.editPeople].
func (a *app) previewLogins(before, after *decision.Engine) error {
	return a.withAccounts(false, func(_ console, accounts *account.Accounts) error {
		if err := accounts.KeepsLoans(a.ctx, before, after); err != nil {
			return err
		}
		notes, err := accounts.PreviewChange(a.ctx, before, after)
		a.note(notes)
		return err
	})
}

func (a *app) note(sentences []string) {
	for _, sentence := range sentences {
		fmt.Fprintln(a.stderr, sentence)
	}
}

type tokenListCommand struct{ jsonLines }

func (c *tokenListCommand) Run(app *app) error {
	return app.withAccounts(c.JSON, func(o console, accounts *account.Accounts) error {
		tokens, err := accounts.Tokens(app.ctx, accounts.Console())
		if err != nil {
			return err
		}
		return o.Tokens(tokens)
	})
}

type tokenCreateCommand struct {
	Name string   `arg:"" help:"What the token is for. The history shows it."`
	Role []string `required:"" help:"root, admin or one of the site's roles. Repeat it for several." placeholder:"ROLE"`
}

func (c *tokenCreateCommand) Run(app *app) error {
	return app.withAccountsOf(app.storeOrNew, false, func(o console, accounts *account.Accounts) error {
		secret, err := accounts.CreateToken(app.ctx, accounts.Console(), c.Name, c.Role)
		if err != nil {
			return err
		}
		fmt.Fprintln(app.stderr, `Send this token as "Authorization: Bearer TOKEN". It cannot be shown again.`)
		return o.Line("%s", secret)
	})
}

type tokenRevokeCommand struct {
	Name string `arg:"" help:"The token's name."`
}

func (c *tokenRevokeCommand) Run(app *app) error {
	return app.withAccounts(false, func(o console, accounts *account.Accounts) error {
		if err := accounts.RevokeToken(app.ctx, accounts.Console(), c.Name); err != nil {
			return err
		}
		return o.Line("Token %q is revoked.", c.Name)
	})
}
