package main

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/internal/cli/output"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

type historyCommands struct {
	Events   eventsCommand `cmd:"" help:"List the history, oldest first."`
	Keys     keysCommand   `cmd:"" help:"List the keys, and who has them."`
	Report   reportCommand `cmd:"" help:"Write a report to standard output, or list the reports."`
	Stats    statsCommand  `cmd:"" help:"Count people, doors, keys, rules and events."`
	Verify   verifyCommand `cmd:"" help:"Check every chain of events. Exit 1 names the first bad event."`
	Enroll   enrollCommand `cmd:"" help:"Print a one-time join token for a gateway."`
	Gateways struct {
		List   gatewaysListCommand   `cmd:"" default:"withargs" help:"List the gateways, and their last contact."`
		Revoke gatewaysRevokeCommand `cmd:"" help:"Shut a gateway out. Its history stays."`
		Retire gatewaysRetireCommand `cmd:"" help:"Declare a revoked gateway switched off, so that blocks and lockdowns need no confirmation from it."`
		Accept gatewaysAcceptCommand `cmd:"" help:"After a restore, show who would regain access at one gateway or all, and let them take the server's policy."`

		Hardware gatewayHardwareCommands `embed:""`

		Tasks gatewayTaskCommands `embed:""`
	} `cmd:"" help:"List, configure, replace and revoke gateways, and accept a restored policy."`
}

type jsonLines struct {
	JSON bool `help:"Print a line of JSON for each."`
}

type eventsCommand struct {
	Person  string       `help:"Only this person's (id or name)."`
	Door    string       `help:"Only this door's (id or name)."`
	Key     string       `help:"Only this key's." placeholder:"ID"`
	Gateway string       `help:"Only this gateway's; \"server\" for the server's own." placeholder:"NAME"`
	By      string       `help:"Only what was done by this person (id or name), token:NAME, source:NAME or \"command line\"." placeholder:"WHO"`
	Type    []event.Type `help:"Only these types (access.denied) or subjects (key)."`
	Alarms  bool         `help:"Only alarms."`
	Since   string       `help:"From this time: 2h, 2027-03-01, \"2027-03-01 08:30\" or RFC 3339." placeholder:"TIME"`
	Until   string       `help:"Before this time." placeholder:"TIME"`
	Last    int          `help:"Only the latest N." placeholder:"N"`
	Follow  bool         `help:"Go on with each new event." short:"f"`
	jsonLines
}

func (c *eventsCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		return o.Events(app.ctx, o.Store, output.Query{
			Person: c.Person, Door: c.Door, Key: c.Key, Gateway: c.Gateway, By: c.By, Types: c.Type, Alarms: c.Alarms,
			Since: c.Since, Until: c.Until, Last: c.Last, Follow: c.Follow,
		})
	})
}

type keysCommand struct{ jsonLines }

func (c *keysCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		keys, err := keystate.List(app.ctx, o.Store, time.Now())
		if err != nil {
			return err
		}
		return o.Keys(keys)
	})
}

type statsCommand struct {
	JSON bool `help:"Print JSON."`
}

func (c *statsCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		stats, err := o.admin.SiteStats(app.ctx, o.who)
		if err != nil {
			return err
		}
		return o.stats(stats)
	})
}

func (o console) stats(s admin.SiteStats) error {
	if o.JSON {
		return json.NewEncoder(o.Out).Encode(s)
	}
	_, err := fmt.Fprintf(o.Out, `people          %d
badges          %d
blocked badges  %d
groups          %d
memberships     %d
doors           %d
door groups     %d
keys            %d
key groups      %d
allow rules     %d
deny rules      %d
schedules       %d
reservations    %d
gateways        %d
events          %d
policy revision %d
`, s.People, s.Badges, s.Blocks, s.Groups, s.Memberships, s.Doors, s.DoorGroups, s.Keys, s.KeyGroups,
		s.Allows, s.Denies, s.Schedules, s.Reservations, s.Gateways, s.Events, s.Revision)
	return err
}

type verifyCommand struct{ jsonLines }

// Run leaves the policy alone, since a database that needs verifying may have none that loads.
func (c *verifyCommand) Run(app *app) error {
	db, err := app.store()
	if err != nil {
		return err
	}
	defer db.Close()
	chains, err := db.Verify(app.ctx)
	if err != nil {
		return err
	}
	sound, err := output.Printer{Out: app.stdout, JSON: c.JSON}.Chains(chains)
	if err == nil && !sound {
		return errNo
	}
	return err
}

type enrollCommand struct {
	Name string `arg:"" help:"The gateway's name. Giving an existing one replaces that gateway."`
}

func (c *enrollCommand) Run(app *app) error {
	options, err := app.serverOptions()
	if err != nil {
		return err
	}
	return app.withConsoleOn(app.storeOrNew, false, func(o console) error {
		token, err := o.admin.Enroll(app.ctx, o.who, c.Name)
		if err != nil {
			return err
		}
		fmt.Fprintf(app.stderr, "On the gateway, run `keyward join` with this token. It works once, within a week, at %s.\n", options.BaseURL())
		return o.Line("%s", token)
	})
}

type gatewaysListCommand struct{ jsonLines }

func (c *gatewaysListCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		gateways, err := o.Store.Gateways(app.ctx)
		if err != nil {
			return err
		}
		search.Sort(gateways, func(g store.Gateway) string { return g.Name })
		return o.Gateways(gateways, time.Now())
	})
}

type gatewaysRevokeCommand struct {
	Name string `arg:"" help:"The gateway's name."`
}

func (c *gatewaysRevokeCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		if err := o.admin.Revoke(app.ctx, o.who, c.Name); err != nil {
			return err
		}
		return o.Line("Gateway %q is revoked. Its doors go on working by the last policy that it had.", c.Name)
	})
}

type gatewaysRetireCommand struct {
	Name string `arg:"" help:"The gateway's name."`
}

func (c *gatewaysRetireCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		if err := o.admin.Retire(app.ctx, o.who, c.Name); err != nil {
			return err
		}
		return o.Line("Gateway %q is retired. Blocks and lockdowns need no confirmation from it.", c.Name)
	})
}
