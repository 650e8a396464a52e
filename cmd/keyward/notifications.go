package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/notify"
)

type notificationCommands struct {
	Test   notificationsTest  `cmd:"" help:"Send a test message to every address and webhook of the configuration file, or to a route."`
	List   routeListCommand   `cmd:"" help:"List the routes, and how each fares."`
	Add    routeAddCommand    `cmd:"" help:"Add a route, which sends some events to one receiver."`
	Change routeChangeCommand `cmd:"" help:"Change what is given of a route."`
	Delete routeDeleteCommand `cmd:"" help:"Delete a route."`
}

type notificationsTest struct {
	To    []string `xor:"receiver" help:"Mail only this address, which need not be configured." placeholder:"ADDRESS"`
	Route string   `xor:"receiver" help:"Test only this route." placeholder:"NAME"`
}

func (c notificationsTest) Run(app *app) error {
	if c.Route != "" {
		return app.withRoute(c.Route, func(o console, routes *notify.Routes, route notify.RouteStatus) error {
			if err := routes.Test(app.ctx, o.who, route.ID); err != nil {
				return cmp.Or(o.Line("FAILED  route %s: %v", route.Name, err), errNo)
			}
			return o.Line("sent    route %s", route.Name)
		})
	}
	cfg, err := app.configAsWritten()
	if err != nil {
		return err
	}
	taken, err := notify.Try(app.ctx, cfg, c.To, app.stdout)
	if err == nil && !taken {
		return errNo
	}
	return err
}

func (a *app) withRoutes(asJSON bool, run func(console, *notify.Routes) error) error {
	cfg, err := a.config()
	if err != nil {
		return err
	}
	return a.withConsole(asJSON, func(o console) error {
		routes, err := notify.OpenRoutes(a.ctx, o.Store, cfg)
		if err != nil {
			return err
		}
		return run(o, routes)
	})
}

func (a *app) withRoute(name string, run func(console, *notify.Routes, notify.RouteStatus) error) error {
	return a.withRoutes(false, func(o console, routes *notify.Routes) error {
		list, err := routes.List(a.ctx, o.who)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(list, func(r notify.RouteStatus) bool { return strings.EqualFold(r.Name, name) })
		if i < 0 {
			return fmt.Errorf("there is no route %q (`keyward notifications list` names them)", name)
		}
		return run(o, routes, list[i])
	})
}

type routeListCommand struct{ jsonLines }

func (c *routeListCommand) Run(app *app) error {
	return app.withRoutes(c.JSON, func(o console, routes *notify.Routes) error {
		list, err := routes.List(app.ctx, o.who)
		if err != nil {
			return err
		}
		return o.Routes(list)
	})
}

type routeName struct {
	Name string `arg:"" help:"The route's name."`
}

type routeFlags struct {
	Format notify.Format `help:"One of mail, slack, teams, ntfy and webhook."`
	To     string        `help:"The address, for mail." placeholder:"ADDRESS"`
	URL    config.Secret `help:"The receiver's URL. file:PATH and env:NAME keep it from other users, and are read once."`
	Secret config.Secret `help:"A webhook's signing secret or ntfy's access token, given like the URL."`
	Events []string      `help:"Types (door.forced), subjects (key), alarms or all. A new route gets alarms."`
	Place  []string      `sep:"none" help:"Only at this door:, door_group:, key_group:, cabinet: or gateway:. May be repeated." placeholder:"KIND:NAME"`
}

// apply changes what the flags give of a route.
func (f routeFlags) apply(o console, route *notify.Route) (notify.Credentials, error) {
	if route.Format = cmp.Or(f.Format, route.Format); f.To != "" || route.Format != notify.FormatMail {
		route.Address = f.To
	}
	if len(f.Events) > 0 {
		route.Events = f.Events
	}
	if len(f.Place) > 0 {
		route.Places = nil
	}
	for _, text := range f.Place {
		place, err := notify.FindPlace(o.Policy, text)
		if err != nil {
			return notify.Credentials{}, err
		}
		route.Places = append(route.Places, place)
	}
	var here config.Config // paths start at the working folder
	address, errURL := here.Reveal("--url", f.URL)
	secret, errSecret := here.Reveal("--secret", f.Secret)
	return notify.Credentials{URL: address, Secret: secret}, cmp.Or(errURL, errSecret)
}

type routeAddCommand struct {
	routeName
	routeFlags
}

func (c *routeAddCommand) Run(app *app) error {
	return app.withRoutes(false, func(o console, routes *notify.Routes) error {
		route := notify.Route{Name: c.Name, Events: []string{config.Alarms}}
		credentials, err := c.apply(o, &route)
		if err != nil {
			return err
		}
		if _, err := routes.Add(app.ctx, o.who, route, credentials); err != nil {
			return err
		}
		return o.Line("Route %q is added.", route.Name)
	})
}

type routeChangeCommand struct {
	routeName
	routeFlags
	Rename     string `help:"Its new name." placeholder:"NAME"`
	Everywhere bool   `help:"Drop its places."`
}

func (c *routeChangeCommand) Run(app *app) error {
	return app.withRoute(c.Name, func(o console, routes *notify.Routes, route notify.RouteStatus) error {
		if route.Name = cmp.Or(c.Rename, route.Name); c.Everywhere {
			route.Places = nil
		}
		credentials, err := c.apply(o, &route.Route)
		if err != nil {
			return err
		}
		if err := routes.Change(app.ctx, o.who, route.ID, route.Version, route.Route, credentials); err != nil {
			return err
		}
		return o.Line("Route %q is changed.", route.Name)
	})
}

type routeDeleteCommand struct{ routeName }

func (c *routeDeleteCommand) Run(app *app) error {
	return app.withRoute(c.Name, func(o console, routes *notify.Routes, route notify.RouteStatus) error {
		if err := routes.Delete(app.ctx, o.who, route.ID, route.Version); err != nil {
			return err
		}
		return o.Line("Route %q is deleted.", route.Name)
	})
}
