package analysis

import (
	"context"
	"iter"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Brevity says how little a caller needs to know of the people whom it only counts.
type Brevity struct {
	// OnlyCounted is asked before each person's impact is worked out.
	OnlyCounted func(decision.PersonID) bool
	// GainCounts and LossCounts say which doors and keys matter to the count.
	GainCounts, LossCounts func(Target) bool
}

// BriefImpacts is [Impacts], but for someone who is only counted the lists of doors
// and keys may be cut short. They still hold a gain that counts if there is any,
// and likewise a loss. That spares listing every door for everyone in a large group.
func BriefImpacts(ctx context.Context, before, after *decision.Engine, now time.Time, brevity Brevity) iter.Seq2[PersonImpact, error] {
	return func(yield func(PersonImpact, error) bool) {
		if err := yieldImpacts(ctx, reachOf(before, after), now, brevity, yield); err != nil {
			yield(PersonImpact{}, err)
		}
	}
}

// maxExamples is how many doors or keys are tried before a person is compared in full.
const maxExamples = 8

// briefComparer first tries the doors and keys that earlier people gained and
// lost, since a change does much the same to most of those whom it reaches.
type briefComparer struct {
	*comparer
	Brevity
	// mayGain and mayLose are those of the [reach].
	mayGain, mayLose bool
	// gained and lost are the examples, the latest first.
	gained, lost []Target
}

func (c *briefComparer) compare(old, current decision.Person) shifts {
	if c.OnlyCounted == nil || !c.OnlyCounted(current.ID) {
		return c.comparer.compare(old, current)
	}
	if s, known := c.cache[c.cacheKey(old, current)]; known {
		return s
	}
	moments := c.timeline.moments(c.edgesFor(old, current))
	gain, gains := c.firstThatTurns(c.gained, true, current.ID, moments)
	loss, loses := c.firstThatTurns(c.lost, false, current.ID, moments)
	if gains == c.mayGain && loses == c.mayLose {
		var s shifts
		s.doors.Gained, s.keys.Gained = gain.asLists()
		s.doors.Lost, s.keys.Lost = loss.asLists()
		return s
	}
	s := c.comparer.compare(old, current)
	c.gained = withExample(c.gained, s.doors.Gained, s.keys.Gained, c.GainCounts)
	c.lost = withExample(c.lost, s.doors.Lost, s.keys.Lost, c.LossCounts)
	return s
}

// firstThatTurns finds a target for which the person's answer at some moment
// turns to granted or, if that is false, from granted.
func (c *briefComparer) firstThatTurns(targets []Target, granted bool, person decision.PersonID, moments []decision.Moment) (Target, bool) {
	for _, target := range targets {
		for _, at := range moments {
			for _, pair := range c.pairs {
				if target.check(pair.after, person, at).Granted == granted && target.check(pair.before, person, at).Granted != granted {
					return target, true
				}
			}
		}
	}
	return Target{}, false
}

// withExample puts the first of the doors and keys that counts before the examples.
func withExample(examples []Target, doors []decision.DoorID, keys []decision.KeyID, counts func(Target) bool) []Target {
	var example Target
	if i := slices.IndexFunc(doors, func(id decision.DoorID) bool { return counts(Target{Door: id}) }); i >= 0 {
		example.Door = doors[i]
	} else if i := slices.IndexFunc(keys, func(id decision.KeyID) bool { return counts(Target{Key: id}) }); i >= 0 {
		example.Key = keys[i]
	}
	if example == (Target{}) || slices.Contains(examples, example) {
		return examples
	}
	return slices.Insert(examples[:min(len(examples), maxExamples-1)], 0, example)
}

// asLists returns nothing for the zero target.
func (t Target) asLists() (doors []decision.DoorID, keys []decision.KeyID) {
	if t.Door != 0 {
		doors = []decision.DoorID{t.Door}
	}
	if t.Key != "" {
		keys = []decision.KeyID{t.Key}
	}
	return doors, keys
}
