package decision

import (
	"cmp"
	"iter"
	"time"
)

// Visit marks a person as a visitor. It decides nothing and reaches no gateway:
// the person's dates, their rules and their code do all of that.
type Visit struct {
	// Person is also the visit's id.
	Person PersonID `json:"person" gateway:"none"`
	// Host is zero once that person has been deleted.
	Host PersonID `json:"host,omitempty" gateway:"none"`
	// Groups put the visitor into departments, without the rules of those groups.
	Groups []GroupID `json:"groups,omitempty" gateway:"none"`
	// Ended is when the visit was ended by hand, or zero.
	Ended time.Time `json:"ended,omitzero" gateway:"none"`
}

// Visit finds the visit of a person who is a visitor.
func (e *Engine) Visit(person PersonID) (Visit, bool) {
	visit, ok := e.visits.get(person)
	return visit.clone(), ok
}

// IsVisitor reports whether a person has a [Visit].
func (e *Engine) IsVisitor(person PersonID) bool { return e.visits.has(person) }

// Visits yields every visit, ended ones too, in order of id.
func (e *Engine) Visits() iter.Seq[Visit] {
	return func(yield func(Visit) bool) {
		for visit := range e.visits.all() {
			if !yield(visit.clone()) {
				return
			}
		}
	}
}

// checkVisits finds a visit that names a person or a group that does not exist.
func (e *Engine) checkVisits() error {
	for visit := range e.visits.all() {
		for _, id := range []PersonID{visit.Person, cmp.Or(visit.Host, visit.Person)} {
			if !e.people.has(id) {
				return dangling(visit.ref(), NumberRef(KindPerson, id))
			}
		}
		for _, id := range visit.Groups {
			if !e.groups.has(id) {
				return dangling(visit.ref(), NumberRef(KindGroup, id))
			}
		}
	}
	return nil
}

func (v Visit) ref() Ref { return NumberRef(KindVisit, v.Person) }

func (v Visit) validate() error { return checkID(v.Person) }

func (v Visit) clone() Visit {
	v.Groups = cloneList(v.Groups)
	return v
}
