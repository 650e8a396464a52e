package reader

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// between returns the areas that a passage from one side leaves and enters.
func (d *door) between(side Side) (from, to string) {
	if side == Exit {
		return d.Inside, d.Outside
	}
	return d.Outside, d.Inside
}

// passback returns the area whose count a person would contradict by passing,
// and how. It is the zero Area if there is none.
func (s *step) passback(d *door, side Side, person decision.PersonID) (Area, *reason.Message) {
	from, to := d.between(side)
	switch at := s.people[person].Area; {
	case person == 0:
	case to != "" && at == to:
		return s.areas[to], reason.New("passback_in", reason.Text("area", to))
	case side == Exit && from != "" && at != from:
		return s.areas[from], reason.New("passback_out", reason.Text("area", from))
	}
	return Area{}, nil
}

// move puts the person of a passage on the door's other side.
func (s *step) move(d *door, p passage) {
	from, to := d.between(p.side)
	at := s.people[p.person].Area
	if p.person == 0 || from == "" && to == "" || at == to {
		return
	}
	if at != "" {
		s.record(d, Event{Type: AreaLeft, Person: p.person, Area: at, Code: "badged", Message: reason.New("badged_through")})
	}
	if to != "" {
		s.record(d, Event{Type: AreaEntered, Person: p.person, Area: to, Code: "badged", Message: reason.New("badged_through")})
	}
	s.place(p.person, to)
}

func (s *step) place(person decision.PersonID, area string) {
	if s.result.Changed.People == nil {
		s.result.Changed.People = map[decision.PersonID]Whereabouts{}
	}
	at := Whereabouts{Area: area, Since: s.now.Wall}
	s.result.Changed.People[person], s.people[person] = at, at
	if area == "" {
		delete(s.people, person)
	}
}

func (s *step) forget(person decision.PersonID, code string, why *reason.Message) {
	s.emit(Event{Type: AreaLeft, Person: person, Area: s.people[person].Area, Code: code, Message: why})
	s.place(person, "")
}

func (s *step) forgetExpired() {
	var overstayers []decision.PersonID
	for person, at := range s.people {
		if s.now.Trusted && at.Since.After(s.now.Wall) {
			// The clock was set back, which must not keep anyone counted for longer.
			s.place(person, at.Area)
		}
		if limit := s.areas[at.Area].ForgetAfter; s.now.Trusted && limit > 0 && s.now.Wall.Sub(at.Since) >= limit {
			overstayers = append(overstayers, person)
		}
	}
	slices.Sort(overstayers)
	for _, person := range overstayers {
		s.forget(person, "forgotten", reason.New("occupant_forgotten"))
	}
}

// Forgive stops counting a person as being in an area, so that anti-passback
// lets them in again. Person zero means everyone in it.
func (m *Doors) Forgive(now decision.Moment, area string, person decision.PersonID) Result {
	s := step{Doors: m, now: now}
	for _, occupant := range m.Occupants(area) {
		if person == 0 || person == occupant {
			s.forget(occupant, "forgiven", reason.New("occupant_forgiven"))
		}
	}
	return s.result
}
