package e2e

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/internal/device/sim/kerongsim"
	"github.com/keyward-project/keyward/internal/device/sim/readersim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

// startAnnex runs a second gateway, with a cabinet whose slot 1 holds a key.
func (s *school) startAnnex() *readersim.Reader {
	s.t.Helper()
	annex := &school{t: s.t, pi: newMachine(s.t), gatewayAddr: testenv.ReservedAddr(s.t)}
	annex.pi.write("join.token", s.office.run("enroll", "annex"))
	annex.pi.write("keyward.yaml", fmt.Sprintf(`gateway:
  name: annex
  listen: %s
  join: file:join.token
  devices:
    - {name: reader, driver: rdm6300, port: reader.tty, repeat_gap: 100ms}
    - {name: locks, driver: kerong-cu16, port: locks.tty, address: 0}
  cabinets: [{name: Annex, reader: reader, boards: [locks]}]
`, annex.gatewayAddr))
	reader, slots := readersim.NewRDM6300(annex.port("reader.tty")), kerongsim.New(annex.port("locks.tty"), 0)
	slots.Put(1)
	annex.startGateway()
	return reader
}

func TestAKeyReleasedOnOneGatewayCountsOnAnotherAndAtTheDesk(t *testing.T) {
	t.Parallel()
	s := newSchool(t, testenv.Database(t))
	// The annex's key needs two people, so that badging too early releases nothing.
	s.office.write("more.yaml", `
key_limit: 1
keys:
  - {id: A-1, groups: [Classrooms], cabinet: Annex, slot: 1, people_needed: 2}
  - {id: D-1, groups: [Classrooms]}
`)
	s.office.run("import", filepath.Join(s.office.dir, "more.yaml"))
	s.startServer()
	s.startGateway()
	annex := s.startAnnex()

	must.Do(t, s.cabinetReader.Tap(adasFob))
	s.awaitStory([]string{"access.granted: person 1, K-101"})
	s.office.fails("key limit", "key", "issue", "D-1", "Ada")
	// Taps that follow closely count as one card, held in place.
	taps := time.NewTicker(300 * time.Millisecond)
	defer taps.Stop()
	testenv.Eventually(t, "the other gateway to refuse", func() bool {
		<-taps.C
		must.Do(t, annex.Tap(adasFob))
		return slices.ContainsFunc(jsonLines[event.Event](s, "events", "--gateway", "annex"),
			func(e event.Event) bool { return e.Code == string(cabinet.CodeKeyLimit) })
	})
}
