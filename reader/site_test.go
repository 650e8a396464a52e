package reader_test

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
)

// The people of the test policy are numbered in this order, from 1.
const (
	teacher  decision.Badge = "uid:00000001"
	slow     decision.Badge = "uid:00000002" // needs extra time
	guard    decision.Badge = "uid:00000003" // exempt from lockdown
	visitor  decision.Badge = "uid:00000004" // allowed nowhere
	lost     decision.Badge = "uid:00000005"
	stranger decision.Badge = "uid:000000FF"
)

// monday is an hour before the schedule "Open" starts.
func monday() time.Time { return time.Date(2026, time.December, 21, 7, 0, 0, 0, time.UTC) }

func policy() *decision.Engine {
	staff := []decision.GroupID{1}
	return must.Get(decision.New(decision.Policy{
		Site: &decision.Site{LockdownExempt: []decision.GroupID{2}},
		Schedules: []decision.Schedule{{ID: 1, Name: "Open", Weekly: []decision.Period{{
			Days: []time.Weekday{time.Monday, time.Tuesday},
			From: must.Get(decision.ParseTimeOfDay("08:00")), To: must.Get(decision.ParseTimeOfDay("09:00")),
		}}}},
		Groups:     []decision.Group{{ID: 1, Name: "Staff"}, {ID: 2, Name: "Guards", Parent: 1}},
		DoorGroups: []decision.Group{{ID: 1, Name: "School"}, {ID: 2, Name: "Labs", Parent: 1}},
		KeyGroups:  []decision.Group{{ID: 1, Name: "Masters"}, {ID: 2, Name: "Grand masters", Parent: 1}},
		Doors:      []decision.Door{{ID: 1, Name: "A", Groups: []decision.GroupID{1}}, {ID: 2, Name: "B", Groups: []decision.GroupID{2}}},
		Keys:       []decision.Key{{ID: "master", Groups: []decision.GroupID{2}}, {ID: "van"}},
		People: []decision.Person{
			{ID: 1, Name: "Teacher", Groups: staff, Badges: []decision.Badge{teacher}},
			{ID: 2, Name: "Slow", Groups: staff, Badges: []decision.Badge{slow}, ExtraTime: true},
			{ID: 3, Name: "Guard", Groups: []decision.GroupID{2}, Badges: []decision.Badge{guard}},
			{ID: 4, Name: "Visitor", Badges: []decision.Badge{visitor}},
			{ID: 5, Name: "Careless", Groups: staff, Badges: []decision.Badge{lost}},
		},
		Blocks: []decision.Block{{Badge: lost}},
		Rules:  []decision.Rule{{ID: 1, Effect: decision.Allow, Group: 1, DoorGroup: 1}},
	}))
}

// site plays the gateway and the locks around a [reader.Doors].
type site struct {
	layout  reader.Layout
	machine *reader.Doors
	engine  *decision.Engine
	now     decision.Moment
	stored  reader.State
	// broken is what the locks answer.
	broken error
	// released is when each lock engages again, by its own timer.
	released map[string]time.Duration
	events   []reader.Event
	signals  []reader.ActionKind
	// observe, if set, sees every result.
	observe func(reader.Result)
}

// fitted returns a door with a contact, an exit button and a lock that relocks.
func fitted(name string) reader.Door {
	return reader.Door{
		Name: name, Contact: true, ExitButton: true, Relocks: true,
		UnlockFor: 5 * time.Second, ExtraUnlockFor: 15 * time.Second, HeldAfter: 30 * time.Second,
	}
}

func newSite(layout reader.Layout) *site {
	s := &site{
		layout: layout, engine: policy(), now: decision.At(monday()), released: map[string]time.Duration{},
		stored: reader.State{Doors: map[string]reader.DoorState{}, People: map[decision.PersonID]reader.Whereabouts{}},
	}
	s.restart()
	for _, d := range layout.Doors {
		if d.Contact {
			s.shut(d.Name)
		}
	}
	return s
}

func (s *site) restart() { s.machine = reader.NewDoors(s.layout, s.stored) }

func (s *site) apply(r reader.Result) {
	if s.observe != nil {
		s.observe(r)
	}
	s.events = append(s.events, r.Events...)
	maps.Copy(s.stored.Doors, r.Changed.Doors)
	maps.Copy(s.stored.People, r.Changed.People)
	for _, a := range r.Actions {
		switch a.Kind {
		case reader.Unlock:
			if s.broken == nil {
				s.released[a.Door] = s.now.Elapsed + a.For
			}
			s.apply(s.machine.Unlocked(s.now, a.Ticket, s.broken))
		case reader.Relock:
			s.released[a.Door] = s.now.Elapsed
		default:
			s.signals = append(s.signals, a.Kind)
		}
	}
}

func (s *site) try(a reader.Attempt) { s.apply(s.machine.Badge(s.engine, s.now, a)) }
func (s *site) open(door string)     { s.apply(s.machine.Contact(s.now, door, reader.Open)) }
func (s *site) shut(door string)     { s.apply(s.machine.Contact(s.now, door, reader.Closed)) }
func (s *site) press(door string)    { s.apply(s.machine.ExitButton(s.now, door)) }

func (s *site) badge(door string, b decision.Badge) { s.try(reader.Attempt{Door: door, Badge: b}) }

func (s *site) badgeOut(door string, b decision.Badge, keys ...decision.KeyID) {
	s.try(reader.Attempt{Door: door, Side: reader.Exit, Badge: b, Keys: keys})
}

func (s *site) fire(door string, active bool) { s.apply(s.machine.Fire(s.engine, s.now, door, active)) }

func (s *site) remote(door string, override bool) reader.Refusal {
	result, refusal := s.machine.RemoteUnlock(s.engine, s.now, door, override)
	s.apply(result)
	return refusal
}

// walk takes someone through door A.
func (s *site) walk() {
	s.open("A")
	s.shut("A")
}

func (s *site) lockdown(group decision.GroupID, active bool) {
	s.engine = must.Get(s.engine.Apply(decision.Change{Put: decision.Policy{Lockdowns: []decision.Lockdown{{DoorGroup: group, Active: active}}}}))
	s.apply(s.machine.Tick(s.engine, s.now))
}

func (s *site) wait(d time.Duration) {
	for ; d > 0; d -= time.Second {
		s.now.Elapsed += min(d, time.Second)
		s.now.Wall = s.now.Wall.Add(min(d, time.Second))
		s.apply(s.machine.Tick(s.engine, s.now))
	}
}

func (s *site) unlocked(door string) bool { return s.now.Elapsed < s.released[door] }

// want checks and forgets the events so far. Each is written "type:code", and
// an alarm ends in "!".
func (s *site) want(t *testing.T, want string) {
	t.Helper()
	var got []string
	for _, e := range s.events {
		text := string(e.Type) + ":" + e.Code
		if e.Alarm {
			text += "!"
		}
		if e.Reason == "" || e.Reason == e.Message.ID {
			t.Errorf("%s has no reason", text)
		}
		got = append(got, text)
	}
	if !slices.Equal(got, strings.Fields(want)) {
		t.Fatalf("events:\n got %s\nwant %s", strings.Join(got, " "), want)
	}
	s.events = nil
}

func (s *site) wantUnlocked(t *testing.T, door string, want bool) {
	t.Helper()
	if s.unlocked(door) != want {
		t.Fatalf("door %s unlocked = %t, want %t", door, !want, want)
	}
}
