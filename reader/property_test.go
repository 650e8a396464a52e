package reader_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/reader"
)

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// disturb does one random thing to a site.
func disturb(r *rand.Rand, s *site, badge decision.Badge) {
	door := pick(r, "A", "B")
	pick(r,
		func() { s.badge(door, badge) },
		func() { s.badge(door, badge) },
		func() { s.badgeOut(door, badge) },
		func() { s.open(door) },
		func() { s.shut(door) },
		func() { s.shut(door) },
		func() { s.press(door) },
		func() { s.remote(door, false) },
		func() { s.fire(door, r.IntN(4) == 0) },
		func() { s.lockdown(pick[decision.GroupID](r, 0, 2), r.IntN(4) == 0) },
		func() { s.machine.ContactLost(door) },
		func() { s.broken = pick(r, nil, nil, nil, errors.New("no reply")) },
		func() { s.wait(time.Duration(r.IntN(20_000)) * time.Millisecond) },
		func() { s.setClock(monday().Add(time.Duration(r.IntN(180))*time.Minute), r.IntN(4) > 0) },
		func() {
			jump := pick(r, time.Minute, time.Hour, 24*time.Hour, 400*24*time.Hour)
			s.setClock(s.now.Wall.Add(pick(r, jump, -jump)), r.IntN(4) > 0)
		},
		s.restart,
		func() { s.reboot(pick(r, time.Second, time.Minute, 2*time.Hour), r.IntN(2) == 0) },
	)()
}

func (s *site) setClock(wall time.Time, trusted bool) {
	s.now.Wall, s.now.Trusted = wall, trusted
	s.apply(s.machine.Tick(s.engine, s.now))
}

// reboot has the gateway off for a while, during which the locks' own timers
// run on. Its monotonic clock then starts again.
func (s *site) reboot(off time.Duration, trusted bool) {
	for door := range s.released {
		s.released[door] -= s.now.Elapsed + off
	}
	s.now.Elapsed = 0
	s.restart()
	s.setClock(s.now.Wall.Add(off), trusted)
}

// history is the doors as someone sees them who has only their events.
type history struct {
	where        map[decision.PersonID]string
	forced, held map[string]bool
}

func (h history) fold(e reader.Event) {
	switch e.Type {
	case reader.AreaLeft:
		delete(h.where, e.Person)
	case reader.AreaEntered:
		h.where[e.Person] = e.Area
	case reader.DoorForced:
		h.forced[e.Door] = true
	case reader.DoorHeld:
		h.held[e.Door] = true
	case reader.DoorClosed:
		h.forced[e.Door], h.held[e.Door] = false, false
	default:
	}
}

func (h history) compare(s *site) error {
	for _, d := range s.layout.Doors {
		if view := s.machine.View(d.Name, s.now); view.Forced != h.forced[d.Name] || view.Held != h.held[d.Name] {
			return fmt.Errorf("door %s is %+v, but its events tell %+v", d.Name, view, h)
		}
		// The longest pulse is the one that holds a door unlocked.
		if left := s.released[d.Name] - s.now.Elapsed; left > 30*time.Second {
			return fmt.Errorf("door %s stays unlocked for %s", d.Name, left)
		}
	}
	for person := range decision.PersonID(6) {
		for _, area := range s.layout.Areas {
			if slices.Contains(s.machine.Occupants(area.Name), person) != (h.where[person] == area.Name) {
				return fmt.Errorf("the events put person %d in %q, and the machine disagrees about %s", person, h.where[person], area.Name)
			}
		}
	}
	return nil
}

// justified reports whether the policy, or an order that outranks it, stands
// behind an unlock.
func justified(s *site, name string, badge decision.Badge, events []reader.Event) bool {
	door, _ := s.engine.DoorNamed(name)
	lockedDown := s.engine.DoorLockedDown(door.ID)
	recorded := func(t reader.EventType) bool {
		return slices.ContainsFunc(events, func(e reader.Event) bool { return e.Type == t && e.Door == name })
	}
	switch {
	case recorded(reader.AccessGranted):
		return s.engine.CheckBadge(badge, door.ID, s.now).Granted
	case recorded(reader.DoorRemoteUnlock) && !lockedDown, recorded(reader.DoorExitButton):
		return true
	}
	return s.machine.View(name, s.now).Fire || name == "A" && s.engine.InSchedule(1, s.now) && !lockedDown
}

func TestNothingOpensWithoutAGrant(t *testing.T) {
	a, b := fitted("A"), fitted("B")
	a.UnlockSchedule, a.FirstPerson, a.Inside = "Open", true, "Yard"
	b.Outside, b.Inside = "Yard", "Lab"
	areas := []reader.Area{{Name: "Yard", AntiPassback: reader.Refuse}, {Name: "Lab", AntiPassback: reader.Record, ForgetAfter: time.Hour}}

	seen := map[string]int{}
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		s := newSite(reader.Layout{Doors: []reader.Door{a, b}, Areas: areas})
		told := history{map[decision.PersonID]string{}, map[string]bool{}, map[string]bool{}}
		var badge decision.Badge
		s.observe = func(result reader.Result) {
			for _, action := range result.Actions {
				if action.Kind == reader.Unlock && !justified(s, action.Door, badge, result.Events) {
					t.Fatalf("seed %d: door %s unlocked after %+v", seed, action.Door, result.Events)
				}
			}
			for _, e := range result.Events {
				told.fold(e)
				seen[e.Code]++
			}
		}
		for range 200 {
			badge = pick(r, teacher, slow, guard, visitor, lost, stranger)
			disturb(r, s, badge)
			if err := told.compare(s); err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
		}
	}
	// The checks mean something only if the runs get this far.
	for _, code := range []string{"forced", "held", "anti_passback", "forgotten", "unlock_schedule", "schedule_ended", "clock_untrusted"} {
		if seen[code] == 0 {
			t.Errorf("no run came to an event with the code %s", code)
		}
	}
}
