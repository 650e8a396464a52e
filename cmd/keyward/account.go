package main

import (
	"fmt"
	"time"

	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/store"
)

type accountCommands struct {
	Login struct {
		List          loginListCommand          `cmd:"" default:"withargs" help:"List the logins."`
		Root          loginRootCommand          `cmd:"" help:"Make a root. The password is asked for, or read from standard input."`
		Add           loginAddCommand           `cmd:"" help:"Give a person a login. The password is asked for, or read from standard input."`
		Password      loginPasswordCommand      `cmd:"" help:"Reset a lost password. The new one is asked for, or read from standard input."`
		Link          loginLinkCommand          `cmd:"" help:"Print or mail an invitation or reset link, with which a person chooses their password."`
		RequireFactor loginRequireFactorCommand `cmd:"" help:"Have roles require a second factor, and list those that do."`
		ResetFactor   loginResetFactorCommand   `cmd:"" help:"Remove a lost second factor."`
		Provider      loginProviderCommand      `cmd:"" help:"Check the settings of single sign-on, and print the redirect URI."`
		Unlink        loginUnlinkCommand        `cmd:"" help:"Part a login from its account at the single sign-on provider."`
		Roles         loginRolesCommand         `cmd:"" help:"Replace a login's roles."`
		Remove        loginRemoveCommand        `cmd:"" help:"Remove a login and its tokens. The person and their badges stay."`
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
	served, err := a.serverOptions()
	if err != nil {
		return nil, err
	}
	options := account.Configured(cfg)
	options.URL = served.BaseURL()
	return account.Open(a.ctx, db, options)
}

func (a *app) note(sentences []string) {
	for _, sentence := range sentences {
		fmt.Fprintln(a.stderr, sentence)
	}
}

type tokenListCommand struct{ jsonLines }

func (c *tokenListCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		tokens, err := o.accounts.Tokens(app.ctx, o.who)
		if err != nil {
			return err
		}
		return o.Tokens(tokens)
	})
}

type tokenCreateCommand struct {
	Name    string   `arg:"" help:"What the token is for. The history shows it."`
	Role    []string `required:"" help:"root, admin or one of the site's roles. Repeat it for several." placeholder:"ROLE"`
	Expires string   `help:"When it stops working: a date, a date and time, or a duration such as 720h (default: never)." placeholder:"TIME"`
	Source  string   `help:"The source of people that it stands for in SCIM (default: scim)." placeholder:"NAME"`
}

func (c *tokenCreateCommand) Run(app *app) error {
	return app.withConsoleOn(app.storeOrNew, false, func(o console) error {
		expires, err := lookup.ParseTime(c.Expires, time.Now().In(o.Policy.Location()), lookup.Ahead)
		if err != nil {
			return err
		}
		secret, err := o.accounts.AddToken(app.ctx, o.who, account.NewToken{Name: c.Name, Roles: c.Role, Expires: expires, Source: c.Source})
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
	return app.withConsole(false, func(o console) error {
		if err := o.accounts.RevokeToken(app.ctx, o.who, c.Name); err != nil {
			return err
		}
		return o.Line("Token %q is revoked.", c.Name)
	})
}
