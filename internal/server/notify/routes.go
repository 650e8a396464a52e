package notify

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// routeIDs is the counter that numbers routes.
const routeIDs = "notify_routes"

// Routes keeps the routes, for the web app, the API and the command line. Each
// server's [Notifier] takes up a change within a second.
type Routes struct{ n *Notifier }

// OpenRoutes returns the routes of a database.
func OpenRoutes(ctx context.Context, db *store.Store, c *config.Config) (*Routes, error) {
	n, err := New(ctx, db, c, slog.New(slog.DiscardHandler))
	return &Routes{n}, err
}

// CanManage reports whether a principal may see and set routes. A route passes events
// on whole, so that takes the right to read all that any event can hold.
func CanManage(who authz.Principal) bool {
	for _, f := range []authz.Function{authz.Events, authz.People, authz.Doors, authz.Keys, authz.Gateways} {
		if !who.CanEverywhere(f, authz.View) {
			return false
		}
	}
	return who.CanEverywhere(authz.Events, authz.Change) && !slices.ContainsFunc(authz.Fields(), func(f authz.Field) bool { return !who.Sees(f) })
}

func authorize(who authz.Principal) error {
	if !CanManage(who) {
		return message.NewError(errkind.ErrForbidden, reason.New("route_needs_whole_site"))
	}
	return nil
}

// RouteStatus is a route, and how its deliveries fare.
type RouteStatus struct {
	ID int64 `json:"id"`
	Route
	Version    etag.Tag     `json:"version"`
	Host       string       `json:"host,omitempty" doc:"That of the URL."`
	HasSecret  bool         `json:"has_secret,omitempty"`
	PlaceNames []NamedPlace `json:"place_names,omitempty" doc:"A place that has been deleted has no name."`
	Sent       time.Time    `json:"last_sent,omitzero"`
	Fault      string       `json:"fault,omitempty" doc:"Why the last attempt failed."`
	Waiting    int          `json:"waiting"`
}

func (r storedRoute) version() etag.Tag { return etag.Of([]int64{r.id, r.revision}) }

// Configuration is what the configuration file says about notifications.
type Configuration struct {
	// Mail says that there is a mail server.
	Mail bool
	// Receivers has the addresses that get alarms, and the names of the webhooks.
	Receivers []string
}

// List returns the routes by name.
func (r *Routes) List(ctx context.Context, who authz.Principal) ([]RouteStatus, error) {
	if err := authorize(who); err != nil {
		return nil, err
	}
	routes, err := readRoutes(ctx, r.n.db.DB())
	if err != nil {
		return nil, err
	}
	states, err := r.n.states(ctx, `WHERE name LIKE 'route %'`)
	if err != nil {
		return nil, err
	}
	waiting, err := r.n.queueLengths(ctx)
	if err != nil {
		return nil, err
	}
	places, err := r.Places(ctx, who)
	list := []RouteStatus{}
	for _, route := range routes {
		s := states[route.recipientName()]
		status := RouteStatus{
			ID: route.id, Route: route.Route, Version: route.version(), Host: route.host(), HasSecret: route.credentials.Secret != "",
			Fault: s.fault, Waiting: waiting[route.recipientName()],
		}
		if s.sent.UnixMicro() > 0 {
			status.Sent = s.sent.UTC()
		}
		for _, place := range route.Places {
			named := NamedPlace{Place: place}
			if i := slices.IndexFunc(places, func(p NamedPlace) bool { return p.Place == place }); i >= 0 {
				named = places[i]
			}
			status.PlaceNames = append(status.PlaceNames, named)
		}
		list = append(list, status)
	}
	search.SortIn(who.Locale, list, func(s RouteStatus) string { return s.Name })
	return list, err
}

// Get returns one route.
func (r *Routes) Get(ctx context.Context, who authz.Principal, id int64) (RouteStatus, error) {
	list, err := r.List(ctx, who)
	if err != nil {
		return RouteStatus{}, err
	}
	if i := slices.IndexFunc(list, func(s RouteStatus) bool { return s.ID == id }); i >= 0 {
		return list[i], nil
	}
	return RouteStatus{}, errNoRoute(id)
}

// Places lists all that a route can name.
func (r *Routes) Places(ctx context.Context, who authz.Principal) ([]NamedPlace, error) {
	if err := authorize(who); err != nil {
		return nil, err
	}
	site, err := readSiteMap(ctx, r.n.db)
	if err != nil {
		return nil, err
	}
	return site.places(), nil
}

// Configuration returns what is set beside the routes.
func (r *Routes) Configuration(who authz.Principal) (c Configuration, _ error) {
	if err := authorize(who); err != nil {
		return c, err
	}
	if m := r.n.config.Notifications.Mail; m != nil {
		c = Configuration{Mail: true, Receivers: slices.Clone(m.AlarmsTo)}
	}
	for _, w := range r.n.config.Notifications.Webhooks {
		c.Receivers = append(c.Receivers, w.Name)
	}
	return c, nil
}

// Add stores a route, which is sent what happens from now on, and returns its id.
func (r *Routes) Add(ctx context.Context, who authz.Principal, settings Route, credentials Credentials) (int64, error) {
	if err := authorize(who); err != nil {
		return 0, err
	}
	last, err := r.n.db.LastEventID(ctx)
	if err != nil {
		return 0, err
	}
	route := storedRoute{}.with(settings, credentials)
	err = r.n.db.Update(ctx, func(tx *store.Tx) error {
		others, err := readRoutes(ctx, tx)
		if err != nil {
			return err
		}
		if len(others) >= maxRoutes {
			return message.NewError(errkind.ErrConflict, reason.New("route_too_many", reason.Number("most", maxRoutes)))
		}
		if route.id, err = tx.Advance(ctx, routeIDs, 1); err != nil {
			return err
		}
		if err := r.checkAndSave(ctx, tx, route, nil, others); err != nil {
			return err
		}
		if err := r.n.addRecipient(ctx, tx, route.recipientName(), last); err != nil {
			return err
		}
		return tx.Audit(route.entry(who, "added", reason.New("route_added", reason.Text("route", route.Name))), nil, route.audited())
	})
	if err != nil {
		return 0, err
	}
	return route.id, nil
}

// Change replaces a route's settings, if it still has the version that was seen. What is
// waiting for it stays, and the new choice of events applies from now on.
func (r *Routes) Change(ctx context.Context, who authz.Principal, id int64, seen etag.Tag, settings Route, credentials Credentials) error {
	if err := authorize(who); err != nil {
		return err
	}
	last, err := r.catchUp(ctx, id)
	if err != nil {
		return err
	}
	return r.n.db.Update(ctx, func(tx *store.Tx) error {
		old, others, err := findRoute(ctx, tx, id, seen)
		if err != nil {
			return err
		}
		route := old.with(settings, credentials)
		if err := r.checkAndSave(ctx, tx, route, old.Places, others); err != nil {
			return err
		}
		// The new turn keeps a server that still has the old settings from queueing or sending.
		_, err = tx.ExecContext(ctx, `
			UPDATE notify_recipients SET turn = turn + 1, busy_until = 0, retry_at = 0,
				last_event = CASE WHEN last_event < $2 THEN $2 ELSE last_event END
			WHERE name = $1`, route.recipientName(), last)
		if err != nil {
			return err
		}
		after := route.audited()
		if after.NewCredentials = route.credentials != old.credentials; after.NewCredentials || route.Address != old.Address {
			// How the old receiver fared says nothing of the new one.
			if _, err := tx.ExecContext(ctx, `UPDATE notify_recipients SET failures = 0, fault = '', sent = 0 WHERE name = $1`, route.recipientName()); err != nil {
				return err
			}
		}
		return tx.Audit(route.entry(who, "changed", reason.New("route_changed", reason.Text("route", route.Name))), old.audited(), after)
	})
}

// catchUp queues what a route wants of the history so far, and returns the id of the last event.
func (r *Routes) catchUp(ctx context.Context, id int64) (int64, error) {
	route, _, err := findRoute(ctx, r.n.db.DB(), id, "")
	if err != nil {
		return 0, err
	}
	last, err := r.n.db.LastEventID(ctx)
	if err != nil {
		return 0, err
	}
	for {
		states, err := r.n.states(ctx, `WHERE name = $1`, route.recipientName())
		s, known := states[route.recipientName()]
		if err != nil || !known {
			return last, err
		}
		before := s.lastEvent
		switch err := r.n.enqueue(ctx, r.n.routeFeed(route), &s); {
		case errors.Is(err, errTaken): // read it again
		case err != nil || s.lastEvent == before || s.lastEvent >= last:
			return last, err
		}
	}
}

// Delete removes a route, with what is waiting for it.
func (r *Routes) Delete(ctx context.Context, who authz.Principal, id int64, seen etag.Tag) error {
	if err := authorize(who); err != nil {
		return err
	}
	return r.n.db.Update(ctx, func(tx *store.Tx) error {
		route, _, err := findRoute(ctx, tx, id, seen)
		if err != nil {
			return err
		}
		if _, err := tx.ExecContext(ctx, `DELETE FROM notify_routes WHERE id = $1`, id); err != nil {
			return err
		}
		for _, statement := range []string{`DELETE FROM notify_recipients WHERE name = $1`, `DELETE FROM notify_queue WHERE recipient = $1`} {
			if _, err := tx.ExecContext(ctx, statement, route.recipientName()); err != nil {
				return err
			}
		}
		return tx.Audit(route.entry(who, "removed", reason.New("route_removed", reason.Text("route", route.Name))), route.audited(), nil)
	})
}

// Test sends a test message past the queue, and keeps the outcome as the route's last.
// A success ends the wait for a retry.
func (r *Routes) Test(ctx context.Context, who authz.Principal, id int64) error {
	if err := authorize(who); err != nil {
		return err
	}
	route, _, err := findRoute(ctx, r.n.db.DB(), id, "")
	if err != nil {
		return err
	}
	policy, err := r.n.db.Policy(ctx)
	if err != nil {
		return err
	}
	sending, cancel := context.WithTimeout(ctx, sendTime)
	defer cancel()
	var fault error
	if route.Format == FormatMail {
		fault = r.n.mailer.send(sending, route.Address, testEmail(localeAt(policy, route.Address)))
	} else {
		fault = route.endpoint(r.n.config).post(sending, testPayload(localeOf(policy, 0), r.n.config.Server.URL))
	}
	const ifUnchanged = ` WHERE name = $1 AND EXISTS (SELECT 1 FROM notify_routes WHERE id = $2 AND revision = $3)`
	if fault == nil {
		return r.n.db.Exec(ctx, `UPDATE notify_recipients SET failures = 0, fault = '', retry_at = 0, sent = $4`+ifUnchanged,
			route.recipientName(), id, route.revision, r.n.now().UnixMicro())
	}
	if err := r.n.db.Exec(ctx, `UPDATE notify_recipients SET fault = $4`+ifUnchanged, route.recipientName(), id, route.revision, faultText(fault)); err != nil {
		return err
	}
	return message.NewError(errkind.ErrConflict, reason.New("route_test_failed", reason.Text("cause", faultText(fault))))
}

func (r *Routes) checkAndSave(ctx context.Context, tx *store.Tx, route storedRoute, had []Place, others []storedRoute) error {
	if err := route.checkName(others); err != nil {
		return err
	}
	if err := route.checkReceiver(r.n.config); err != nil {
		return err
	}
	site, err := readSiteMap(ctx, tx)
	if err != nil {
		return err
	}
	if err := route.checkChoices(site, had); err != nil {
		return err
	}
	return route.save(ctx, tx)
}

func errNoRoute(id int64) error {
	return message.NewError(errkind.ErrNotFound, reason.New("route_unknown", reason.Number("id", id)))
}

// findRoute returns a route that has a version, and all the others.
func findRoute(ctx context.Context, q store.Querier, id int64, seen etag.Tag) (_ storedRoute, others []storedRoute, _ error) {
	routes, err := readRoutes(ctx, q)
	if err != nil {
		return storedRoute{}, nil, err
	}
	i := slices.IndexFunc(routes, func(r storedRoute) bool { return r.id == id })
	if i < 0 {
		return storedRoute{}, nil, errNoRoute(id)
	}
	return routes[i], slices.Concat(routes[:i], routes[i+1:]), seen.Check(routes[i].version())
}

// auditedRoute is what the history keeps of a route. It leaves out an e-mail address but for
// its domain, since that may be a person's, and no erasure would find it there.
type auditedRoute struct {
	Route
	Host           string `json:"host,omitempty"`
	NewCredentials bool   `json:"new_url_or_secret,omitempty"`
}

func (r storedRoute) audited() auditedRoute {
	a := auditedRoute{Route: r.Route, Host: r.host()}
	if at := strings.LastIndex(r.Address, "@"); at > 0 {
		a.Address = fmt.Sprintf("%.1s…%s", r.Address, r.Address[at:])
	}
	return a
}

func (r storedRoute) entry(who authz.Principal, verb string, what *reason.Message) event.Event {
	return event.Event{Type: event.RouteChanged, Code: verb, By: who.By(), Subject: fmt.Sprintf("route:%d", r.id), Message: what}
}
