package analysis

import (
	"cmp"
	"iter"
	"reflect"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Shift is what one person gains and loses of one sort of thing.
type Shift[T any] struct {
	Gained []T `json:"gained,omitempty"`
	Lost   []T `json:"lost,omitempty"`
}

func (s Shift[T]) isEmpty() bool { return len(s.Gained)+len(s.Lost) == 0 }

// PersonImpact is what a change does to one person. A door is gained if there
// is a time at which it opens after the change and did not before, and lost if
// the reverse. So a door whose hours move is both.
type PersonImpact struct {
	Person decision.PersonID      `json:"user_id"`
	Name   string                 `json:"name"`
	Doors  Shift[decision.DoorID] `json:"doors,omitzero"`
	Keys   Shift[decision.KeyID]  `json:"keys,omitzero"`
	// Badges are those that start or stop identifying the person.
	Badges Shift[decision.Badge] `json:"badges,omitzero"`
}

// Impacts yields everyone whose access differs between two policies, in order
// of id. It compares them at now, over a week of their schedules, on the dates
// that those except, and when the person's own dates begin and end. It also
// compares them without their lockdowns, which would hide what comes after.
// Impacts may share their lists of doors and keys, so the caller must not change those.
func Impacts(before, after *decision.Engine, now time.Time) iter.Seq[PersonImpact] {
	return func(yield func(PersonImpact) bool) {
		c := comparison{before: before, after: after, now: now, moments: tellingMoments(now, before, after), weeks: map[decision.Date][]time.Time{}}
		c.versions, c.onlyPeople = []version{{before, after}}, reflect.DeepEqual(framework(before), framework(after))
		if lifted := (version{before.WithoutLockdowns(), after.WithoutLockdowns()}); lifted != c.versions[0] {
			c.versions = append(c.versions, lifted)
		}
		c.alike, c.singled = map[likeness]shifts{}, singledOut(before, after)
		for old, current := range pairs(before, after) {
			impact := c.person(old, current)
			if unchanged := impact.Doors.isEmpty() && impact.Keys.isEmpty() && impact.Badges.isEmpty(); !unchanged && !yield(impact) {
				return
			}
		}
	}
}

// pairs yields each person's record in both policies, zero where there is none.
func pairs(before, after *decision.Engine) iter.Seq2[decision.Person, decision.Person] {
	return func(yield func(old, current decision.Person) bool) {
		next, stop := iter.Pull(before.People())
		defer stop()
		old, more := next()
		for current := range after.People() {
			for ; more && old.ID < current.ID; old, more = next() {
				if !yield(old, decision.Person{}) {
					return
				}
			}
			var same decision.Person
			if more && old.ID == current.ID {
				same = old
				old, more = next()
			}
			if !yield(same, current) {
				return
			}
		}
		for more && yield(old, decision.Person{}) {
			old, more = next()
		}
	}
}

// framework returns all that may decide a person's doors and keys, beside their
// own record. It names what does not, so that a new kind of record counts.
func framework(e *decision.Engine) decision.Policy {
	return e.PolicyWithout(decision.KindPerson, decision.KindBlock, decision.KindKeyConflict, decision.KindReservation)
}

// version is two policies to compare.
type version struct{ before, after *decision.Engine }

type comparison struct {
	before, after *decision.Engine
	versions      []version
	// onlyPeople says that both have the same [framework].
	onlyPeople bool
	now        time.Time
	moments    []time.Time
	// weeks holds the telling moments from a day on.
	weeks map[decision.Date][]time.Time
	// alike holds what has been worked out for people who are not singled out by a rule.
	alike   map[likeness]shifts
	singled map[decision.PersonID]bool
	// oldDoors and the like are reused from person to person.
	oldDoors, doors []decision.DoorID
	oldKeys, keys   []decision.KeyID
}

func (c *comparison) person(old, current decision.Person) PersonImpact {
	id := max(old.ID, current.ID)
	impact := PersonImpact{Person: id, Name: cmp.Or(current.Name, old.Name)}
	if moments := c.momentsFor(old, current); len(moments) > 0 {
		like := likenessOf(old, current)
		s, known := c.alike[like]
		if !known || c.singled[id] {
			s = c.shifts(id, moments)
		}
		if !known && !c.singled[id] && len(c.alike) < maxLikenesses {
			c.alike[like] = s
		}
		impact.Doors, impact.Keys = s.doors, s.keys
	}
	compare(&impact.Badges, working(c.before, old), working(c.after, current))
	return impact
}

func (c *comparison) shifts(id decision.PersonID, moments []time.Time) (s shifts) {
	for _, t := range moments {
		for _, v := range c.versions {
			at := decision.At(t)
			c.oldDoors, c.doors = v.before.AppendDoors(c.oldDoors[:0], id, at), v.after.AppendDoors(c.doors[:0], id, at)
			c.oldKeys, c.keys = v.before.AppendKeys(c.oldKeys[:0], id, at), v.after.AppendKeys(c.keys[:0], id, at)
			compare(&s.doors, c.oldDoors, c.doors)
			compare(&s.keys, c.oldKeys, c.keys)
		}
	}
	return s
}

// momentsFor adds a week from each day on which the person's standing turns. It
// returns none for someone whom the change cannot concern.
func (c *comparison) momentsFor(old, current decision.Person) []time.Time {
	if c.onlyPeople && reflect.DeepEqual(old, current) {
		return nil
	}
	moments := slices.Clip(c.moments)
	var turns []decision.Date
	for _, p := range []decision.Person{old, current} {
		turns = append(turns, p.ValidFrom)
		if old.ValidUntil != current.ValidUntil && !p.ValidUntil.IsZero() {
			turns = append(turns, p.ValidUntil.AddDays(1))
		}
	}
	today := decision.DateOf(c.now.In(c.after.Location()))
	for _, day := range slices.Compact(turns) {
		if day.Compare(today) <= 0 {
			continue
		}
		if c.weeks[day] == nil {
			c.weeks[day] = tellingMoments(day.At(decision.TimeOfDay{}, c.after.Location()), c.before, c.after)
		}
		moments = append(moments, c.weeks[day]...)
	}
	return moments
}

func working(e *decision.Engine, p decision.Person) []decision.Badge {
	badges := slices.DeleteFunc(p.Badges, func(b decision.Badge) bool { return !e.Identify(b).Granted })
	slices.Sort(badges)
	return badges
}

// compare adds the difference of two sorted lists to a shift.
func compare[T cmp.Ordered](s *Shift[T], before, after []T) {
	if !slices.Equal(before, after) {
		s.Gained, s.Lost = union(s.Gained, without(after, before)), union(s.Lost, without(before, after))
	}
}

func without[T cmp.Ordered](list, other []T) (rest []T) {
	for _, item := range list {
		for len(other) > 0 && other[0] < item {
			other = other[1:]
		}
		if len(other) == 0 || other[0] != item {
			rest = append(rest, item)
		}
	}
	return rest
}

func union[T cmp.Ordered](a, b []T) []T {
	if len(a) == 0 {
		return b
	}
	a = append(a, without(b, a)...)
	slices.Sort(a)
	return a
}
