package web

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/sync/event"
)

var notificationsAccess = access{allows: notify.CanManage}

func (a *app) notificationRoutes() []route {
	return []route{
		{"GET /settings/notifications", notificationsAccess, a.notifications},
		{"GET /settings/route", notificationsAccess, a.routeForm},
		{"POST /settings/route", notificationsAccess, a.saveRoute},
		{"POST /settings/route/test", notificationsAccess, a.testRoute},
		{"POST /settings/route/delete", notificationsAccess, a.deleteRoute},
		{"GET /pick/event-types", notificationsAccess, pickEventTypes},
		{"GET /pick/places", notificationsAccess, a.pickPlaces},
	}
}

type routeView struct{ notify.RouteStatus }

func (r routeView) Wants(events string) bool { return slices.Contains(r.Events, events) }

// Types are the events that are chosen by type or subject.
func (r routeView) Types() (chosen []choice) {
	for _, name := range r.Events {
		if name != config.Alarms && name != config.AllEvents {
			chosen = append(chosen, choice{Value: name, Label: name})
		}
	}
	return chosen
}

// ChosenPlaces labels a place that has been deleted. It stays in the form, or saving
// that might turn the route into one for everywhere.
func (r routeView) ChosenPlaces(deleted string) (chosen []choice) {
	for _, p := range r.PlaceNames {
		chosen = append(chosen, choice{Value: string(p.Place), Label: cmp.Or(p.Name, deleted)})
	}
	return chosen
}

type notificationsPage struct {
	Routes []routeView
	File   notify.Configuration
}

func (a *app) notifications(c *call) (reply, error) {
	routes, err := a.Notifications.List(c.ctx, c.who)
	if err != nil {
		return nil, err
	}
	var p notificationsPage
	for _, r := range routes {
		p.Routes = append(p.Routes, routeView{r})
	}
	p.File, err = a.Notifications.Configuration(c.who)
	return page{"settings-notifications", p}, err
}

type routeForm struct {
	routeView
	File notify.Configuration
}

func (a *app) routeForm(c *call) (reply, error) {
	file, err := a.Notifications.Configuration(c.who)
	id := number[int64](c, "id")
	if err := cmp.Or(err, c.err); err != nil {
		return nil, err
	}
	form := routeForm{File: file}
	form.Format, form.Events = notify.FormatSlack, []string{config.Alarms}
	if id != 0 {
		form.RouteStatus, err = a.Notifications.Get(c.ctx, c.who, id)
	}
	return page{"settings-route", form}, err
}

// readRoute leaves out the fields that the form hides for the chosen format.
func readRoute(c *call) (notify.Route, notify.Credentials) {
	route := notify.Route{Name: c.text("name"), Format: notify.Format(c.text("format")), Events: c.values["events"]}
	for _, place := range c.values["places"] {
		route.Places = append(route.Places, notify.Place(place))
	}
	if route.Format == notify.FormatMail {
		route.Address = c.text("address")
		return route, notify.Credentials{}
	}
	return route, notify.Credentials{URL: c.text("url"), Secret: c.text(string(route.Format) + "_secret")}
}

func (a *app) saveRoute(c *call) (reply, error) {
	id := number[int64](c, "id")
	if c.err != nil {
		return nil, c.err
	}
	route, credentials := readRoute(c)
	saved := done("Saved the route %s.", route.Name).to("/settings/notifications")
	if id != 0 {
		return saved, a.Notifications.Change(c.ctx, c.who, id, c.stamp(), route, credentials)
	}
	_, err := a.Notifications.Add(c.ctx, c.who, route, credentials)
	return saved, err
}

func (a *app) testRoute(c *call) (reply, error) {
	return done("The receiver took the test message. Check that it shows there."), a.Notifications.Test(c.ctx, c.who, number[int64](c, "id"))
}

func (a *app) deleteRoute(c *call) (reply, error) {
	return done("Deleted the route."), a.Notifications.Delete(c.ctx, c.who, number[int64](c, "id"), c.stamp())
}

func pickEventTypes(c *call) (reply, error) {
	var all []choice
	for _, name := range config.EventChoices() {
		if strings.Contains(name, ".") {
			all = append(all, choice{name, name, message.TypeName(event.Type(name)).In(c.Locale)})
		} else if name != config.Alarms && name != config.AllEvents {
			all = append(all, choice{Value: name, Label: name})
		}
	}
	return matchingChoices(c, all), nil
}

func (a *app) pickPlaces(c *call) (reply, error) {
	places, err := a.Notifications.Places(c.ctx, c.who)
	var all []choice
	for _, p := range places {
		all = append(all, choice{string(p.Place), p.Name, message.FieldName(string(p.Place.Kind())).In(c.Locale)})
	}
	return matchingChoices(c, all), err
}

// matchingChoices answers a picker's search. A whole name comes before those that contain it.
func matchingChoices(c *call, all []choice) choices {
	query := search.NewQuery(c.text("q"))
	var whole, partial []choice
	for _, one := range all {
		if query.Spells(one.Label) {
			whole = append(whole, one)
		} else if query.Matches(one.Label + " " + one.Hint) {
			partial = append(partial, one)
		}
	}
	found := slices.Concat(whole, partial)
	return choicesOf(c, admin.Page[choice]{Items: found[:min(len(found), maxChoices)], Total: len(found)}, func(one choice) choice { return one })
}
