package reader

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Doors is the state machine of all the doors of one gateway. They share one
// machine because interlocks and areas span doors.
//
// Where causes compete, the order is fire, exit button, lockdown, interlock,
// and then the rest. A method given a door that is not in the layout does
// nothing, or refuses.
type Doors struct {
	doors  []*door
	byName map[string]*door
	areas  map[string]Area
	people map[decision.PersonID]Whereabouts

	unlocks    map[uint64]unlock
	lastTicket uint64
	// connectedBy is when a lock that cannot be held unlocked becomes an alarm.
	connectedBy time.Duration
}

// door is one door's description and state. Its durations are readings of
// [decision.Moment.Elapsed].
type door struct {
	Door
	state, stored DoorState
	interlocked   []*door
	bound         *Records

	// sensing says that the contact has reported since it was last lost.
	sensing bool
	// closing is set by [Doors.Closing], until the contact next reports.
	closing bool
	// graceUntil is when opening the door starts to count as forcing it.
	unlockedUntil, graceUntil time.Duration
	// maybeUnlockedUntil is how long an unlock from before a restart may still last.
	maybeUnlockedUntil time.Duration
	heldAt, renewAt    time.Duration
	// holdFailing keeps a dead lock from filling the journal with renewals.
	holdFailing bool
	// expected are the people for whom the door is unlocked.
	expected []passage
}

// passage is one person going through a door. The person is zero for the exit
// button and for a remote unlock.
type passage struct {
	person decision.PersonID
	side   Side
	extra  bool
	ticket uint64
}

// step gathers what one input causes.
type step struct {
	*Doors
	engine *decision.Engine
	now    decision.Moment
	result Result
}

// NewDoors returns the machine for a layout, in the state that an earlier one
// stored. It ignores the state of doors and areas that are gone.
func NewDoors(layout Layout, stored State) *Doors {
	m := &Doors{byName: map[string]*door{}, people: map[decision.PersonID]Whereabouts{}, unlocks: map[uint64]unlock{}}
	for name, state := range stored.Doors {
		m.byName[name] = &door{state: state, stored: state}
	}
	maps.Copy(m.people, stored.People)
	m.SetLayout(layout)
	return m
}

// SetLayout changes the layout. A door or an area that keeps its name keeps its
// state, and an unlock that is under way.
func (m *Doors) SetLayout(layout Layout) {
	before := m.byName
	m.doors, m.byName, m.areas = nil, map[string]*door{}, map[string]Area{}
	for _, description := range layout.Doors {
		d := cmp.Or(before[description.Name], &door{})
		d.Door, d.interlocked = description, nil
		m.doors = append(m.doors, d)
		m.byName[d.Name] = d
	}
	for _, names := range layout.Interlocks {
		for _, d := range m.doors {
			for _, other := range m.doors {
				if d != other && slices.Contains(names, d.Name) && slices.Contains(names, other.Name) {
					d.interlocked = append(d.interlocked, other)
				}
			}
		}
	}
	for _, area := range layout.Areas {
		m.areas[area.Name] = area
	}
	maps.DeleteFunc(m.people, func(_ decision.PersonID, at Whereabouts) bool {
		_, ok := m.areas[at.Area]
		return !ok
	})
}

// at runs one input on the named door.
func (m *Doors) at(name string, e *decision.Engine, now decision.Moment, input func(*step, *door)) Result {
	s := step{Doors: m, engine: e, now: now}
	if d, ok := m.byName[name]; ok {
		input(&s, d)
		s.store(d)
	}
	return s.result
}

// Tick lets time pass, and applies a new policy to unlock schedules. Call it a
// few times a second.
func (m *Doors) Tick(e *decision.Engine, now decision.Moment) Result {
	s := step{Doors: m, engine: e, now: now}
	for _, d := range m.doors {
		s.keepHold(d)
		s.watchContact(d)
		s.store(d)
	}
	s.forgetExpired()
	return s.result
}

func (s *step) record(d *door, e Event) {
	e.Door = d.Name
	s.emit(e)
}

// emit records an event, with the Reason that its Message gives.
func (s *step) emit(e Event) {
	e.Reason = e.Message.String()
	s.result.Events = append(s.result.Events, e)
}

func (s *step) act(d *door, a Action) {
	a.Door = d.Name
	s.result.Actions = append(s.result.Actions, a)
}

func (s *step) store(d *door) {
	if d.state == d.stored {
		return
	}
	if s.result.Changed.Doors == nil {
		s.result.Changed.Doors = map[string]DoorState{}
	}
	d.stored = d.state
	s.result.Changed.Doors[d.Name] = d.state
}

// DoorView is a door as it is now.
type DoorView struct {
	// Contact is empty while the door's position is unknown.
	Contact                      Contact
	Unlocked, Forced, Held, Fire bool
}

// View returns the state of the named door.
func (m *Doors) View(name string, now decision.Moment) DoorView {
	d, ok := m.byName[name]
	if !ok {
		return DoorView{}
	}
	view := DoorView{Unlocked: now.Elapsed < d.unlockedUntil, Forced: d.state.Forced, Held: d.state.Held, Fire: d.state.Fire}
	if d.sensing {
		view.Contact = d.state.Contact
	}
	return view
}

// Occupants lists the people in an area, by id.
func (m *Doors) Occupants(area string) []decision.PersonID {
	people := slices.Sorted(maps.Keys(m.people))
	return slices.DeleteFunc(people, func(p decision.PersonID) bool { return m.people[p].Area != area })
}
