package rest

import (
	"context"

	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
	"github.com/keyward-project/keyward/internal/server/notify"
)

// ByRoute is the input of a call that names a route for notifications.
type ByRoute struct {
	ID int64 `path:"id"`
}

// RouteFields are a route's settings, with those that are never shown.
type RouteFields struct {
	notify.Route
	notify.Credentials
}

type routeChange struct {
	ByRoute
	Conditional
	Body RouteFields
}

type routeRemoval struct {
	ByRoute
	Conditional
}

func (r *router) notificationRoutes() {
	manage := access{name: "change events, and view events, people, doors, keys and gateways, everywhere", allows: notify.CanManage}
	serve(r, route{"GET /api/notification-routes", "List the routes, and how each fares", manage},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]notify.RouteStatus, error) {
			return r.Notifications.List(ctx, who)
		})
	serveRecord(r, route{"GET /api/notification-routes/{id}", "A route", manage},
		func(ctx context.Context, who authz.Principal, in *ByRoute) (notify.RouteStatus, etag.Tag, error) {
			status, err := r.Notifications.Get(ctx, who, in.ID)
			return status, status.Version, err
		})
	serve(r, route{"POST /api/notification-routes", "Add a route", manage},
		func(ctx context.Context, who authz.Principal, in *struct{ Body RouteFields }) (Done, error) {
			id, err := r.Notifications.Add(ctx, who, in.Body.Route, in.Body.Credentials)
			return Done{Success: true, Message: "Route added.", ID: id}, err
		}, created)
	serveAction(r, route{"PUT /api/notification-routes/{id}", "Replace a route's settings", manage}, "Route changed.",
		func(ctx context.Context, who authz.Principal, in *routeChange) error {
			return r.Notifications.Change(ctx, who, in.ID, in.version(), in.Body.Route, in.Body.Credentials)
		})
	serveAction(r, route{"DELETE /api/notification-routes/{id}", "Delete a route", manage}, "Route deleted.",
		func(ctx context.Context, who authz.Principal, in *routeRemoval) error {
			return r.Notifications.Delete(ctx, who, in.ID, in.version())
		})
	serveAction(r, route{"POST /api/notification-routes/{id}/test", "Send a test message", manage}, "The receiver took the test message.",
		func(ctx context.Context, who authz.Principal, in *ByRoute) error {
			return r.Notifications.Test(ctx, who, in.ID)
		})
}
