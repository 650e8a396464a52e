package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/account"
)

type loginListCommand struct{ jsonLines }

func (c *loginListCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		logins, err := o.accounts.Logins(app.ctx, o.who)
		if err != nil {
			return err
		}
		return o.Logins(logins)
	})
}

type loginName struct {
	Username string `arg:"" help:"A user name or staff number."`
}

type loginRootCommand struct {
	loginName
	Person string `xor:"who" help:"Make this person root (id or name), instead of a new one."`
	Name   string `xor:"who" help:"The new person's name (default: the user name)."`
}

func (c *loginRootCommand) Run(app *app) error {
	return app.withConsoleOn(app.storeOrNew, false, func(o console) (err error) {
		var person decision.Person
		if c.Person != "" {
			if person, err = lookup.Person(o.Policy, c.Person); err != nil {
				return err
			}
		}
		password, err := app.newPassword()
		if err != nil {
			return err
		}
		login, err := o.accounts.AddRoot(app.ctx, person.ID, account.Root{Name: c.Name, Username: c.Username, Password: password})
		if err != nil {
			return err
		}
		if o.Policy, err = o.Store.Policy(app.ctx); err != nil {
			return err
		}
		return printLogin(o, login)
	})
}

type loginAddCommand struct {
	loginName
	Person     string   `required:"" help:"Whose login it is (id or name)."`
	Role       []string `default:"user" help:"Repeat it for several (default: user)." placeholder:"ROLE"`
	NoPassword bool     `help:"Ask for no password: for an invitation (login link), or single sign-on."`
}

func (c *loginAddCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		person, err := lookup.Person(o.Policy, c.Person)
		if err != nil {
			return err
		}
		if login, err := o.accounts.Login(app.ctx, o.who, person.ID); err == nil {
			return fmt.Errorf("%s already has the login %q (change its password or roles, or remove it)", cmp.Or(person.Name, "the person"), login.Username)
		}
		change := account.LoginChange{Username: c.Username, Roles: c.Role, WithoutPassword: c.NoPassword}
		if !c.NoPassword {
			if change.Password, err = app.newPassword(); err != nil {
				return err
			}
		}
		login, err := o.accounts.SaveLogin(app.ctx, o.who, person.ID, change)
		if err != nil {
			return err
		}
		return printLogin(o, login)
	})
}

type loginPasswordCommand struct{ loginName }

func (c *loginPasswordCommand) Run(app *app) error {
	return c.with(app, func(o console, login account.Login) error {
		password, err := app.newPassword()
		if err != nil {
			return err
		}
		if err := o.accounts.ResetPassword(app.ctx, login.Username, password); err != nil {
			return err
		}
		return o.Line("The login %q has a new password, and is signed out everywhere.", login.Username)
	})
}

type loginRolesCommand struct {
	loginName
	Role []string `arg:"" help:"All the roles that the login is to have."`
}

func (c *loginRolesCommand) Run(app *app) error {
	return c.with(app, func(o console, login account.Login) error {
		login, err := o.accounts.SaveLogin(app.ctx, o.who, login.Person, account.LoginChange{Roles: c.Role})
		if err != nil {
			return err
		}
		return printLogin(o, login)
	})
}

type loginRemoveCommand struct{ loginName }

func (c *loginRemoveCommand) Run(app *app) error {
	return c.with(app, func(o console, login account.Login) error {
		if err := o.accounts.RemoveLogin(app.ctx, o.who, login.Person, ""); err != nil {
			return err
		}
		return o.Line("The login %q is removed. %s keeps their badges.", login.Username, o.Person(login.Person))
	})
}

// with runs a command on the login that has the name.
func (n loginName) with(app *app, run func(console, account.Login) error) error {
	return app.withConsole(false, func(o console) error {
		login, err := o.accounts.LoginNamed(app.ctx, n.Username)
		if err != nil {
			return err
		}
		return run(o, login)
	})
}

func printLogin(o console, login account.Login) error {
	return o.Line("%q signs in as %s, with these roles: %s.", login.Username, o.Person(login.Person), strings.Join(login.Roles, ", "))
}
