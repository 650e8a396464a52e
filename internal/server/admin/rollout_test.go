package admin_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// The door groups of a fleet. Labs lies within School, and Sheds apart.
const (
	everywhere decision.GroupID = iota
	schoolDoors
	labDoors
	shedDoors
)

// fleet is a site with a gateway "hall" at the lab's door, and "office" at a cabinet.
type fleet struct {
	frontDesk
	t            *testing.T
	hall, office *storetest.Gateway
}

func labDoor(lockedDown bool) report.Status {
	return report.Status{Doors: []report.Door{{Name: "Lab", Lockdown: lockedDown}}}
}

func cabinetOnly(problems ...string) report.Status {
	return report.Status{Cabinets: []report.Cabinet{{Name: "Office"}}, Problems: problems}
}

func newFleet(t *testing.T, database store.Options) fleet {
	db := storetest.Open(t, database)
	storetest.Put(t, db, decision.Policy{
		Groups:     []decision.Group{{ID: 1, Name: "Wardens"}, {ID: 2, Name: "Nurses"}},
		DoorGroups: []decision.Group{{ID: schoolDoors, Name: "School"}, {ID: labDoors, Name: "Labs", Parent: schoolDoors}, {ID: shedDoors, Name: "Sheds"}},
		Doors:      []decision.Door{{ID: 1, Name: "Lab", Groups: []decision.GroupID{labDoors}}, {ID: 2, Name: "Gym", Groups: []decision.GroupID{schoolDoors}}},
	})
	f := fleet{newFrontDesk(t, db), t, storetest.Enroll(t, db, "hall"), storetest.Enroll(t, db, "office")}
	f.hall.Confirm(t, labDoor(false))
	f.office.Confirm(t, cabinetOnly())
	return f
}

func (f fleet) lockDown(where decision.GroupID) {
	must.Do(f.t, f.LockDown(f.t.Context(), f.who, where, nil, ""))
}

func (f fleet) lift(where decision.GroupID) { must.Do(f.t, f.Lift(f.t.Context(), f.who, where, "")) }

// silence moves a gateway's whole life an hour into the past.
func (f fleet) silence(g *storetest.Gateway) {
	must.Get(f.Store.DB().ExecContext(f.t.Context(),
		`UPDATE gateways SET contact = contact - $2, enrolled = enrolled - $2 WHERE name = $1`, g.Name, time.Hour.Microseconds()))
}

func (f fleet) want(where decision.GroupID, headline, gateways string) {
	f.t.Helper()
	l := must.Get(f.Lockdown(f.t.Context(), f.who, where))
	var states []string
	for _, g := range l.Confirmation.Gateways {
		states = append(states, fmt.Sprintf("%s %s", g.Name, g.State))
	}
	if got := strings.Join(states, ", "); l.Headline().String() != headline || got != gateways {
		f.t.Errorf("got %q with %q\nwant %q with %q", l.Headline(), got, headline, gateways)
	}
}

const (
	siteOrdered = "Lockdown ordered, not yet confirmed: the whole site."
	siteLocked  = "Locked down: the whole site."
	siteLifting = "Lift ordered, not yet confirmed: the whole site."
)

func TestALockdownAndItsLiftCountOnceEveryGatewayConfirms(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		f := newFleet(t, database)
		f.lockDown(everywhere)
		f.want(everywhere, siteOrdered, "hall waiting, office waiting")
		f.hall.Confirm(t, labDoor(true))
		f.silence(f.office)
		f.want(everywhere, siteOrdered, "hall confirmed, office offline")
		f.office.Confirm(t, cabinetOnly())
		f.want(everywhere, siteLocked, "hall confirmed, office confirmed")

		// What a gateway has confirmed stays so through its silence and later changes.
		f.silence(f.office)
		must.Get(f.block(t.Context(), "uid:AA000001", ""))
		f.want(everywhere, siteLocked, "hall confirmed, office confirmed")

		f.lift(everywhere)
		f.hall.Confirm(t, labDoor(false))
		f.want(everywhere, siteLifting, "hall confirmed, office offline")
		if listed := must.Get(f.Lockdowns(t.Context(), f.who)); len(listed) != 1 {
			t.Errorf("the unconfirmed lift is listed as %+v", listed)
		}
		f.office.Confirm(t, cabinetOnly())
		f.want(everywhere, "Lockdown lifted: the whole site.", "hall confirmed, office confirmed")
		storetest.Enroll(t, f.Store, "newcomer")
		if listed := must.Get(f.Lockdowns(t.Context(), f.who)); len(listed) != 0 {
			t.Errorf("the confirmed lift is listed as %+v", listed)
		}
	})
}

func TestWhatCountsAsAConfirmation(t *testing.T) {
	t.Parallel()
	officeReports := func(f fleet, change func(*replicate.Report)) {
		r := replicate.Report{Status: cabinetOnly(), Revision: must.Get(f.Store.Revision(f.t.Context()))}
		change(&r)
		must.Do(f.t, f.Store.SaveReport(f.t.Context(), "office", r))
	}
	localAct := func(f fleet, act event.Type, reason string, at time.Time) {
		f.office.Confirm(f.t, cabinetOnly())
		f.office.Send(f.t, event.Event{Time: at, Type: act, Code: "local", Reason: reason + " on the gateway, by input lock/1"})
	}
	const liftedLocally = "the lockdown of the gateway is lifted"
	for name, test := range map[string]struct {
		then func(fleet)
		// office is its state, or empty if it no longer counts.
		office string
	}{
		"the same number from before a restore": {func(f fleet) { officeReports(f, func(r *replicate.Report) { r.Revision.Stamp = "other" }) }, "waiting"},
		"a kept policy":                         {func(f fleet) { officeReports(f, func(r *replicate.Report) { r.Keeping = true }) }, "keeping"},
		"a local lift":                          {func(f fleet) { officeReports(f, func(r *replicate.Report) { r.Status.SiteLockdown = new(false) }) }, "overruled"},
		"a local lift on the first release":     {func(f fleet) { localAct(f, event.LockdownLifted, liftedLocally, time.Now()) }, "overruled"},
		"an earlier one that arrives late":      {func(f fleet) { localAct(f, event.LockdownLifted, liftedLocally, time.Now().Add(-time.Hour)) }, "confirmed"},
		"one that was taken back": {func(f fleet) {
			localAct(f, event.LockdownLifted, liftedLocally, time.Now())
			localAct(f, event.LockdownStarted, "the gateway is locked down", time.Now())
		}, "confirmed"},
		"the word of a gateway that has been replaced": {func(f fleet) {
			f.office.Confirm(f.t, cabinetOnly())
			storetest.Enroll(f.t, f.Store, "office")
		}, "waiting"},
		"a revoked gateway": {func(f fleet) { must.Do(f.t, f.Store.Revoke(f.t.Context(), "test", "office")) }, "revoked"},
		"one whose cabinet another has taken over": {func(f fleet) {
			must.Do(f.t, f.Store.Revoke(f.t.Context(), "test", "office"))
			f.hall.Confirm(f.t, report.Status{Doors: labDoor(true).Doors, Cabinets: cabinetOnly().Cabinets})
		}, ""},
		"a retired one": {func(f fleet) {
			if err := f.Store.Retire(f.t.Context(), "test", "office"); !errors.Is(err, store.ErrNotRevoked) {
				f.t.Errorf("retiring an enrolled gateway: %v", err)
			}
			must.Do(f.t, f.Store.Revoke(f.t.Context(), "test", "office"))
			must.Do(f.t, f.Store.Retire(f.t.Context(), "test", "office"))
		}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := newFleet(t, store.Options{Dir: t.TempDir()})
			f.lockDown(everywhere)
			f.hall.Confirm(t, labDoor(true))
			switch test.then(f); test.office {
			case "":
				f.want(everywhere, siteLocked, "hall confirmed")
			case "confirmed":
				f.want(everywhere, siteLocked, "hall confirmed, office confirmed")
			default:
				f.want(everywhere, siteOrdered, "hall confirmed, office "+test.office)
			}
		})
	}
}

func TestADoorGroupsLockdownConcernsTheGatewaysAtItsDoors(t *testing.T) {
	t.Parallel()
	f := newFleet(t, store.Options{Dir: t.TempDir()})
	f.want(shedDoors, "No lockdown has been ordered: Sheds.", "")
	f.lockDown(shedDoors)
	f.want(shedDoors, "Locked down on the server alone, since no gateway serves it: Sheds.", "")
	f.lockDown(schoolDoors)
	f.hall.Confirm(t, labDoor(false))
	f.want(schoolDoors, "Lockdown ordered, not yet confirmed: School.", "hall overruled")
	f.hall.Confirm(t, labDoor(true))
	f.want(schoolDoors, "Locked down: School.", "hall confirmed")

	// A door whose name the policy lacks could be any.
	f.office.Confirm(t, report.Status{Doors: []report.Door{{Name: "Old gym"}}})
	f.want(schoolDoors, "Lockdown ordered, not yet confirmed: School.", "hall confirmed, office overruled")
}

func TestALiftSaysWhatStaysLockedDown(t *testing.T) {
	t.Parallel()
	f := newFleet(t, store.Options{Dir: t.TempDir()})
	f.lockDown(everywhere)
	f.lift(labDoors)
	f.hall.Confirm(t, labDoor(true))
	f.want(labDoors, "Labs stays under the lockdown of the whole site.", "hall confirmed")

	f.lockDown(labDoors)
	f.lockDown(shedDoors)
	f.lift(everywhere)
	f.lift(schoolDoors)
	f.hall.Confirm(t, labDoor(true))
	f.want(schoolDoors, "Lockdown lifted: School. Another lockdown stays: Labs.", "hall confirmed")

	f.lift(labDoors)
	f.lift(shedDoors)
	f.hall.Confirm(t, labDoor(true))
	f.office.Confirm(t, cabinetOnly("The gateway is locked down by a local act. Lift it with `keyward local lift`, or from the server."))
	f.want(everywhere, siteLifting, "hall overruled, office overruled")
}

func TestASecondLockdownTakesNoExemptionUnasked(t *testing.T) {
	t.Parallel()
	type groups = []decision.GroupID
	ctx, f := t.Context(), newFleet(t, store.Options{Dir: t.TempDir()})
	wantExempt := func(want ...decision.GroupID) {
		t.Helper()
		if l, _ := must.Get(f.Store.Policy(ctx)).Lockdown(labDoors); !l.Active || !slices.Equal(l.Exempt, want) || l.Reason != "Spill" {
			t.Errorf("the lockdown is %+v, want %v exempt", l, want)
		}
	}
	must.Do(t, f.LockDown(ctx, f.who, labDoors, groups{1}, "Spill"))
	f.lockDown(labDoors)
	wantExempt(1)
	for _, other := range []groups{{2}, {}} {
		if refusal, ok := errors.AsType[*admin.RefusedError](f.LockDown(ctx, f.who, labDoors, other, "")); !ok || refusal.Code != admin.CodeDropsExemption {
			t.Errorf("exempting %v instead: %v", other, refusal)
		}
	}
	must.Do(t, f.LockDown(ctx, f.who, labDoors, groups{2, 1}, ""))
	wantExempt(1, 2)
	must.Do(t, f.ReplaceLockdown(ctx, f.who, labDoors, groups{2}, ""))
	wantExempt(2)
	f.lift(labDoors)
	must.Do(t, f.LockDown(ctx, f.who, labDoors, nil, "Spill"))
	wantExempt()
}
