package analysis

import (
	"cmp"
	"context"
	"iter"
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
	// GainsFrom is when the first door or key is gained, if that is only after a
	// date of the person's, or of their rules. LossesFrom is the like.
	GainsFrom  time.Time `json:"gains_from,omitzero"`
	LossesFrom time.Time `json:"losses_from,omitzero"`
}

// Impacts yields everyone whose access differs between two policies, in order
// of id. It compares them from now on: at all the hours of their schedules, on the
// days that those except, and between all the dates that concern the person. It also
// compares them without their lockdowns, which would hide what comes after.
//
// It looks only at the people and rules that the differing records can reach.
// If ctx ends first, the last thing yielded is its error. Impacts may share their
// lists of doors and keys, so the caller must not change those.
func Impacts(ctx context.Context, before, after *decision.Engine, now time.Time) iter.Seq2[PersonImpact, error] {
	return BriefImpacts(ctx, before, after, now, Brevity{})
}

func yieldImpacts(ctx context.Context, r *reach, now time.Time, brevity Brevity, yield func(PersonImpact, error) bool) error {
	people, err := r.people(ctx)
	if err != nil {
		return err
	}
	forIndividuals, forOthers, err := comparersFor(r, now)
	if err != nil {
		return err
	}
	inBrief := briefComparer{comparer: forOthers, Brevity: brevity, mayGain: r.mayGain, mayLose: r.mayLose}
	for _, id := range people {
		if err := ctx.Err(); err != nil {
			return err
		}
		old, _ := r.before.Person(id)
		current, _ := r.after.Person(id)
		var s shifts
		if r.individuals[id] {
			s = forIndividuals.compare(old, current)
		} else if forOthers != nil {
			s = inBrief.compare(old, current)
		}
		impact := PersonImpact{Person: id, Name: cmp.Or(current.Name, old.Name), Doors: s.doors, Keys: s.keys, GainsFrom: s.gainsFrom, LossesFrom: s.lossesFrom}
		if r.badgeOwners[id] {
			impact.Badges = withDifference(impact.Badges, usableBadges(r.before, old), usableBadges(r.after, current))
		}
		if (s.len() > 0 || !impact.Badges.isEmpty()) && !yield(impact, nil) {
			return nil
		}
	}
	return nil
}

// comparersFor returns a comparer for the individuals in reach, and one for the
// others. Each is nil if it is not needed.
func comparersFor(r *reach, now time.Time) (forIndividuals, forOthers *comparer, _ error) {
	if len(r.individuals) > 0 || r.everything {
		forIndividuals = newComparer(policyPair{r.before, r.after}, now)
	}
	switch {
	case r.everything:
		forOthers = forIndividuals
	case r.beyondIndividuals():
		pair, err := r.narrowed()
		if err != nil {
			return nil, nil, err
		}
		forOthers = newComparer(pair, now)
	}
	return forIndividuals, forOthers, nil
}

// usableBadges returns in order those of a person's badges that are not blocked.
func usableBadges(e *decision.Engine, p decision.Person) []decision.Badge {
	return sortedSet(slices.DeleteFunc(p.Badges, func(b decision.Badge) bool { return !e.Identify(b).Granted }))
}
