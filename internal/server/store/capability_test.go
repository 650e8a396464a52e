package store_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

const laterCapability = 90

// openLater opens a store for which a person's last day is newer than any gateway.
func openLater(t *testing.T, database store.Options) *store.Store {
	database.Capabilities = capability.Declared().With(decision.KindPerson, "valid_until", fmt.Sprint(laterCapability, ",limits"))
	return storetest.Open(t, database)
}

func leaver(id decision.PersonID) decision.Person {
	return decision.Person{ID: id, ValidUntil: must.Get(decision.ParseDate("2031-01-01"))}
}

func putting(records decision.Policy) store.EditFunc {
	return func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
		return decision.Change{Put: records}, nil
	}
}

func reportFrom(t *testing.T, s *store.Store, name string, r replicate.Report) {
	t.Helper()
	storetest.Enroll(t, s, name)
	must.Do(t, s.SaveReport(t.Context(), name, r))
}

// tooOld returns the gateways that an error names. It must be nil or a refusal.
func tooOld(t *testing.T, err error) string {
	t.Helper()
	if refusal, ok := errors.AsType[*store.TooOldError](err); ok {
		return strings.Join(refusal.Gateways, " ")
	}
	must.Do(t, err)
	return ""
}

func TestAnEditIsRefusedIfAGatewayCouldNotHonourIt(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		ctx, s := t.Context(), openLater(t, database)
		one := []decision.Group{{ID: 1, Name: "All"}}
		storetest.Put(t, s, decision.Policy{
			Groups: one, DoorGroups: one, KeyGroups: one, People: []decision.Person{leaver(1)},
			Doors: []decision.Door{{ID: 1, Name: "Gym"}, {ID: 2, Name: "Lab"}}, Schedules: []decision.Schedule{{ID: 1, Name: "Day"}},
		})
		doors := report.Status{Doors: []report.Door{{Name: "Gym"}}}
		reportFrom(t, s, "first", replicate.Report{Status: doors})
		reportFrom(t, s, "revoked", replicate.Report{Status: doors})
		must.Do(t, s.Revoke(ctx, "test", "revoked"))
		reportFrom(t, s, "replaced", replicate.Report{Status: doors})
		storetest.Enroll(t, s, "replaced")
		doors.BindsNames = true
		reportFrom(t, s, "second", replicate.Report{Status: doors, Capability: capability.FollowsRenames})
		reportFrom(t, s, "latest", replicate.Report{Status: doors, Capability: laterCapability})

		disabled, renamed := leaver(1), []decision.Group{{ID: 1, Name: "Every"}}
		disabled.Disabled = true
		for name, c := range map[string]struct {
			put  decision.Policy
			want string
		}{
			"a newer field":          {decision.Policy{People: []decision.Person{leaver(2)}}, "first second"},
			"a disable":              {decision.Policy{People: []decision.Person{disabled}}, ""},
			"a block":                {decision.Policy{Blocks: []decision.Block{{Badge: "uid:AA000001"}}}, ""},
			"a deny":                 {decision.Policy{Rules: []decision.Rule{{ID: 1, Effect: decision.Deny, Person: 1, DoorGroup: 1}}}, ""},
			"a lockdown":             {decision.Policy{Lockdowns: []decision.Lockdown{{Active: true}}}, ""},
			"its door renamed":       {decision.Policy{Doors: []decision.Door{{ID: 1, Name: "Hall"}}}, "first"},
			"its door moved":         {decision.Policy{Doors: []decision.Door{{ID: 1, Name: "Gym", Location: "Yard"}}}, ""},
			"another door renamed":   {decision.Policy{Doors: []decision.Door{{ID: 2, Name: "Studio"}}}, ""},
			"a schedule renamed":     {decision.Policy{Schedules: []decision.Schedule{{ID: 1, Name: "Night"}}}, "first"},
			"a door group renamed":   {decision.Policy{DoorGroups: renamed}, "first"},
			"a key group renamed":    {decision.Policy{KeyGroups: renamed}, "first"},
			"people's group renamed": {decision.Policy{Groups: renamed}, ""},
		} {
			before := must.Get(s.Policy(ctx))
			change := decision.Change{Put: c.put}
			previewed := tooOld(t, s.CheckGateways(ctx, change, before, must.Get(before.Apply(change))))
			got := tooOld(t, s.Edit(ctx, "test", putting(c.put)))
			if changed := must.Get(s.Policy(ctx)) != before; got != c.want || previewed != c.want || changed != (c.want == "") {
				t.Errorf("%s: too old are %q, in a preview %q, want %q; the policy changed: %t", name, got, previewed, c.want, changed)
			}
		}
	})
}

func TestAStagedImportIsRefusedForAGatewayThatJoinsMeanwhile(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		ctx, s := t.Context(), openLater(t, database)
		s.StageAtOnce(2)
		plan := putting(decision.Policy{People: []decision.Person{{ID: 1}, {ID: 2}, {ID: 3}, leaver(4)}})
		commit := func(_ *store.Tx, apply store.ApplyFunc) error {
			_, err := apply()
			return err
		}
		publish := must.Get(s.StageImport(ctx, "test", plan))
		reportFrom(t, s, "first", replicate.Report{})
		for _, err := range []error{publish(ctx, commit), s.Import(ctx, "test", plan, commit)} {
			if tooOld(t, err) != "first" {
				t.Errorf("got %v, want a refusal that names the gateway", err)
			}
		}
		if people := must.Get(s.Policy(ctx)).Count(decision.KindPerson); people != 0 {
			t.Errorf("%d people were imported", people)
		}
	})
}

func TestANarrowedGatewayRaisesOneAlarm(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s := storetest.Open(t, database)
		storetest.Enroll(t, s, "north")
		for i, c := range []struct {
			narrowed bool
			alarms   int
		}{{false, 0}, {true, 1}, {true, 1}, {false, 1}, {true, 2}} {
			must.Do(t, s.SaveReport(t.Context(), "north", replicate.Report{Narrowed: c.narrowed}))
			if got := storetest.History(t, s, store.Filter{Types: []event.Type{event.PolicyNarrowed}, OpenAlarms: true}); len(got) != c.alarms {
				t.Fatalf("after report %d: %d alarms, want %d", i, len(got), c.alarms)
			}
		}
	})
}
