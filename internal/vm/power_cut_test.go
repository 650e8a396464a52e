package vm

import (
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

// testPowerCuts cuts the power of a busy site again and again. Nothing is
// started or repaired by hand: each boot must bring the service back, with
// every unlock that a lock has seen, and with the key's holder.
func testPowerCuts(s *site) {
	cuts, seed := setting(s.t, "KEYWARD_TEST_CUTS", 50), setting(s.t, "KEYWARD_TEST_SEED", 1)
	r := newCutRun(s, seed)
	moments := []struct {
		name string
		cut  func()
	}{
		{"as a door unlocks", r.cutAtDoor},
		{"in a flush, while people enter", r.cutInFlush},
		{"as the key is released", r.cutAtCabinet},
		{"in a flush, while people enter", r.cutInFlush},
		{"in a flush, while recovering from the last cut", r.cutInRecovery},
	}
	var dropped int
	for n := range cuts {
		moment := moments[n%len(moments)]
		moment.cut()
		r.switchOff()
		r.door.Reboot()
		r.cabinet.Reboot()

		survives, share := never, "all"
		if n%2 == 1 {
			survives, share = func() bool { return r.random.IntN(2) == 0 }, "a random half"
		}
		lost := r.disk.restorePower(survives)
		dropped += lost
		s.t.Logf("cut %d, %s: dropped %s of the unflushed writes (%d)", n+1, moment.name, share, lost)
		r.boot()
		r.wantUnsyncedFileLost()
	}
	r.check()
	r.enter(r.door)
	if cuts >= len(moments) && dropped == 0 {
		s.t.Error("no cut dropped a write")
	}
	s.t.Logf("seed %d: %d cuts dropped %d writes; %d events, %d unlocks, %d other grants that opened nothing, %d loans begun and %d ended",
		seed, cuts, dropped, len(r.checked), r.unlocks, len(ofType(r.checked, event.AccessGranted))-r.unlocks,
		len(ofType(r.checked, event.KeyTaken)), len(ofType(r.checked, event.KeyReturned)))
}

func setting(t *testing.T, variable string, usual int) int {
	t.Helper()
	text := os.Getenv(variable)
	if text == "" {
		return usual
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		t.Fatalf("%s is %q, which is not a positive number", variable, text)
	}
	return n
}

// visit is a person at the door or, if atCabinet, there.
type visit struct {
	person    decision.PersonID
	atCabinet bool
}

// cutRun is a site with a door and a cabinet, and what has happened there.
type cutRun struct {
	*site
	random        *rand.Rand
	door, cabinet *keywardsim.Controller
	unsyncedFiles int
	// holder has the key, or is zero. moves is all who have taken or returned it, in order.
	holder decision.PersonID
	moves  []decision.PersonID
	// checked is the history at the last check, and unlocks counts those up to then.
	checked []event.Event
	unlocks int

	mu sync.Mutex // guards the fields below
	// tapped and unlocked are since the last check. One person badges at a time,
	// so an unlock is for the last who did.
	tapped, unlocked []visit
	cutAtUnlock      bool
}

func newCutRun(s *site, seed int) *cutRun {
	door, doorLine := s.addController("lab", 0)
	cabinet, cabinetLine := s.addController("office", 1)
	must.Do(s.t, cabinet.Put(1, ""))
	r := &cutRun{site: s, random: rand.New(rand.NewPCG(uint64(seed), 0)), door: door, cabinet: cabinet}
	door.OnUnlock(r.noteUnlock)
	cabinet.OnUnlock(r.noteUnlock)
	s.boot()
	s.enable("devices: ["+doorLine+", "+cabinetLine+"]",
		"doors: [{name: Lab, reader: lab, lock: lab/1}]",
		"cabinets: [{name: Office, reader: office, boards: [office]}]")
	return r
}

func (r *cutRun) noteUnlock(sim.Unlock) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.cutAtUnlock {
		r.cutAtUnlock = false
		r.disk.cut()
	}
	var last visit // An unlock that nobody asked for matches no grant.
	if len(r.tapped) > 0 {
		last = r.tapped[len(r.tapped)-1]
	}
	r.unlocked = append(r.unlocked, last)
}

func (r *cutRun) cutAtNextUnlock() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cutAtUnlock = true
}

func (r *cutRun) badge(c *keywardsim.Controller, p decision.PersonID) (opened bool) {
	r.mu.Lock()
	r.tapped = append(r.tapped, visit{p, c == r.cabinet})
	r.mu.Unlock()
	return r.tap(c, cardOf(p))
}

func (r *cutRun) admitUntilCut() {
	r.await("the cut", func() bool {
		r.badge(r.door, r.next())
		return r.disk.isCut()
	})
}

// work checks what the last cut left, and then gives the next one something to lose.
func (r *cutRun) work() {
	r.check()
	r.leaveUnsyncedFile()
	for range 2 + r.random.IntN(6) {
		r.badge(r.door, r.next())
	}
}

func (r *cutRun) cutAtDoor() {
	r.work()
	r.moveKey()
	r.cutAtNextUnlock()
	r.admitUntilCut()
}

func (r *cutRun) cutInFlush() {
	r.work()
	if r.random.IntN(2) == 0 {
		r.moveKey()
	}
	r.disk.cutAtFlush(1 + r.random.IntN(12))
	r.admitUntilCut()
}

// cutAtCabinet has the key taken or returned in the dark.
func (r *cutRun) cutAtCabinet() {
	r.work()
	r.cutAtNextUnlock()
	r.moveKey()
}

func (r *cutRun) cutInRecovery() {
	r.leaveUnsyncedFile()
	r.disk.cutAtFlush(1 + r.random.IntN(12))
	r.admitUntilCut()
}

// moveKey has the holder return the key, or else someone take it.
func (r *cutRun) moveKey() {
	p := r.holder
	if p == 0 {
		p = r.next()
	}
	r.await("the slot to open", func() bool { return r.badge(r.cabinet, p) })
	if r.moves = append(r.moves, p); r.holder == 0 {
		r.holder = p
		r.cabinet.Take(1)
	} else {
		r.holder = 0
		must.Do(r.t, r.cabinet.Put(1, ""))
	}
	r.cabinet.Shut(1)
	if !r.disk.isCut() {
		r.awaitKey()
	}
}

// awaitKey waits for the gateway to know where the key is.
func (r *cutRun) awaitKey() {
	r.t.Helper()
	state := "issued"
	if r.holder == 0 {
		state = "available"
	}
	r.awaitMetric(fmt.Sprintf(`keyward_keys{cabinet="Office",state=%q}`, state), 1)
}

func (r *cutRun) leaveUnsyncedFile() {
	r.unsyncedFiles++
	r.run(fmt.Sprintf("echo unsynced >/var/tmp/%d; grep unsynced /var/tmp/%[1]d", r.unsyncedFiles))
}

func (r *cutRun) wantUnsyncedFileLost() {
	r.run(fmt.Sprintf("if grep -s unsynced /var/tmp/%d; then echo this was no power cut; false; fi", r.unsyncedFiles))
}

// check waits for the service to come back, and demands that nothing is lost or doubled.
func (r *cutRun) check() {
	r.await("the controllers to have sessions", func() bool { return r.door.Connected() && r.cabinet.Connected() })
	r.awaitReady()
	r.awaitKey()
	history := r.history()
	if len(history) < len(r.checked) || len(r.checked) > 0 && !reflect.DeepEqual(history[:len(r.checked)], r.checked) {
		r.t.Fatalf("the history has changed: it had %d events, and has %d", len(r.checked), len(history))
	}
	for i, e := range history {
		if e.Seq != int64(i+1) {
			r.t.Fatalf("event %d is in place %d", e.Seq, i+1)
		}
		// A busy host can make an unlock, or its confirmation, too late.
		if e.Alarm && e.Type != event.LockFailed {
			r.t.Fatalf("a cut raised an alarm: %+v", e)
		}
	}
	r.checkGrants(history[len(r.checked):])
	r.checkLoans(history)
	r.checked = history
	r.run("keywardctl verify")
	r.wantNoRestart("keyward")
}

// checkGrants demands a grant of its own for each unlock, and a tap of its own for each grant.
func (r *cutRun) checkGrants(events []event.Event) {
	var granted []visit
	for _, e := range ofType(events, event.AccessGranted) {
		granted = append(granted, visit{e.Person, e.Cabinet != ""})
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if !isSubsequence(r.unlocked, granted) || !isSubsequence(granted, r.tapped) {
		r.t.Fatalf("an unlock is lost, or one is doubled\ntaps    %v\ngrants  %v\nunlocks %v", r.tapped, granted, r.unlocked)
	}
	r.unlocks += len(r.unlocked)
	r.tapped, r.unlocked = nil, nil
}

func isSubsequence(part, whole []visit) bool {
	for _, v := range whole {
		if len(part) > 0 && part[0] == v {
			part = part[1:]
		}
	}
	return len(part) == 0
}

// checkLoans demands each take and return under the right name, and the right holder.
func (r *cutRun) checkLoans(history []event.Event) {
	var moves []decision.PersonID
	for _, e := range history {
		if e.Type == event.KeyTaken || e.Type == event.KeyReturned {
			moves = append(moves, e.Person)
		}
	}
	if !slices.Equal(moves, r.moves) {
		r.t.Fatalf("the history has the key moved by %v, want %v", moves, r.moves)
	}
	type key struct{ Holder decision.PersonID }
	if holder := jsonLines[key](r.site, "keywardctl keys --json")[0].Holder; holder != r.holder {
		r.t.Fatalf("the key's holder is %d, want %d", holder, r.holder)
	}
}
