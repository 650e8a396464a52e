package notify

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func holderOf(role string, own ...authz.Role) authz.Principal {
	return must.Get(authz.NewCatalogue(own)).Activate(authz.Identity{Person: ada}, []string{role})
}

// oneSite is for a test whose outcome does not depend on the kind of database.
func oneSite(t *testing.T) *site {
	t.Helper()
	t.Parallel()
	s := &site{t: t, database: store.Options{Dir: t.TempDir()}}
	s.db = storetest.Open(t, s.database)
	storetest.Put(t, s.db, decision.Policy{
		Site: &decision.Site{Timezone: "Europe/Berlin"}, People: []decision.Person{{ID: ada, Name: "Ada", Email: "ada@example.org"}},
	})
	s.gateway = storetest.Enroll(t, s.db, "main")
	return s
}

func (s *site) addRoute(n *Notifier, route Route, credentials Credentials) int64 {
	s.t.Helper()
	id, err := (&Routes{n}).Add(s.t.Context(), holderOf(authz.Admin), route, credentials)
	must.Do(s.t, err)
	return id
}

func (s *site) workRoutes(n *Notifier) {
	s.t.Helper()
	for _, r := range must.Get(readRoutes(s.t.Context(), s.db.DB())) {
		must.Do(s.t, n.drainRoute(s.t.Context(), r))
	}
}

// wantReasons empties a webhook's inbox, and compares the reasons of its events.
func (r *receiver) wantReasons(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	for _, c := range r.take(t, len(want)) {
		var p payload
		must.Do(t, json.Unmarshal([]byte(c.body), &p))
		got = append(got, p.Data.Reason)
	}
	if !slices.Equal(got, want) {
		t.Errorf("the receiver got %q, want %q", got, want)
	}
}

func TestARouteGetsItsEventsAtItsPlacesFromNowOn(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		ctx, who, n, hook := t.Context(), holderOf(authz.Admin), s.server(), startReceiver(t, nil)
		routes := &Routes{n}
		storetest.Put(t, s.db, decision.Policy{
			DoorGroups: []decision.Group{{ID: 1, Name: "Sports"}, {ID: 2, Name: "Indoors", Parent: 1}},
			Doors:      []decision.Door{{ID: 1, Name: "Gym", Groups: []decision.GroupID{2}}, {ID: 2, Name: "Lab"}},
		})
		must.Do(t, s.db.SaveReport(ctx, "main", replicate.Report{
			Capability: capability.Declared().Latest(), Status: report.Status{Doors: []report.Door{{Name: "Gym"}}},
		}))
		s.forced("Gym")
		route := Route{Name: "sports", Format: FormatWebhook, Events: []string{"alarms", "key"}, Places: []Place{"door_group:1", "cabinet:Office"}}
		id := s.addRoute(n, route, Credentials{URL: hook.url})
		s.gateway.Send(t,
			event.Event{Type: event.DoorForced, Door: "Gym", Alarm: true, Reason: "below the group"},
			event.Event{Type: event.DoorForced, Door: "Lab", Alarm: true, Reason: "elsewhere"},
			event.Event{Type: event.DoorOpened, Door: "Gym", Reason: "another type"},
			event.Event{Type: event.KeyNotTaken, Key: "K-1", Reason: "in the cabinet"},
			event.Event{Type: event.KeyNotTaken, Key: "K-2", Reason: "a desk key"})
		must.Do(t, s.db.Update(ctx, func(tx *store.Tx) error {
			tx.Record(event.Event{Type: event.GatewaySilent, Subject: "gateway:main", Alarm: true, Reason: "its gateway"},
				event.Event{Type: event.GatewaySilent, Subject: "gateway:annex", Alarm: true, Reason: "another gateway"},
				event.Event{Type: event.GatewayBack, Subject: "gateway:main", Reason: "the notice"})
			return nil
		}))
		s.workRoutes(n)
		s.workRoutes(s.server())
		hook.wantReasons(t, "below the group", "in the cabinet", "its gateway", "the notice")

		s.gateway.Send(t, event.Event{Type: event.DoorClosed, Door: "Lab", Reason: "before the change"},
			event.Event{Type: event.KeyNotTaken, Key: "K-1", Reason: "still owed"})
		old := must.Get(readRoutes(ctx, s.db.DB()))[0]
		route.Events, route.Places = []string{"all"}, []Place{"door:2", "cabinet:Office"}
		must.Do(t, routes.Change(ctx, who, id, old.version(), route, Credentials{}))
		if err := routes.Change(ctx, who, id, old.version(), route, Credentials{}); !errors.Is(err, etag.ErrStale) {
			t.Errorf("a stale change: %v", err)
		}
		storetest.Put(t, s.db, decision.Policy{
			Doors: []decision.Door{{ID: 2, Name: "Studio"}}, Cabinets: []decision.Cabinet{{ID: "Office", Name: "Lodge"}},
		})
		s.gateway.Send(t, event.Event{Type: event.DoorClosed, Door: "Studio", Reason: "renamed door"},
			event.Event{Type: event.SlotClosed, Cabinet: "Lodge", Reason: "renamed cabinet"})
		must.Do(t, n.drainRoute(ctx, old))
		hook.wantReasons(t)
		s.workRoutes(n)
		hook.wantReasons(t, "still owed", `Door "Studio" changed.`, "renamed door", "renamed cabinet")

		must.Do(t, s.db.Edit(ctx, "test", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
			return decision.Change{Delete: []decision.Ref{decision.NumberRef(decision.KindDoor, decision.DoorID(2))}}, nil
		}))
		route.Places = []Place{"door:2"}
		must.Do(t, routes.Change(ctx, who, id, "", route, Credentials{}))
		s.forced("Gym", "Studio")
		s.workRoutes(n)
		hook.wantReasons(t)
		if got := must.Get(routes.Get(ctx, who, id)); !slices.Equal(got.PlaceNames, []NamedPlace{{Place: "door:2"}}) || !got.Sent.Equal(s.now()) {
			t.Errorf("with its place deleted, the route is %+v", got)
		}
	})
}

func TestARouteShowsHowItFaresAndNoSecret(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		ctx, who, n := t.Context(), holderOf(authz.Admin), s.server()
		routes := &Routes{n}
		gone, good := startReceiver(t, func(*http.Request, call) int { return http.StatusGone }), startReceiver(t, nil)
		route := Route{Name: "phones", Format: FormatNtfy, Events: []string{"alarms"}}
		id := s.addRoute(n, route, Credentials{URL: gone.url + "/hidden-topic", Secret: "tk_hidden"})
		failure := fmt.Sprint(routes.Test(ctx, who, id))
		wantText(t, failure, "410 Gone", "check the URL")
		wantText(t, must.Get(routes.Get(ctx, who, id)).Fault, "410 Gone")
		s.forced("Gym")
		s.workRoutes(n)
		wantText(t, s.backlogs(n), "route phones has 1 waiting: the receiver answered 410")
		shown := must.Get(json.Marshal(must.Get(routes.List(ctx, who))))

		must.Do(t, routes.Change(ctx, who, id, "", route, Credentials{URL: good.url + "/hidden-too"}))
		s.workRoutes(n)
		must.Do(t, routes.Test(ctx, who, id))
		if sent := good.take(t, 2)[0]; sent.header.Get("Authorization") != "" || !strings.Contains(sent.body, "door forced at Gym") {
			t.Errorf("the new URL got %+v, want the waiting alarm without the old token", sent)
		}
		if got := must.Get(routes.Get(ctx, who, id)); got.Fault != "" || got.Waiting != 0 || got.Sent.IsZero() || got.HasSecret {
			t.Errorf("once mended, the route is %+v", got)
		}
		must.Do(t, routes.Delete(ctx, who, id, ""))
		if err := routes.Test(ctx, who, id); !errors.Is(err, errkind.ErrNotFound) {
			t.Errorf("testing a deleted route: %v", err)
		}
		audit := string(must.Get(json.Marshal(storetest.History(t, s.db, store.Filter{Types: []event.Type{event.RouteChanged}}))))
		wantText(t, audit, `"added"`, `"changed"`, `"removed"`, "new_url_or_secret", `"by":"person:1"`)
		wantNoText(t, audit+failure+string(shown), "hidden")
	})
}

func TestARouteThatHangsHoldsUpNoOther(t *testing.T) {
	s := oneSite(t)
	hanging, arrived := make(chan struct{}), make(chan struct{})
	hung := startReceiver(t, func(r *http.Request, _ call) int { close(hanging); <-r.Context().Done(); return http.StatusOK })
	good := startReceiver(t, func(*http.Request, call) int { close(arrived); return http.StatusOK })
	n := s.server()
	s.addRoute(n, Route{Name: "hung", Format: FormatSlack, Events: []string{"alarms"}}, Credentials{URL: hung.url})
	s.forced("Gym")
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan struct{})
	go func() { n.runRoutes(ctx); close(ended) }()
	<-hanging
	s.addRoute(s.server(), Route{Name: "added by another server", Format: FormatTeams, Events: []string{"alarms"}}, Credentials{URL: good.url})
	s.forced("Lab")
	select {
	case <-arrived:
	case <-time.After(sendTime / 2):
		t.Error("the second route waits for the first")
	}
	stop()
	<-ended
}

func TestARouteByMail(t *testing.T) {
	s := oneSite(t)
	smtp := startMailServer(t, anyPort, "none", "")
	n := s.server(mailTo(smtp.addr, "alarms_to: []"))
	s.addRoute(n, Route{Name: "Ada", Format: FormatMail, Address: "ada@example.org", Events: []string{"access", "door.opened"}}, Credentials{})
	s.gateway.Send(t, event.Event{Type: event.AccessDuress, Person: ada, Door: "Gym", Alarm: true}, event.Event{Type: event.DoorOpened, Door: "Gym"})
	s.workRoutes(n)
	if got := smtp.take(t, 1)[0]; got.subject != "[Keyward] door opened at Gym" || strings.Contains(got.body, "DURESS") {
		t.Errorf("the mail is %+v", got)
	}
	wantNoText(t, storetest.History(t, s.db, store.Filter{Types: []event.Type{event.RouteChanged}})[0].After, "ada@")

	s.wait(time.Minute)
	s.gateway.Send(t, event.Event{Type: event.DoorOpened, Door: "Gym"})
	withoutMail := s.server()
	s.workRoutes(withoutMail)
	wantText(t, s.backlogs(withoutMail), "route Ada has 1 waiting", "notifications.mail")
}

func TestARouteIsRestoredFromABackup(t *testing.T) {
	s, hook := oneSite(t), startReceiver(t, nil)
	s.addRoute(s.server(), Route{Name: "tickets", Format: FormatWebhook, Events: []string{"alarms"}}, Credentials{URL: hook.url, Secret: hookSecret})
	s.forced("Gym")
	var file bytes.Buffer
	must.Get(s.db.Backup(t.Context(), &file))

	s.database.Dir = t.TempDir()
	s.db = storetest.Open(t, s.database)
	must.Do(t, s.db.Restore(t.Context(), "test", must.Get(store.ReadBackup(&file)), false))
	s.workRoutes(s.server())
	sent := hook.take(t, 1)[0]
	must.Do(t, must.Get(webhooks.NewWebhook(hookSecret)).Verify([]byte(sent.body), sent.header))
}

func TestADeadRoutesQueueHoldsOnlyAWeek(t *testing.T) {
	s, dead := oneSite(t), startReceiver(t, func(*http.Request, call) int { return http.StatusGone })
	n := s.server()
	s.addRoute(n, Route{Name: "dead", Format: FormatSlack, Events: []string{"all"}}, Credentials{URL: dead.url})
	s.forced("Gym", "Lab")
	s.workRoutes(n)
	must.Do(t, s.db.Exec(t.Context(), `UPDATE notify_recipients SET failures = $1`, deadAfter))
	s.wait(keepTime + time.Minute)
	s.forced("Hall")
	s.workRoutes(n)
	wantText(t, s.backlogs(n), "route dead has 1 waiting")
}

func TestBadRoutesAreRefused(t *testing.T) {
	s := oneSite(t)
	n := s.server("blocked_networks: [127.0.0.2/32]")
	good := storedRoute{Route: Route{Name: "new", Format: FormatWebhook, Events: []string{"all"}}, credentials: Credentials{URL: "http://127.0.0.1/hidden"}}
	s.addRoute(n, Route{Name: "Taken", Format: FormatSlack, Events: []string{"all"}}, good.credentials)
	for want, spoil := range map[string]func(*storedRoute){
		"needs a name":        func(r *storedRoute) { r.Name = "two\nlines" },
		"already a route":     func(r *storedRoute) { r.Name = " taken " },
		"format is mail":      func(r *storedRoute) { r.Format = "fax" },
		"would send nothing":  func(r *storedRoute) { r.Events = nil },
		`"door.froced" is no`: func(r *storedRoute) { r.Events = []string{"door.froced"} },
		`no place "door:9"`:   func(r *storedRoute) { r.Places = []Place{"door:9"} },
		"must look like":      func(r *storedRoute) { r.credentials.URL = "env:hidden" },
		"at most 2000 bytes":  func(r *storedRoute) { r.credentials.URL += strings.Repeat("x", maxURL) },
		"may not call":        func(r *storedRoute) { r.credentials.URL = "http://127.0.0.2/hidden" },
		"24 bytes in base64":  func(r *storedRoute) { r.credentials.Secret = "file:hidden" },
		"take a secret":       func(r *storedRoute) { r.Format, r.credentials.Secret = FormatTeams, "hidden" },
		"an ntfy topic":       func(r *storedRoute) { r.Format, r.credentials.URL = FormatNtfy, "http://127.0.0.1" },
		"has no spaces":       func(r *storedRoute) { r.Format, r.credentials.Secret = FormatNtfy, "hidden\r\nX: y" },
		"address and no URL":  func(r *storedRoute) { r.Format = FormatMail },
		"one plain e-mail":    func(r *storedRoute) { r.Format, r.Address, r.credentials = FormatMail, "a@b, c@d", Credentials{} },
		"notifications.mail":  func(r *storedRoute) { r.Format, r.Address, r.credentials = FormatMail, "a@example.org", Credentials{} },
	} {
		r := good
		spoil(&r)
		_, err := (&Routes{n}).Add(t.Context(), holderOf(authz.Admin), r.Route, r.credentials)
		wantText(t, fmt.Sprint(err), want)
		wantNoText(t, fmt.Sprint(err), "hidden")
	}

	department := authz.Role{Name: "department"}
	for _, f := range []authz.Function{authz.Events, authz.People, authz.Doors, authz.Keys} {
		for _, op := range authz.Operations() {
			department.Permissions = append(department.Permissions, authz.Permission{Function: f, Operation: op, Scope: authz.Scope{Groups: []decision.GroupID{1}}})
		}
	}
	noBadges := authz.Role{Name: "no badges", Inherits: []string{authz.Admin}, Denied: []authz.Field{authz.Badges}}
	for _, who := range []authz.Principal{{}, holderOf(department.Name, department), holderOf(noBadges.Name, noBadges)} {
		ctx, routes := t.Context(), &Routes{n}
		_, errList := routes.List(ctx, who)
		_, errGet := routes.Get(ctx, who, 1)
		_, errPlaces := routes.Places(ctx, who)
		_, errConfiguration := routes.Configuration(who)
		_, errAdd := routes.Add(ctx, who, good.Route, good.credentials)
		for i, err := range []error{
			errList, errGet, errPlaces, errConfiguration, errAdd,
			routes.Change(ctx, who, 1, "", good.Route, good.credentials), routes.Delete(ctx, who, 1, ""), routes.Test(ctx, who, 99),
		} {
			if !errors.Is(err, errkind.ErrForbidden) {
				t.Errorf("call %d as %v: %v", i, who.Roles(), err)
			}
		}
	}
}
