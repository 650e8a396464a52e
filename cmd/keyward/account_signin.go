package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/server/sso"
)

type loginLinkCommand struct {
	loginName
	Mail bool `help:"Mail the link to the person, instead of printing it."`
}

func (c *loginLinkCommand) Run(app *app) error {
	return c.with(app, func(o console, login account.Login) error {
		if c.Mail {
			link, err := o.accounts.MailPasswordLink(app.ctx, o.who, login.Person)
			if err != nil {
				return err
			}
			return o.Line("The mail server has taken the link for %q. It works once, until %s.", login.Username, lookup.FormatTime(o.Policy, link.Expires))
		}
		link, err := o.accounts.CopyPasswordLink(app.ctx, o.who, login.Person)
		if err != nil {
			return err
		}
		fmt.Fprintf(app.stderr, "Whoever opens this link chooses the password. It works once, until %s.\n", lookup.FormatTime(o.Policy, link.Expires))
		return o.Line("%s", link.URL)
	})
}

type loginResetFactorCommand struct{ loginName }

func (c *loginResetFactorCommand) Run(app *app) error {
	return c.with(app, func(o console, login account.Login) error {
		if err := o.accounts.ResetSecondFactor(app.ctx, o.who, login.Person); err != nil {
			return err
		}
		return o.Line("The login %q has no second factor, and is signed out everywhere.", login.Username)
	})
}

type loginRequireFactorCommand struct {
	Role []string `arg:"" optional:"" help:"The roles. Without any, nothing changes."`
	Off  bool     `help:"Stop requiring it for these roles."`
}

func (c *loginRequireFactorCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		for _, role := range c.Role {
			if err := o.accounts.RequireSecondFactor(app.ctx, o.who, role, !c.Off); err != nil {
				return err
			}
		}
		roles, err := o.accounts.SecondFactorRoles(app.ctx, o.who)
		if err != nil {
			return err
		}
		if len(roles) == 0 {
			return o.Line("No role requires a second factor.")
		}
		return o.Line("These roles require a second factor: %s.", strings.Join(roles, ", "))
	})
}

type loginUnlinkCommand struct{ loginName }

func (c *loginUnlinkCommand) Run(app *app) error {
	return c.with(app, func(o console, login account.Login) error {
		if err := o.accounts.Unlink(app.ctx, o.who, login.Person); err != nil {
			return err
		}
		return o.Line("The login %q is unlinked. Their next single sign-on links it afresh.", login.Username)
	})
}

type loginProviderCommand struct{}

func (*loginProviderCommand) Run(app *app) error {
	cfg, err := app.config()
	if err != nil {
		return err
	}
	return app.withConsole(false, func(o console) error {
		provider := sso.New(cfg, o.accounts.Options().URL)
		if provider == nil {
			return errors.New("this site has no single sign-on (set single_sign_on in the configuration file)")
		}
		if err := o.Line("The redirect URI to register is %s", provider.RedirectURL()); err != nil {
			return err
		}
		if _, _, err := provider.Begin(app.ctx); err != nil {
			return err
		}
		sources := source.New(o.Store, o.admin, o.accounts)
		for _, name := range cfg.SingleSignOn.Sources {
			if _, err := sources.Get(app.ctx, o.who, name); err != nil {
				return fmt.Errorf("single_sign_on.sources: %w", err)
			}
		}
		missing, err := o.accounts.MissingRoles(app.ctx, o.who)
		if err != nil {
			return err
		}
		if len(missing) > 0 {
			return fmt.Errorf("single_sign_on gives the roles %q, which do not exist (define them, or correct the names)", missing)
		}
		return o.Line("The provider answers, and every mapped role and listed source exists. Only a sign-in tries the client's id and secret.")
	})
}
