package e2e

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/internal/testenv/release"
)

// timedPolicy adds to the school. Ada may use only the entrance, Cy only the gym, and
// Ben neither. Nobody has the licence for the key.
const timedPolicy = `
resolution: flat
calendars: [{name: Closed, yearly: [2020-01-01..2020-12-31]}]
schedules: [{name: Open, weekly: [{days: [mon-sun], from: "00:00", to: "24:00"}], except_calendars: [Closed]}]
qualifications: [{name: Licence}]
groups: [{name: Guests}, {name: Banned}]
door_groups: [{name: Sports}]
doors: [{name: Gym, groups: [School, Sports]}]
key_groups: [{name: Classrooms, requires: [Licence]}]
people:
  - {id: 1, qualifications: [{name: Licence, valid_until: 2020-01-01}]}
  - {id: 2, groups: [Guests], memberships: [{group: Staff, valid_until: 2020-01-01}]}
  - {id: 3, name: Cy, badges: ["uid:BA839D03"], groups: [Staff], memberships: [{group: Banned, valid_from: 2020-01-01}]}
  - {id: 4, name: Di, badges: ["uid:BA839D04"], groups: [Staff], valid_from: "2020-01-01 08:00"}
rules:
  - {effect: allow, group: Staff, door_group: Sports}
  - {effect: deny, person: 1, door: Gym}
  - {effect: deny, group: Banned, door_group: School}
  - {effect: allow, person: 2, door_group: School, valid_until: "2020-01-01 18:00"}
  - {effect: allow, group: Guests, door_group: School, schedule: Open}
`

func TestTheReleasedGatewayHonoursNothingThatHasEnded(t *testing.T) {
	t.Parallel()
	s := newSchoolWith(t, "", binary, release.Binary(t))
	s.office.write("timed.yaml", timedPolicy)
	s.office.run("import", "timed.yaml")
	s.startServer()
	gateway := s.startGateway()
	s.awaitEvents("policy.narrowed", 1)

	refuse := func(round int) {
		t.Helper()
		must.Do(t, s.gym.Tap(adasCard))
		must.Do(t, s.entrance.Tap(bensCard))
		must.Do(t, s.cabinetReader.Tap(adasFob))
		s.awaitEvents("access.denied", 5*round-2)
		must.Do(t, s.entrance.Tap("uid:BA839D03"))
		must.Do(t, s.gym.Tap(bensCard))
		s.awaitEvents("access.denied", 5*round)
		s.enter(s.entrance, adasCard)
		s.enter(s.gym, "uid:BA839D03")
	}
	refuse(1)

	s.office.write("more.yaml", `rules: [{effect: allow, person: 2, door: Gym}]`)
	s.office.fails(`gateway "main-building" runs an older release`, "import", "more.yaml")
	s.office.write("more.yaml", `rules: [{effect: deny, person: 2, door: Gym}]`)
	s.office.run("import", "more.yaml")

	// After an upgrade it gets what was kept from it.
	gateway.stop()
	s.pi.binary = binary
	s.pi.write("keyward.yaml", s.gatewayConfig()+"  trust_clock: true\n")
	s.startGateway()
	testenv.Eventually(t, "the whole policy", func() bool { return !strings.Contains(s.office.run("gateways", "--json"), `"narrowed":true`) })
	s.awaitPolicy()
	refuse(2)
	s.enter(s.entrance, "uid:BA839D04")
	if events := s.office.run("events", "--type", "access.denied"); !strings.Contains(events, "valid until 2020-01-01") {
		t.Errorf("no refusal says what has ended:\n%s", events)
	}
}
