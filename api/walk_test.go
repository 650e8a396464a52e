package api_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// step is a call of one route, and what user, secretary, admin and root get.
type step struct {
	statuses string
	// route is as in the OpenAPI document, and values fill its parameters in order.
	route, values, body string
}

// The statuses that most routes give.
const (
	all        = "200 200 200 200"
	department = "403 200 200 200"
	wholeSite  = "403 403 200 200"
)

// walk is written from what the roles should allow, not from what the routes
// declare. Changes to the policy are tried as dry runs, so that each caller
// meets the same campus.
func walk(alarm string) []step {
	steps := []step{
		{"401 401 401 401", "POST /api/login", "", `{"username":"nobody-CALLER","password":"wrong guess"}`},
		{"403 403 403 403", "POST /api/setup", "", `{"code":"wrong","username":"eve","password":"long enough"}`},
		{"403 403 403 403", "GET /api/login/second-factor", "", ""},
		{"403 403 403 403", "POST /api/login/second-factor", "", `{"code":"123456"}`},
		{"409 409 409 409", "POST /api/forgot-password", "", `{"name":"uma"}`},
		{"403 403 403 403", "POST /api/new-password", "", `{"code":"wrong","password":"long enough"}`},
		{all, "GET /api/me/second-factor", "", ""},
		{all, "POST /api/me/second-factor", "", `{"password":"correct horse"}`},
		{"404 404 404 404", "POST /api/me/second-factor/remove", "", `{"password":"correct horse"}`},
		{all, "GET /api/openapi.json", "", ""},
		{all, "GET /api/me", "", ""},
		{"400 400 400 400", "PUT /api/me/password", "", `{"current_password":"correct horse","new_password":"short"}`},

		{department, "GET /api/users", "", ""},
		{department, "GET /api/users/{id}", "6", ""},
		{department, "POST /api/users", "", `{"name":"New","group_ids":[2]}`},
		{department, "PATCH /api/users/{id}", "7", `{"disabled":true}`},
		{department, "DELETE /api/users/{id}", "7", ""},
		{"403 404 404 404", "POST /api/users/{id}/erase", "99", ""},
		{wholeSite, "GET /api/users/{id}/export", "6", ""},
		{wholeSite, "GET /api/deleted-users", "", ""},
		{department, "POST /api/user-groups", "", `{"user_id":7,"group_id":4}`},
		{department, "DELETE /api/user-groups/{user}/{group}", "6 2", ""},
		{department, "POST /api/users/{id}/badges", "7", `{"badge":"uid:CA4D0077"}`},
		{department, "DELETE /api/users/{id}/badges/{badge}", "7 uid:CA4D0007", ""},
		{department, "GET /api/unknown-badges", "", ""},
		{department, "GET /api/blocks", "", ""},
		{department, "POST /api/blocks", "", `{"badge":"uid:CA4D0004"}`},
		{department, "POST /api/users/{id}/block", "4", ""},
		{department, "DELETE /api/blocks/{badge}", "uid:CA4D0007", ""},
		{department, "POST /api/users/{id}/codes", "7", `{"uses":2}`},
		{department, "POST /api/visitors", "", `{"name":"New","host_id":7,"door_ids":[1]}`},
		{department, "GET /api/visitors", "", ""},
		{"403 404 404 404", "GET /api/visitors/{id}", "7", ""},
		{"403 404 404 404", "POST /api/visitors/{id}/pass", "7", ""},
		{"403 404 404 404", "POST /api/visitors/{id}/extend", "7", `{"valid_until":"2099-01-01"}`},
		{"403 404 404 404", "POST /api/visitors/{id}/end", "7", ""},
		{department, "GET /api/codes", "", ""},
		{"403 404 404 404", "GET /api/codes/{id}", "99", ""},
		{"403 404 404 404", "POST /api/codes/{id}/revoke", "99", ""},
		{wholeSite, "POST /api/keyGroup/add", "", `{"name":"New","users":[7],"keys":["L-1"]}`},

		{department, "GET /api/doors", "", ""},
		{department, "GET /api/doors/{id}", "3", ""},
		{department, "POST /api/doors", "", `{"name":"New","dgroup_ids":[2]}`},
		{department, "PUT /api/doors/{id}", "1", `{"name":"Lab","dgroup_ids":[4]}`},
		{department, "DELETE /api/doors/{id}", "1", ""},
		{"403 409 409 409", "POST /api/doors/{id}/unlock", "4", ""},
		{"403 403 403 409", "POST /api/doors/{id}/override", "4", `{"reason":"fire drill"}`},
		{department, "POST /api/lockdowns", "", `{"dgroup_id":5}`},
		{department, "GET /api/lockdowns", "", ""},
		{department, "GET /api/lockdowns/{id}", "5", ""},
		{department, "POST /api/lockdowns/{id}/lift", "5", ""},

		{all, "GET /api/keys", "", ""},
		{all, "GET /api/keys/{id}", "L-1", ""},
		{department, "POST /api/keys", "", `{"id":"N-1","kgroup_ids":[1]}`},
		{department, "PUT /api/keys/{id}", "L-1", `{"label":"New","kgroup_ids":[1]}`},
		{department, "DELETE /api/keys/{id}", "L-1", ""},
		{department, "GET /api/cabinets", "", ""},
		{"403 404 404 404", "GET /api/cabinets/{id}", "Nowhere", ""},
		{"403 403 404 404", "PUT /api/cabinets/{id}", "Nowhere", `{"name":"New"}`},
		{"403 403 404 404", "DELETE /api/cabinets/{id}", "Nowhere", ""},
		{department, "GET /api/key-conflicts", "", ""},
		{department, "GET /api/key-conflicts/{id}", "1", ""},
		{department, "POST /api/key-conflicts", "", `{"name":"New","keys":["L-1","L-2"]}`},
		{department, "PUT /api/key-conflicts/{id}", "1", `{"name":"New","keys":["L-1","L-2"]}`},
		{department, "DELETE /api/key-conflicts/{id}", "1", ""},
		{"202 202 202 202", "POST /api/keys/{id}/check-out", "L-2", `{"user_id":4}`},
		{"202 202 202 202", "POST /api/keys/{id}/cancel", "L-2", `{"user_id":4}`},
		{"403 409 409 409", "POST /api/keys/{id}/check-in", "L-1", ""},
		{"403 409 409 409", "POST /api/keys/{id}/hand-over", "L-1", `{"user_id":7}`},
		{"403 409 409 409", "POST /api/keys/{id}/extend", "L-1", `{"due":"2099-01-01T00:00:00Z"}`},
		{"403 409 409 409", "POST /api/keys/{id}/undo", "L-1", `{"event_id":1}`},
		{department, "POST /api/loans/import", "", "key,holder,from\n"},
		{"403 202 202 202", "POST /api/keys/{id}/lost", "L-2", ""},
		{"403 403 403 200", "POST /api/keys/{id}/override", "42", `{"user_id":7,"reason":"flood"}`},
		{all, "GET /api/phone", "", ""},
		{"409 409 409 409", "POST /api/doors/{id}/open", "3", ""},
		{"400 400 400 400", "POST /api/keys/{id}/take", "L-3", ""},
		{"400 400 400 400", "POST /api/keys/{id}/return", "L-3", ""},
		{"403 400 400 400", "POST /api/keys/{id}/issue", "L-3", `{"user_id":7}`},
		{"403 400 400 400", "POST /api/keys/{id}/take-back", "L-3", `{"user_id":7}`},
		{department, "POST /api/keys/{id}/out-of-service", "L-1", `{"reason":"Bent"}`},
		{"403 200 409 409", "POST /api/keys/{id}/in-service", "L-1", ""},
		{all, "GET /api/unanswered", "", ""},
		{"404 404 404 404", "GET /api/keys/{id}/last-return", "L-1", ""},
		{"404 404 404 404", "POST /api/loans/{id}/answers", "1", `{"answers":[]}`},
		{department, "GET /api/keys/{id}/borrowers", "L-1", ""},
		{"404 404 404 404", "GET /api/requests/{id}", "none", ""},
		{"201 409 409 409", "POST /api/reservations", "", `{"key":"L-3","user_id":4,"until":"` + time.Now().Add(time.Hour).Format(time.RFC3339) + `"}`},
		{all, "GET /api/reservations", "", ""},
		{all, "GET /api/pools", "", ""},
		{"404 404 404 404", "GET /api/pools/{id}/timeline", "99", ""},
		{"404 404 404 404", "POST /api/pools/{id}/check-out", "99", `{"user_id":4}`},
		{"404 404 200 404", "DELETE /api/reservations/{id}", "1", ""},

		{department, "GET /api/rules", "", ""},
		{department, "GET /api/rules/{id}", "1", ""},
		{department, "POST /api/rules", "", `{"effect":"deny","user_id":7,"kgroup_id":1}`},
		{department, "PUT /api/rules/{id}", "1", `{"effect":"deny","group_id":2,"dgroup_id":2}`},
		{department, "DELETE /api/rules/{id}", "1", ""},
		{department, "POST /api/permissions/allow", "", `{"group_id":4,"dgroup_id":2}`},
		{department, "POST /api/permissions/deny", "", `{"group_id":4,"dgroup_id":2}`},
		{department, "DELETE /api/permissions/allow/{group}/{dgroup}", "2 2", ""},
		{department, "DELETE /api/permissions/deny/{group}/{dgroup}", "5 5", ""},
		{department, "GET /api/calendars", "", ""},
		{department, "GET /api/calendars/{id}", "1", ""},
		{wholeSite, "POST /api/calendars", "", `{"name":"New","dates":["2031-07-07..2031-08-15"]}`},
		{wholeSite, "PUT /api/calendars/{id}", "1", `{"name":"New"}`},
		{wholeSite, "DELETE /api/calendars/{id}", "1", ""},
		{department, "GET /api/qualifications", "", ""},
		{department, "GET /api/qualifications/{id}", "1", ""},
		{wholeSite, "POST /api/qualifications", "", `{"name":"New"}`},
		{wholeSite, "PUT /api/qualifications/{id}", "1", `{"name":"New"}`},
		{wholeSite, "DELETE /api/qualifications/{id}", "1", ""},
		{department, "GET /api/schedules", "", ""},
		{department, "GET /api/schedules/{id}", "1", ""},
		{wholeSite, "POST /api/schedules", "", `{"name":"New","weekly":[]}`},
		{wholeSite, "PUT /api/schedules/{id}", "1", `{"name":"New","weekly":[]}`},
		{wholeSite, "DELETE /api/schedules/{id}", "1", ""},
		{department, "GET /api/settings", "", ""},
		{wholeSite, "PUT /api/settings", "", `{"timezone":"UTC","resolution":"flat","key_limit":0,"overdue_blocks":false,"lockdown_exempt_group_ids":[]}`},

		{department, "GET /api/check/{user}/{door}", "6 4", ""},
		{department, "GET /api/check/{user}/keys/{key}", "6 L-1", ""},
		{department, "GET /api/users/{id}/doors", "6", ""},
		{department, "GET /api/users/{id}/keys", "6", ""},
		{department, "GET /api/doors/{id}/users", "3", ""},
		{department, "GET /api/keys/{id}/users", "L-1", ""},
		{department, "GET /api/doors/{id}/entrants", "3", ""},
		{department, "GET /api/doors/{id}/keys", "3", ""},
		{department, "GET /api/keys/{id}/locks", "L-1", ""},
		{department, "GET /api/lint", "", ""},
		{department, "GET /api/endings", "", ""},
		{department, "GET /api/stats", "", ""},

		{department, "GET /api/events", "", ""},
		{department, "GET /api/events/{id}", alarm, ""},
		{department, "GET /api/events/stream", "", ""},
		{department, "GET /api/events/export", "", ""},
		{"403 201 201 201", "POST /api/events/{id}/corrections", alarm, `{"text":"It was the wind."}`},
		{department, "GET /api/alarms", "", ""},
		{department, "POST /api/alarms/{id}/acknowledge", alarm, ""},
		{department, "GET /api/keys/{id}/holder", "L-1", ""},
		{department, "GET /api/calendar?from=2027-01-01", "", ""},
		{wholeSite, "GET /api/verify", "", ""},
		{department, "GET /api/reports", "", ""},
		{department, "GET /api/reports/{name}", "loans", ""},
		{all, "GET /api/me/subscriptions", "", ""},
		{"403 409 409 409", "POST /api/me/subscriptions", "", `{"report":"loans","format":"pdf","every":"month","at":"06:00"}`},
		{"404 404 404 404", "DELETE /api/me/subscriptions/{id}", "1", ""},

		{wholeSite, "GET /api/gateways", "", ""},
		{"403 403 403 404", "POST /api/gateways/{name}/tasks", "nowhere", `{"kind":"adapters"}`},
		{"403 403 403 404", "GET /api/gateways/{name}/support", "nowhere", ""},
		{"403 403 403 404", "GET /api/gateway-tasks/{id}", "none", ""},
		{"403 403 403 404", "DELETE /api/gateway-tasks/{id}", "none", ""},
		{"403 403 403 201", "POST /api/gateways", "", `{"name":"annex"}`},
		{"403 403 403 200", "PUT /api/gateways/{name}/hardware", "annex", `{"yaml":"flood_limit: 3"}`},
		{"403 403 403 200", "GET /api/gateways/{name}/hardware", "annex", ""},
		{"403 403 403 200", "GET /api/gateways/{name}/hardware/versions", "annex", ""},
		{"403 403 403 200", "POST /api/gateways/{name}/hardware/rollback", "annex", `{"number":1}`},
		{"403 403 403 404", "POST /api/gateways/{name}/hardware/adopt", "annex", ""},
		{"403 403 403 201", "POST /api/gateways/{name}/replace", "annex", ""},
		{"403 403 403 200", "GET /api/gateway-reviews", "", ""},
		{"403 403 403 404", "POST /api/gateway-reviews/accept", "", `{"version":"a"}`},
		{"403 403 403 200", "DELETE /api/gateways/{name}", "annex", ""},
		{"403 403 403 200", "POST /api/gateways/{name}/retire", "annex", ""},
		{department, "GET /api/confirmation", "", ""},
		{"403 403 403 404", "GET /api/gateways/{name}/review", "hall", ""},
		{"403 403 403 404", "POST /api/gateways/{name}/accept", "hall", `{"kept":{"number":1,"stamp":"a"},"server":{"number":1,"stamp":"b"}}`},

		{department, "PUT /api/users/{id}/login", "7", `{"username":"jose","password":"long enough"}`},
		{department, "GET /api/logins", "", ""},
		{department, "GET /api/users/{id}/login", "7", ""},
		{"403 201 201 201", "POST /api/users/{id}/password-link", "7", ""},
		{"403 404 404 404", "DELETE /api/users/{id}/second-factor", "7", ""},
		{"403 404 404 404", "POST /api/users/{id}/unlink", "7", ""},
		{department, "GET /api/second-factor-roles", "", ""},
		{"403 403 403 200", "PUT /api/second-factor-roles/{name}", "admin", ""},
		{"403 403 403 200", "DELETE /api/second-factor-roles/{name}", "admin", ""},
		{department, "POST /api/users/{id}/logout", "7", ""},
		{"403 200 404 404", "DELETE /api/users/{id}/login", "7", ""},
		{department, "GET /api/roles", "", ""},
		{department, "GET /api/roles/{name}", "secretary", ""},
		{"403 403 403 201", "POST /api/roles", "", `{"name":"guest"}`},
		{"403 403 403 200", "PUT /api/roles/{name}", "guest", `{"name":"guest","inherits":["user"]}`},
		{"403 403 403 200", "DELETE /api/roles/{name}", "guest", ""},
		{"403 403 201 409", "POST /api/tokens", "", `{"name":"nightly","roles":["user"]}`},
		{wholeSite, "GET /api/tokens", "", ""},
		{"403 403 200 404", "DELETE /api/tokens/{name}", "nightly", ""},

		{wholeSite, "GET /api/notification-routes", "", ""},
		{"403 403 201 201", "POST /api/notification-routes", "", `{"name":"CALLER","format":"slack","url":"http://chat.invalid/","events":["fire"]}`},
		{wholeSite, "GET /api/notification-routes/{id}", "1", ""},
		{wholeSite, "PUT /api/notification-routes/{id}", "1", `{"name":"Chat","format":"slack","events":["fire.cleared"]}`},
		{"403 403 404 404", "POST /api/notification-routes/{id}/test", "99", ""},
		{"403 403 200 404", "DELETE /api/notification-routes/{id}", "1", ""},
		{wholeSite, "GET /api/sources", "", ""},
		{"403 403 404 404", "GET /api/sources/{name}", "pupils", ""},
		{"403 403 404 404", "PATCH /api/sources/{name}", "pupils", `{"name":"school"}`},
		{"403 403 404 404", "DELETE /api/sources/{name}", "pupils", ""},
		{"403 403 404 404", "GET /api/sources/{name}/waiting", "pupils", ""},
		{"403 403 404 404", "POST /api/sources/{name}/run", "pupils", ""},
		{"403 403 404 404", "POST /api/sources/{name}/approve", "pupils", ""},
		{"403 403 404 404", "POST /api/sources/{name}/reject", "pupils", ""},
		{"403 403 404 404", "POST /api/sources/{name}/answers", "pupils", `{"answers":[]}`},
		{department, "GET /api/users/{id}/source", "6", ""},

		{department, "POST /api/scan/user", "", `{"text":"CA4D0003"}`},
		{all, "POST /api/scan/key", "", `{"text":"l-1"}`},
		{department, "POST /api/check-outs", "", `{"user_id":7,"keys":["none"]}`},
		{department, "POST /api/check-ins", "", `{"keys":[{"key":"none"}]}`},
		{department, "GET /api/labels", "", ""},
		{department, "GET /api/labels/pdf", "", ""},

		{"403 409 409 409", "POST /api/receipts", "", `{"user_id":7,"keys":["none"]}`},
		{all, "GET /api/receipts", "", ""},
		{"404 404 404 404", "GET /api/receipts/{id}", "1", ""},
		{"404 404 404 404", "GET /api/receipts/{id}/pdf", "1", ""},
		{"404 404 404 404", "GET /api/receipts/{id}/scan", "1", ""},
		{"403 404 404 404", "POST /api/receipts/{id}/sign", "1", ""},
		{"404 404 404 404", "POST /api/receipts/{id}/check", "1", ""},

		{"403 403 201 409", "POST /api/stocktakes", "", ""},
		{department, "GET /api/stocktakes", "", ""},
		{department, "GET /api/stocktakes/{id}", "1", ""},
		{department, "GET /api/stocktakes/{id}/pdf", "1", ""},
		{department, "POST /api/stocktakes/{id}/marks", "1", `{"key":"L-3","mark":"here"}`},
		{"403 409 409 409", "POST /api/stocktakes/{id}/ask", "1", ""},
		{all, "GET /api/me/stocktake", "", ""},
		{"409 409 409 409", "POST /api/me/stocktake", "", `{"key":"L-3","has":true}`},
		{"403 403 200 409", "POST /api/stocktakes/{id}/finish", "1", ""},
		{"403 409 409 409", "DELETE /api/stocktakes/{id}", "1", ""},

		{department, "GET /api/export", "", ""},
		{department, "POST /api/import", "", "name,groups\nNew,Science\n"},
	}
	for _, tree := range []struct{ path, parent string }{{"groups", "2"}, {"door-groups", "2"}, {"key-groups", "1"}} {
		body := `{"name":"New","parent_id":` + tree.parent + `}`
		steps = append(steps,
			step{department, "GET /api/" + tree.path, "", ""}, step{department, "GET /api/" + tree.path + "/{id}", tree.parent, ""},
			step{department, "POST /api/" + tree.path, "", body}, step{department, "PUT /api/" + tree.path + "/{id}", "5", body},
			step{department, "DELETE /api/" + tree.path + "/{id}", "5", ""})
	}
	steps = append(steps, step{department, "POST /api/groups/{id}/merge", "4", `{"group_ids":[5]}`})
	return append(steps, step{all, "POST /api/logout", "", ""})
}

type operation struct {
	Permission string `json:"x-permission"`
	Parameters []struct{ Name string }
}

func (o operation) hasDryRun() bool {
	return slices.ContainsFunc(o.Parameters, func(p struct{ Name string }) bool { return p.Name == "dry_run" })
}

// operations reads every route from the OpenAPI document.
func operations(c *campus) map[string]operation {
	routes := map[string]operation{}
	for path, methods := range decode[struct {
		Paths map[string]map[string]operation
	}](c.stranger().get("/api/openapi.json")).Paths {
		for method, op := range methods {
			routes[strings.ToUpper(method)+" "+path] = op
		}
	}
	return routes
}

// call fills the route's parameters in.
func (s step) call(op operation, values ...string) string {
	call := s.route
	for _, value := range values {
		before, rest, found := strings.Cut(call, "{")
		if _, after, _ := strings.Cut(rest, "}"); found {
			call = before + value + after
		}
	}
	if op.hasDryRun() {
		call += "?dry_run=true"
	}
	return call
}

func TestEveryRouteWithEveryRole(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		public := []string{"POST /api/login", "POST /api/setup", "POST /api/logout", "GET /api/openapi.json"}
		public = append(public, "GET /api/login/second-factor", "POST /api/login/second-factor", "POST /api/forgot-password", "POST /api/new-password")
		personal := append([]string{"GET /api/me", "PUT /api/me/password", "GET /api/requests/{id}"}, public...)
		personal = append(personal, "GET /api/me/second-factor", "POST /api/me/second-factor", "POST /api/me/second-factor/remove")
		stranger, forger, roleless := c.stranger(), c.stranger(), c.signIn(8, "nora")
		forger.token = "guessed"
		user, secretary := c.user(), c.secretary()
		callers := []*caller{user, secretary, c.admin(), c.root()}

		unwalked := operations(c)
		for _, s := range walk(fmt.Sprint(c.busyDay())) {
			route, _, _ := strings.Cut(s.route, "?")
			op := unwalked[route]
			delete(unwalked, route)
			if op.Permission == "" || (op.Permission == "none") != slices.Contains(public, route) {
				t.Errorf("%s declares the permission %q", route, op.Permission)
			}
			call := s.call(op, strings.Fields(s.values)...)
			if !slices.Contains(public, route) {
				stranger.want(401, call, s.body)
				forger.want(401, call, s.body)
			}
			if !slices.Contains(personal, route) {
				roleless.want(403, call, s.body)
			}
			for i, status := range strings.Fields(s.statuses) {
				a := callers[i].want(must.Get(strconv.Atoi(status)), call, strings.ReplaceAll(s.body, "CALLER", callers[i].name))
				if strings.HasPrefix(a.body, "%PDF") { // whose text is compressed
					a.body = testenv.PDFText(t, []byte(a.body))
				}
				if callers[i] == user || callers[i] == secretary {
					a.lacks(outside, mailDomain, "CA4D0005")
				}
				a.lacks("argon2", "pbkdf2")
			}
		}
		for route := range unwalked {
			t.Errorf("%s is not in the walk (say there who may call it)", route)
		}
		user.want(401, "GET /api/me")
	})
}

func TestNoValueInAPathFailsTheServer(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		root, routes := c.script("root"), operations(c)
		for _, s := range walk("1") {
			if !strings.Contains(s.route, "{") {
				continue
			}
			for _, value := range []string{"0", "-1", "9223372036854775807", "%00%FF'%22"} {
				call := s.call(routes[s.route], value, value)
				if a := root.send(root.request(call, strings.NewReader(s.body))); a.status >= 500 {
					t.Errorf("%s = %d %s", a.asked, a.status, a.body)
				}
			}
		}
	})
}
