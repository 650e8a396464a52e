package analysis

import (
	"cmp"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// maxCached bounds a comparer's cache to some 30 MB. It counts doors and keys,
// and cacheEntrySize for each entry.
const (
	maxCached      = 4 << 20
	cacheEntrySize = 64
)

// policyPair is two policies to compare.
type policyPair struct{ before, after *decision.Engine }

// shifts is what a change does to someone's doors and keys.
type shifts struct {
	doors Shift[decision.DoorID]
	keys  Shift[decision.KeyID]
}

func (s shifts) len() int {
	return len(s.doors.Gained) + len(s.doors.Lost) + len(s.keys.Gained) + len(s.keys.Lost)
}

// profile is all of a person's record that decides their doors and keys.
type profile struct {
	class
	exists, disabled bool
	from, until      decision.Date
}

func (c *classifier) profileOf(p decision.Person) profile {
	return profile{c.classOf(p.ID, p.Groups), p.ID != 0, p.Disabled, p.ValidFrom, p.ValidUntil}
}

// comparer works out people's shifts between two policies, once for all who have
// the same profiles.
type comparer struct {
	policyPair
	// pairs holds the policies as they are and, if that differs, without lockdowns.
	pairs       []policyPair
	classifiers [2]*classifier

	today decision.Date
	// momentsFrom returns the moments to compare, from a time on. moments holds
	// those from now, and weeks those from the start of later days.
	momentsFrom func(time.Time) []decision.Moment
	moments     []decision.Moment
	weeks       map[decision.Date][]decision.Moment

	cache  map[[2]profile]shifts
	cached int
	// old and current are reused from person to person.
	old, current rights
}

// newComparer compares at the boundaries of all schedules or, with
// skipUnusedSchedules, of those that a rule names.
func newComparer(pair policyPair, now time.Time, skipUnusedSchedules bool) *comparer {
	oldRules, rules := slices.Collect(pair.before.Rules()), slices.Collect(pair.after.Rules())
	c := &comparer{
		policyPair:  pair,
		pairs:       slices.Compact([]policyPair{pair, {pair.before.WithoutLockdowns(), pair.after.WithoutLockdowns()}}),
		classifiers: [2]*classifier{newClassifier(pair.before, oldRules), newClassifier(pair.after, rules)},
		today:       decision.DateOf(now.In(pair.after.Location())),
		weeks:       map[decision.Date][]decision.Moment{},
		cache:       map[[2]profile]shifts{},
	}
	c.momentsFrom = func(from time.Time) []decision.Moment {
		moments := scheduleBoundaries(from, pair.before, pair.after)
		if skipUnusedSchedules {
			return distinctMoments(moments, schedulesOf(slices.Concat(oldRules, rules)), pair.before, pair.after)
		}
		return moments
	}
	c.moments = c.momentsFrom(now)
	return c
}

func (c *comparer) cacheKey(old, current decision.Person) [2]profile {
	return [2]profile{c.classifiers[0].profileOf(old), c.classifiers[1].profileOf(current)}
}

// compare takes a person's record in both policies, zero where there is none.
func (c *comparer) compare(old, current decision.Person) shifts {
	key := c.cacheKey(old, current)
	s, known := c.cache[key]
	if known {
		return s
	}
	id := max(old.ID, current.ID)
	for _, at := range c.momentsFor(old, current) {
		for _, pair := range c.pairs {
			c.old.read(pair.before, id, at)
			c.current.read(pair.after, id, at)
			s.doors = withDifference(s.doors, c.old.doors, c.current.doors)
			s.keys = withDifference(s.keys, c.old.keys, c.current.keys)
		}
	}
	if c.cached < maxCached {
		c.cache[key], c.cached = s, c.cached+cacheEntrySize+s.len()
	}
	return s
}

// momentsFor adds a week from each later day on which the person's dates begin,
// or end in only one of the policies.
func (c *comparer) momentsFor(old, current decision.Person) []decision.Moment {
	var days []decision.Date
	for _, p := range []decision.Person{old, current} {
		days = append(days, p.ValidFrom)
		if old.ValidUntil != current.ValidUntil && !p.ValidUntil.IsZero() {
			days = append(days, p.ValidUntil.AddDays(1))
		}
	}
	moments := slices.Clip(c.moments)
	for _, day := range slices.Compact(days) {
		if day.Compare(c.today) <= 0 {
			continue
		}
		if c.weeks[day] == nil {
			c.weeks[day] = c.momentsFrom(day.At(decision.TimeOfDay{}, c.after.Location()))
		}
		moments = append(moments, c.weeks[day]...)
	}
	return moments
}

// withDifference adds the difference of two sorted lists to a shift.
func withDifference[T cmp.Ordered](s Shift[T], before, after []T) Shift[T] {
	if !slices.Equal(before, after) {
		s.Gained, s.Lost = union(s.Gained, without(after, before)), union(s.Lost, without(before, after))
	}
	return s
}
