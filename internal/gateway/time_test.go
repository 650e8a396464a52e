package gateway_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/clock"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/report"
)

const year = 365 * 24 * time.Hour

// People whose access depends on the time. The first three have none now.
const (
	leaver    decision.Badge = "uid:00000D04"
	newcomer  decision.Badge = "uid:00000D05"
	curfewed  decision.Badge = "uid:00000D06"
	scheduled decision.Badge = "uid:00000D07"
	visitor   decision.Badge = "uid:00000D08"
)

// addTimedPeople returns once the gateway knows them.
func (r *rig) addTimedPeople() {
	r.t.Helper()
	day := func(days int) string { return time.Now().AddDate(0, 0, days).Format(time.DateOnly) }
	r.change(fmt.Sprintf(`
people:
  - {id: 4, name: Leaver, groups: [Staff], badges: [%q], valid_until: %s}
  - {id: 5, name: Newcomer, groups: [Staff], badges: [%q], valid_from: %s}
  - {id: 6, name: Curfewed, groups: [Staff], badges: [%q]}
  - {id: 7, name: Scheduled, badges: [%q]}
  - {id: 8, name: Visitor, groups: [Staff], badges: [%q], valid_from: %[2]s, valid_until: %[4]s}
rules:
  - {effect: deny, person: Curfewed, door_group: School, schedule: Always}
  - {effect: allow, person: Scheduled, door_group: School, schedule: Always}
`, leaver, day(-3), newcomer, day(3), curfewed, scheduled, visitor))
}

// change imports a policy file, and waits for the gateway to have the result.
func (r *rig) change(policy string) {
	r.t.Helper()
	path := filepath.Join(r.dir, "change.yaml")
	r.must(os.WriteFile(path, []byte(policy), 0o600))
	r.importPolicy(path)
	stats, err := r.server.Store().Totals(r.t.Context())
	r.must(err)
	testenv.Eventually(r.t, "the gateway to have the change", func() bool {
		return strings.Contains(r.request("/metrics", nil), fmt.Sprintf("\nkeyward_policy_revision %d\n", stats.Revision))
	})
}

// wantCaution demands the decisions of a gateway that does not trust its clock.
func (r *rig) wantCaution() {
	r.t.Helper()
	r.badge(r.hall, leaver, "", "access.denied expired")
	r.badge(r.hall, newcomer, "", "access.denied not_yet_valid")
	r.badge(r.hall, curfewed, "", "access.denied")
	r.badge(r.hall, scheduled, "", "access.denied clock_untrusted")
	if e := r.badge(r.hall, visitor, "", "access.granted"); !e.ClockUntrusted {
		r.t.Errorf("the event is not marked: %+v", e)
	}
}

// wantTrueTime demands the decisions and dates of a gateway that knows the time.
func (r *rig) wantTrueTime() {
	r.t.Helper()
	r.badge(r.hall, leaver, "", "access.denied expired")
	r.badge(r.hall, newcomer, "", "access.denied not_yet_valid")
	if e := r.badge(r.hall, scheduled, "", "access.granted"); e.ClockUntrusted || time.Since(e.Time).Abs() > time.Hour {
		r.t.Errorf("the event is %+v", e)
	}
}

// moveApart restarts the gateway as one whose server is on another machine.
func (r *rig) moveApart(wiring string) {
	r.t.Helper()
	r.stop()
	token, err := r.server.Enroll(r.t.Context(), r.root.By(), "main-building")
	r.must(err)
	r.configure("\n  join: " + token + devices + wiring)
	r.apart = true
	r.startGateway()
}

func TestABootIn1970GrantsNothingNewUntilTheServerGivesTheTime(t *testing.T) {
	r := start(t, twoDoors)
	r.addTimedPeople()
	r.stop()
	r.host.reboot(time.Unix(0, 0))
	r.restartOffline()
	r.expect("clock.untrusted")
	r.wantCaution()

	r.moveApart(twoDoors)
	r.expect("clock.trusted")
	r.wantTrueTime()
}

func TestAClockThatJumpsIsDoubtedUntilTheServerCorrectsIt(t *testing.T) {
	for name, by := range map[string]time.Duration{"ahead": year, "back": -year} {
		t.Run(name, func(t *testing.T) {
			r := start(t, twoDoors)
			r.moveApart(twoDoors)
			r.addTimedPeople()
			r.skip()

			r.stopServer()
			r.host.jump(by)
			r.expect("clock.untrusted")
			r.wantCaution()

			r.startServer()
			r.expect("clock.trusted")
			r.wantTrueTime()
		})
	}
}

func TestASlowClockIsNotTrustedByWaitingOrRestarting(t *testing.T) {
	r := start(t, twoDoors)
	r.addTimedPeople()
	r.stop()
	r.host.reboot(time.Now().Add(-time.Hour))
	r.startGateway()
	r.expect("clock.untrusted")
	r.host.pass(2 * time.Hour)
	r.badge(r.hall, scheduled, "", "access.denied clock_untrusted")

	r.stop()
	r.host.reboot(time.Now().Add(2 * time.Hour))
	r.startGateway()
	r.badge(r.hall, scheduled, "", "access.denied clock_untrusted")
	r.must(r.local.TrustClock(t.Context(), r.host.Read().Wall))
	r.badge(r.hall, scheduled, "", "access.granted")
}

func TestAServerOnTheSameMachineVouchesForNothing(t *testing.T) {
	r := start(t, twoDoors)
	r.host.pass(time.Hour)
	r.stop()
	// The machine comes back an hour behind its journal, and so does the server.
	r.host.now = clock.NewSystem().Read()
	if r.host.now.Boot == "" {
		t.Skip("this system has no name for its boot")
	}
	r.moveApart(twoDoors)
	r.addTimedPeople()
	r.badge(r.hall, scheduled, "", "access.denied clock_untrusted")
}

func TestAJumpNeitherShortensNorLengthensATimer(t *testing.T) {
	r := start(t, twoDoors)
	r.awaitContacts()
	r.badge(r.hall, ada, "", "access.granted")
	r.wantUnlocks(r.hall, 1)
	r.hall.SetInput(contact, true)
	r.expect("door.opened")

	r.host.jump(-year)
	r.expect("clock.untrusted")
	r.host.jump(2 * year)
	r.must(r.local.TrustClock(t.Context(), r.host.Read().Wall))
	r.expect("clock.trusted")
	r.host.jump(-2 * year)
	r.expect("clock.untrusted")
	r.await("the door to be open, and not held", func(s report.Status) bool { return *s.Doors[0].Open && !s.Doors[0].Held })
	r.host.pass(31 * time.Second)
	r.expect("door.held")
}
