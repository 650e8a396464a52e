package analysis

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// maxCached bounds a comparer's cache to some 30 MB. It counts doors and keys,
// and cacheEntrySize for each entry.
const (
	maxCached      = 4 << 20
	cacheEntrySize = 96
)

// policyPair is two policies to compare.
type policyPair struct{ before, after *decision.Engine }

// shifts is what a change does to someone's doors and keys.
type shifts struct {
	doors Shift[decision.DoorID]
	keys  Shift[decision.KeyID]
	// gainsFrom and lossesFrom are those of [PersonImpact].
	gainsFrom, lossesFrom time.Time
}

func (s shifts) gains() int  { return len(s.doors.Gained) + len(s.keys.Gained) }
func (s shifts) losses() int { return len(s.doors.Lost) + len(s.keys.Lost) }
func (s shifts) len() int    { return s.gains() + s.losses() }

// profile is all of a person's record that decides their doors and keys.
type profile struct {
	class
	exists, disabled bool
	validity         decision.Validity
	qualifications   string
}

// comparer works out people's shifts between two policies, once for all who have
// the same profiles.
type comparer struct {
	policyPair
	// pairs holds the policies as they are and, if that differs, without lockdowns.
	pairs       []policyPair
	classifiers [2]*classifier
	// required holds the qualifications that can decide anything.
	required map[decision.QualificationID]bool
	timeline *timeline

	cache  map[[2]profile]shifts
	cached int
	// old and current are reused from person to person.
	old, current rights
}

func newComparer(pair policyPair, now time.Time) *comparer {
	oldRules, rules := slices.Collect(pair.before.Rules()), slices.Collect(pair.after.Rules())
	return &comparer{
		policyPair:  pair,
		pairs:       slices.Compact([]policyPair{pair, {pair.before.WithoutLockdowns(), pair.after.WithoutLockdowns()}}),
		classifiers: [2]*classifier{newClassifier(pair.before, oldRules, now), newClassifier(pair.after, rules, now)},
		required:    requiredBy(pair.before, pair.after),
		timeline:    newTimeline(now, slices.Concat(oldRules, rules), pair.before, pair.after),
		cache:       map[[2]profile]shifts{},
	}
}

func (c *comparer) cacheKey(old, current decision.Person) (key [2]profile) {
	for i, p := range []decision.Person{old, current} {
		classifier := c.classifiers[i]
		key[i] = profile{class: classifier.classOf(p), exists: p.ID != 0, disabled: p.Disabled, validity: classifier.remainder(p.Validity())}
		for _, held := range p.Qualifications {
			if c.required[held.Qualification] {
				key[i].qualifications += fmt.Sprintln(held.Qualification, classifier.remainder(held.Validity()))
			}
		}
	}
	return key
}

// compare takes a person's record in both policies, zero where there is none.
func (c *comparer) compare(old, current decision.Person) shifts {
	key := c.cacheKey(old, current)
	s, known := c.cache[key]
	if known {
		return s
	}
	for i, stretch := range c.timeline.stretches(c.edgesFor(old, current)) {
		for _, at := range stretch {
			earlier := s
			s = c.withDifferencesAt(s, max(old.ID, current.ID), at)
			if i > 0 && earlier.gains() == 0 && s.gains() > 0 {
				s.gainsFrom = at.Wall.UTC()
			}
			if i > 0 && earlier.losses() == 0 && s.losses() > 0 {
				s.lossesFrom = at.Wall.UTC()
			}
		}
	}
	if c.cached < maxCached {
		c.cache[key], c.cached = s, c.cached+cacheEntrySize+s.len()
	}
	return s
}

func (c *comparer) withDifferencesAt(s shifts, person decision.PersonID, at decision.Moment) shifts {
	for _, pair := range c.pairs {
		c.old.read(pair.before, person, at)
		c.current.read(pair.after, person, at)
		s.doors = withDifference(s.doors, c.old.doors, c.current.doors)
		s.keys = withDifference(s.keys, c.old.keys, c.current.keys)
	}
	return s
}

// edgesFor returns the instants at which anything that decides for the person
// starts or ends, in either policy.
func (c *comparer) edgesFor(old, current decision.Person) (edges []time.Time) {
	for i, p := range []decision.Person{old, current} {
		classifier := c.classifiers[i]
		edges = appendEdges(classifier.appendEdges(edges, p), classifier.policy, p.Validity())
		for _, held := range p.Qualifications {
			if c.required[held.Qualification] {
				edges = appendEdges(edges, classifier.policy, held.Validity())
			}
		}
	}
	return edges
}

// withDifference adds the difference of two sorted lists to a shift.
func withDifference[T cmp.Ordered](s Shift[T], before, after []T) Shift[T] {
	if !slices.Equal(before, after) {
		s.Gained, s.Lost = union(s.Gained, without(after, before)), union(s.Lost, without(before, after))
	}
	return s
}
