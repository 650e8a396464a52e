package reader_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/reader"
)

func airlock() *site {
	return newSite(reader.Layout{Doors: []reader.Door{fitted("A"), fitted("B")}, Interlocks: [][]string{{"A", "B"}}})
}

func TestInterlock(t *testing.T) {
	for name, prepare := range map[string]func(*site){
		"the other door is unlocked": func(s *site) { s.badge("A", teacher) },
		"the other door is open":     func(s *site) { s.open("A") },
		"it was unlocked just before a restart": func(s *site) {
			s.badge("A", teacher)
			s.restart()
			s.shut("A")
		},
		"its contact is dead": func(s *site) { s.machine.ContactLost("A") },
	} {
		t.Run(name, func(t *testing.T) {
			s := airlock()
			prepare(s)
			s.events = nil
			s.badge("B", guard)
			s.want(t, "access.denied:interlock")
			if refusal := s.remote("B", false); refusal.Code != reader.CodeInterlock {
				t.Errorf("a remote unlock: %+v", refusal)
			}
			s.wantUnlocked(t, "B", false)
			s.press("B")
			s.wantUnlocked(t, "B", true)
		})
	}
}

func TestInterlockFreesOnceTheOtherDoorHasShut(t *testing.T) {
	s := airlock()
	s.badge("A", teacher)
	s.walk()
	s.badge("B", teacher)
	s.wantUnlocked(t, "B", true)
}

func yard(enforcement reader.Enforcement, contact bool) *site {
	gate := fitted("A")
	gate.Inside, gate.Contact = "Yard", contact
	return newSite(reader.Layout{
		Doors: []reader.Door{gate},
		Areas: []reader.Area{{Name: "Yard", AntiPassback: enforcement, ForgetAfter: time.Hour}},
	})
}

func (s *site) wantInYard(t *testing.T, want ...decision.PersonID) {
	t.Helper()
	if got := s.machine.Occupants("Yard"); !slices.Equal(got, want) {
		t.Fatalf("in the yard: %v, want %v", got, want)
	}
}

func TestAntiPassback(t *testing.T) {
	for enforcement, second := range map[reader.Enforcement]string{
		"":            "access.granted:allowed",
		reader.Record: "access.granted:allowed access.passback:anti_passback",
		reader.Alarm:  "access.granted:allowed access.passback:anti_passback!",
		reader.Refuse: "access.denied:anti_passback",
	} {
		s := yard(enforcement, false)
		s.badge("A", teacher)
		s.want(t, "access.granted:allowed area.entered:badged")
		s.restart()
		s.badge("A", teacher)
		s.want(t, second)
		s.wantInYard(t, 1)
		s.badgeOut("A", teacher)
		s.wantInYard(t)
		s.badge("A", teacher)
		s.want(t, "access.granted:allowed area.left:badged access.granted:allowed area.entered:badged")
	}
}

func TestAntiPassbackNeverShutsAnyoneIn(t *testing.T) {
	s := yard(reader.Refuse, false)
	s.badgeOut("A", teacher)
	s.want(t, "access.granted:allowed access.passback:anti_passback")
}

func TestOnlyThoseWhoWentInAreCounted(t *testing.T) {
	s := yard(reader.Refuse, true)
	s.badge("A", teacher)
	s.wait(time.Minute)
	s.wantInYard(t)
	s.badge("A", teacher)
	s.badge("A", slow)
	s.open("A")
	s.badge("A", guard)
	s.wantInYard(t, 1, 2, 3)

	s = yard(reader.Refuse, false)
	s.broken = errors.New("no reply")
	s.badge("A", teacher)
	s.wantInYard(t)
}

func TestForgivingAndForgetting(t *testing.T) {
	s := yard(reader.Refuse, false)
	s.badge("A", teacher)
	s.badge("A", slow)
	s.events = nil
	s.apply(s.machine.Forgive(s.now, "Yard", 1))
	s.restart()
	s.wantInYard(t, 2)
	s.wait(time.Hour)
	s.wantInYard(t)
	s.want(t, "area.left:forgiven area.left:forgotten")
}

func TestAClockSetBackKeepsNobodyCountedForLong(t *testing.T) {
	s := yard(reader.Refuse, false)
	s.badge("A", teacher)
	s.now.Wall = s.now.Wall.AddDate(-1, 0, 0)
	s.wait(time.Minute)
	s.restart()
	s.wantInYard(t, 1)
	s.wait(time.Hour)
	s.wantInYard(t)
}

func TestLeavingWithAKey(t *testing.T) {
	for name, c := range map[string]struct {
		enforcement reader.Enforcement
		stay        []string
		key         decision.KeyID
		want        string
	}{
		"is refused":                  {reader.Refuse, nil, "van", "access.denied:leaving_with_key!"},
		"raises an alarm":             {reader.Alarm, nil, "van", "access.granted:allowed access.left_with_key:leaving_with_key!"},
		"is free for other keys":      {reader.Refuse, []string{"Masters"}, "van", "access.granted:allowed"},
		"covers the groups below":     {reader.Refuse, []string{"Masters"}, "master", "access.denied:leaving_with_key!"},
		"covers all for a wrong name": {reader.Refuse, []string{"Mastres"}, "van", "access.denied:leaving_with_key!"},
	} {
		t.Run(name, func(t *testing.T) {
			s := oneDoor(func(d *reader.Door) { d.LeavingWithKey, d.KeysStay = c.enforcement, c.stay })
			s.badgeOut("A", teacher, c.key)
			s.want(t, c.want)
			s.try(reader.Attempt{Door: "A", Badge: teacher, Keys: []decision.KeyID{c.key}})
			s.badgeOut("A", slow)
			s.press("A")
			s.want(t, "access.granted:allowed access.granted:allowed door.exit_button:exit_button")
		})
	}
}

func TestExitReaderRefusesOnlyBesideAnExitButton(t *testing.T) {
	s := oneDoor(nil)
	s.badgeOut("A", visitor)
	s.want(t, "access.denied:no_rule")

	s = oneDoor(func(d *reader.Door) { d.ExitButton = false })
	s.badgeOut("A", visitor)
	s.badgeOut("A", stranger)
	s.lockdown(0, true)
	s.badgeOut("A", teacher)
	s.badge("A", teacher)
	s.want(t, "access.granted:free_exit access.granted:free_exit! access.granted:free_exit access.denied:lockdown")
}
