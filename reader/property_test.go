package reader_test

import (
	"errors"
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
		func() {
			s.now.Wall, s.now.Trusted = monday().Add(time.Duration(r.IntN(180))*time.Minute), r.IntN(4) > 0
		},
		s.restart,
	)()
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

	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		s := newSite(reader.Layout{Doors: []reader.Door{a, b}, Areas: areas})
		var badge decision.Badge
		s.observe = func(result reader.Result) {
			for _, action := range result.Actions {
				if action.Kind == reader.Unlock && !justified(s, action.Door, badge, result.Events) {
					t.Fatalf("seed %d: door %s unlocked after %+v", seed, action.Door, result.Events)
				}
			}
		}
		for range 200 {
			badge = pick(r, teacher, slow, guard, visitor, lost, stranger)
			disturb(r, s, badge)
		}

		where := map[decision.PersonID]string{}
		for _, e := range s.events {
			switch e.Type {
			case reader.AreaLeft:
				delete(where, e.Person)
			case reader.AreaEntered:
				where[e.Person] = e.Area
			default:
			}
		}
		s.restart()
		for person := range decision.PersonID(6) {
			for _, area := range areas {
				if slices.Contains(s.machine.Occupants(area.Name), person) != (where[person] == area.Name) {
					t.Fatalf("seed %d: the events put person %d in %q, and the machine disagrees about %s", seed, person, where[person], area.Name)
				}
			}
		}
	}
}
