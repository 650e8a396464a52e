package api_test

import (
	"context"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/api"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// The campus has two faculties. Whatever lies outside the science faculty has
// outside in its name, and every e-mail address ends in mailDomain, so that a
// leak shows in any answer.
const (
	outside    = "Zz"
	mailDomain = "@mail.example"
	password   = "correct horse"
)

type ids = []decision.GroupID

func campusPolicy() decision.Policy {
	person := func(id decision.PersonID, name string, badge decision.Badge, groups ...decision.GroupID) decision.Person {
		return decision.Person{ID: id, Name: name, Email: strings.Fields(name)[0] + mailDomain, Groups: groups, Badges: []decision.Badge{badge}}
	}
	return decision.Policy{
		Schedules:      []decision.Schedule{{ID: 1, Name: "Never"}},
		Calendars:      []decision.Calendar{{ID: 1, Name: "Holidays"}},
		Qualifications: []decision.Qualification{{ID: 1, Name: "First aid"}},
		Groups: []decision.Group{
			{ID: 1, Name: "Zz everyone"}, {ID: 2, Name: "Science", Parent: 1}, {ID: 3, Name: "Zz arts", Parent: 1},
			{ID: 4, Name: "Physics", Parent: 2}, {ID: 5, Name: "Empty", Parent: 2},
		},
		DoorGroups: []decision.Group{
			{ID: 1, Name: "Zz campus"}, {ID: 2, Name: "Labs", Parent: 1}, {ID: 3, Name: "Zz studios", Parent: 1},
			{ID: 4, Name: "Gates", Parent: 2}, {ID: 5, Name: "Empty", Parent: 2},
		},
		KeyGroups: []decision.Group{{ID: 1, Name: "Lab keys"}, {ID: 2, Name: "Zz keys"}, {ID: 5, Name: "Empty", Parent: 1}},
		Doors: []decision.Door{
			{ID: 1, Name: "Lab", Location: "First floor", Groups: ids{2}}, {ID: 2, Name: "Zz studio", Groups: ids{3}},
			{ID: 3, Name: "Shared hall", Groups: ids{2, 3}}, {ID: 4, Name: "Gate", Groups: ids{4}},
		},
		Keys: []decision.Key{
			{ID: "L-1", Label: "Store", Groups: ids{1}}, {ID: "L-2", Groups: ids{1}, Cabinet: "Hall", Slot: 1},
			{ID: "L-3", Groups: ids{1}, PeopleNeeded: 2}, {ID: "42", Groups: ids{1}},
			{ID: "Zz-1", Groups: ids{2}}, {ID: "Zz-2", Groups: ids{2}, Cabinet: "Hall", Slot: 2},
		},
		People: []decision.Person{
			person(1, "Rita Root", "uid:CA4D0001", 2), person(2, "Zz admin", "uid:CA4D0002"), person(3, "Sam Secretary", "uid:CA4D0003", 2),
			person(4, "Uma User", "uid:CA4D0004", 4), person(5, "Zz Zoe", "uid:CA4D0005", 3), person(6, "Bo Both", "uid:CA4D0006", 2, 3),
			person(7, "José Plain", "uid:CA4D0007", 2), person(8, "Zz roleless", "uid:CA4D0008"),
		},
		Rules: []decision.Rule{
			{ID: 1, Effect: decision.Allow, Group: 2, DoorGroup: 2}, {ID: 2, Effect: decision.Allow, Group: 3, DoorGroup: 3},
			{ID: 3, Effect: decision.Allow, Group: 2, KeyGroup: 1}, {ID: 4, Effect: decision.Allow, Group: 3, KeyGroup: 2},
			{ID: 5, Effect: decision.Allow, Group: 1, DoorGroup: 4}, {ID: 6, Effect: decision.Deny, Group: 5, DoorGroup: 5},
		},
		Blocks:       []decision.Block{{Badge: "uid:CA4D0005", Reason: "Zz lost"}, {Badge: "uid:CA4D0007"}},
		KeyConflicts: []decision.KeyConflict{{ID: 1, Name: "Pair", Keys: []decision.KeyID{"L-3", "42"}}, {ID: 2, Name: "Zz pair", Keys: []decision.KeyID{"Zz-1", "Zz-2"}}},
		Reservations: []decision.Reservation{{ID: 1, Key: "Zz-1", Person: 5, From: time.Now().AddDate(1, 0, 0), Until: time.Now().AddDate(1, 0, 1)}},
	}
}

// secretaryRole does everything for the science faculty, but is denied e-mail addresses.
func secretaryRole() authz.Role {
	role := authz.Role{Name: "secretary", Inherits: []string{authz.User}, Denied: []authz.Field{authz.Email}}
	science := authz.Scope{Groups: ids{2}, DoorGroups: ids{2}, KeyGroups: ids{1}}
	for _, f := range []authz.Function{authz.People, authz.Keys, authz.Doors, authz.Rules, authz.Events} {
		for _, op := range authz.Operations() {
			role.Permissions = append(role.Permissions, authz.Permission{Function: f, Operation: op, Scope: science})
		}
	}
	role.Permissions = append(role.Permissions, authz.Permission{Function: authz.Roles, Operation: authz.Operate, Scope: science})
	return role
}

type campus struct {
	t        *testing.T
	url      string
	store    *store.Store
	accounts *account.Accounts
	gateway  *storetest.Gateway
	// lastEvent is the id of the latest event of the set-up.
	lastEvent int64
}

// onEachStore runs a test against a server on SQLite, and one on Postgres.
func onEachStore(t *testing.T, test func(*testing.T, *campus)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		c := startServer(t, database, api.Options{})
		storetest.Put(t, c.store, campusPolicy())
		must.Do(t, c.accounts.CreateRole(t.Context(), c.accounts.Console(), secretaryRole()))
		c.gateway = storetest.Enroll(t, c.store, "hall")
		must.Do(t, c.store.SaveReport(t.Context(), "hall", replicate.Report{Capability: capability.Declared().Latest(), Status: report.Status{
			BindsNames: true,
			Doors:      []report.Door{{ID: 1, Name: "Lab", Online: true}, {ID: 2, Name: "Zz studio", Online: true}},
			Cabinets:   []report.Cabinet{{Name: "Hall", Slots: []report.Slot{{Number: 1, Present: true}, {Number: 2}}}},
		}}))
		c.lastEvent = must.Get(c.store.LastEventID(t.Context()))
		test(t, c)
	})
}

func startServer(t *testing.T, database store.Options, options api.Options) *campus {
	options.Config, options.Log = &config.Config{}, slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	s := must.Get(server.New(t.Context(), server.Options{Dir: t.TempDir(), Database: database.Database, Listen: "127.0.0.1:0"}))
	must.Do(t, api.Mount(t.Context(), s, options))
	ctx, stop := context.WithCancel(context.WithoutCancel(t.Context()))
	stopped := make(chan error)
	go func() { stopped <- s.Run(ctx) }()
	t.Cleanup(func() {
		stop()
		must.Do(t, <-stopped)
	})
	return &campus{t: t, url: s.URL(), store: s.Store(), accounts: must.Get(account.Open(t.Context(), s.Store(), account.Options{}))}
}

func (c *campus) root() *caller      { return c.signIn(1, "rita", authz.Root) }
func (c *campus) admin() *caller     { return c.signIn(2, "adam", authz.Admin) }
func (c *campus) secretary() *caller { return c.signIn(3, "sam", "secretary") }
func (c *campus) user() *caller      { return c.signIn(4, "uma", authz.User) }

// signIn gives a person a login, and signs them in.
func (c *campus) signIn(person decision.PersonID, username string, roles ...string) *caller {
	c.t.Helper()
	must.Get(c.accounts.SaveLogin(c.t.Context(), c.accounts.Console(), person, account.LoginChange{Username: username, Password: password, Roles: append([]string{}, roles...)}))
	who := c.stranger()
	who.name = username
	who.want(200, "POST /api/login", `{"username":"`+username+`","password":"`+password+`"}`)
	return who
}

// script calls with a token.
func (c *campus) script(roles ...string) *caller {
	who := c.stranger()
	who.name = strings.Join(roles, " and ")
	who.token = must.Get(c.accounts.CreateToken(c.t.Context(), c.accounts.Console(), who.name, roles))
	return who
}

// happen has the gateway send events, and returns the id of the last.
func (c *campus) happen(events ...event.Event) int64 {
	for i := range events {
		if events[i].Time.IsZero() {
			events[i].Time = time.Now()
		}
	}
	c.gateway.Send(c.t, events...)
	return must.Get(c.store.LastEventID(c.t.Context()))
}

// busyDay fills the history of both faculties, and returns the id of the last
// event, which is an alarm at the science faculty's door.
func (c *campus) busyDay() int64 {
	return c.happen(
		event.Event{Type: event.AccessGranted, Person: 7, Door: "Lab"},
		event.Event{Type: event.AccessGranted, Person: 5, Door: "Zz studio", Reason: "Zz rule"},
		event.Event{Type: event.AccessDenied, Person: 5, Door: "Lab", Reason: "Zz rule", Personal: event.Personal{Badge: "uid:CA4D0005"}},
		event.Event{Type: event.AccessGranted, Person: 6, Door: "Zz studio", Device: "Zz reader", Reason: "Zz rule"},
		event.Event{Type: event.AccessDenied, Door: "Zz studio", Personal: event.Personal{Badge: "uid:CA4D0099", Raw: "32:CA4D0099"}},
		event.Event{Type: event.KeyTaken, Person: 5, Key: "Zz-2", Cabinet: "Hall", Slot: 2},
		event.Event{Type: event.KeyTaken, Person: 6, Key: "Zz-1", Personal: event.Personal{Comment: "Zz comment"}},
		event.Event{Type: event.DoorForced, Door: "Zz studio", Alarm: true},
		event.Event{Type: event.DoorForced, Door: "Lab", Alarm: true},
	)
}
