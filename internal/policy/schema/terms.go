package schema

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// Term is one item of a field of type [Terms]: a record's id, for a time.
type Term struct {
	ID string
	decision.Validity
}

// Terms returns what a field of type [Terms] holds.
func (f *Field) Terms(record any) []Term { return f.ids.(termField).terms(record) }

// SetTerms undoes [Field.Terms]. It drops repeats, and keeps the order of a list
// that has these terms already.
func (f *Field) SetTerms(record any, terms []Term) { f.ids.(termField).setTerms(record, terms) }

type termField interface {
	terms(record any) []Term
	setTerms(record any, terms []Term)
}

// itemList is a list of items of type T that each refer to a record.
type itemList[R, T any] struct {
	at func(*R) *[]T
	id func(T) string
}

func (l itemList[R, T]) get(record any) (ids []string) {
	for _, item := range *l.at(record.(*R)) {
		if id := l.id(item); !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	return ids
}

// set keeps the items with these ids. An id alone is too little to make a new one.
func (l itemList[R, T]) set(record any, ids []string) {
	var kept []T
	for _, item := range *l.at(record.(*R)) {
		if slices.Contains(ids, l.id(item)) {
			kept = append(kept, item)
		}
	}
	*l.at(record.(*R)) = kept
}

func (l itemList[R, T]) add(record any, _ string) int { return len(*l.at(record.(*R))) }

type timedItem interface {
	comparable
	Validity() decision.Validity
}

type termList[R any, T timedItem] struct {
	itemList[R, T]
	item func(Term) T
}

func (l termList[R, T]) terms(record any) (terms []Term) {
	for _, item := range *l.at(record.(*R)) {
		terms = append(terms, Term{l.id(item), item.Validity()})
	}
	return terms
}

func (l termList[R, T]) setTerms(record any, terms []Term) {
	var list []T
	for _, term := range terms {
		if item := l.item(term); !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	stored := l.at(record.(*R))
	if len(list) != len(*stored) || slices.ContainsFunc(list, func(item T) bool { return !slices.Contains(*stored, item) }) {
		*stored = list
	}
}

func memberships() fieldOf[decision.Person] {
	at := func(p *decision.Person) *[]decision.Membership { return &p.Memberships }
	f := field("memberships", at, occasional)
	f.Type, f.Target, f.OnDelete = Terms, decision.KindGroup, Detach
	f.ids = termList[decision.Person, decision.Membership]{
		itemList[decision.Person, decision.Membership]{at, func(m decision.Membership) string { return formatID(m.Group) }},
		func(t Term) decision.Membership {
			return decision.Membership{Group: parseID[decision.GroupID](t.ID), ValidFrom: t.From, ValidUntil: t.Until}
		},
	}
	return f
}

func heldQualifications() fieldOf[decision.Person] {
	type held = decision.HeldQualification
	at := func(p *decision.Person) *[]held { return &p.Qualifications }
	f := field("qualifications", at, occasional)
	f.Type, f.Target, f.OnDelete = Terms, decision.KindQualification, Detach
	f.ids = termList[decision.Person, held]{
		itemList[decision.Person, held]{at, func(h held) string { return formatID(h.Qualification) }},
		func(t Term) held {
			return held{Qualification: parseID[decision.QualificationID](t.ID), ValidFrom: t.From, ValidUntil: t.Until}
		},
	}
	return f
}

func calendarHours() fieldOf[decision.Schedule] {
	at := func(s *decision.Schedule) *[]decision.CalendarHours { return &s.CalendarHours }
	f := field("calendar_hours", at, occasional)
	f.Type, f.Target, f.OnDelete = CalendarHours, decision.KindCalendar, Restrict
	f.ids = itemList[decision.Schedule, decision.CalendarHours]{at, func(h decision.CalendarHours) string { return formatID(h.Calendar) }}
	return f
}

// requirements describes what a group requires. Groups of people require nothing.
func requirements(tree decision.Kind) fieldOf[decision.Group] {
	f := field("requires", func(g *decision.Group) *decision.Requirements { return &g.Requires }, internal)
	if tree != decision.KindGroup {
		f.Type, f.Target, f.OnDelete, f.Occasional, f.ids = References, decision.KindQualification, Restrict, true, requiredIDs{}
	}
	return f
}

type requiredIDs struct{}

func (requiredIDs) get(record any) (ids []string) {
	for _, id := range record.(*decision.Group).Requires.IDs() {
		ids = append(ids, formatID(id))
	}
	return ids
}

func (requiredIDs) set(record any, texts []string) {
	ids := make([]decision.QualificationID, len(texts))
	for i, text := range texts {
		ids[i] = parseID[decision.QualificationID](text)
	}
	record.(*decision.Group).Requires = decision.Require(ids...)
}

func (r requiredIDs) add(record any, id string) int {
	r.set(record, append(r.get(record), id))
	return len(r.get(record))
}
