package analysis

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Obstacle is a deny, or the lack of a qualification, that keeps an allow from
// giving a door or key at some time while it is in force.
type Obstacle struct {
	// Exactly one of Deny and Qualification is set.
	Deny          decision.RuleID
	Qualification decision.QualificationID
	// Target is the first door or key that it stands in the way of.
	Target Target
	// Held says that the person has the qualification, but not for all that time.
	Held bool
}

// Obstacles lists what stands in the way of one of the policy's allows, lockdowns
// and the person's own dates aside. For a group it judges a member who is in no
// other and has every qualification, and only a rule for one door or key: a deny
// below a wider one is how exceptions are made. Only targets that count are tried.
func Obstacles(e *decision.Engine, allow decision.Rule, now time.Time, counts func(Target) bool) ([]Obstacle, error) {
	if allow.Effect != decision.Allow || allow.Person == 0 && objectOf(allow).group != 0 {
		return nil, nil
	}
	stored, _ := e.Person(allow.Person)
	person := decision.Person{ID: stored.ID, Groups: stored.Groups, Memberships: stored.Memberships}
	if allow.Person == 0 {
		person = decision.Person{ID: decision.MaxID, Groups: []decision.GroupID{allow.Group}}
	}
	// The engine looks at qualifications first, which would hide a deny behind a lack.
	for id := range requiredBy(e) {
		person.Qualifications = append(person.Qualifications, decision.HeldQualification{Qualification: id})
	}
	trial, err := e.WithoutLockdowns().Apply(decision.Change{Put: decision.Policy{People: []decision.Person{person}}})
	if err != nil {
		return nil, err
	}
	rules := slices.Collect(e.Rules())
	edges := newClassifier(e, rules, now).appendEdges(nil, person)
	for _, held := range stored.Qualifications {
		edges = appendEdges(edges, e, held.Validity())
	}
	moments := filtered(newTimeline(now, rules, e).moments(edges), func(at decision.Moment) bool { return inForce(e, allow, at) })

	var found []Obstacle
	for _, target := range filtered(targetsOf(e, objectOf(allow)), counts) {
		_, tree, groups := target.describe(e)
		required := requirementsOf(e, tree, groups).IDs()
		for _, at := range moments {
			if answer := target.check(trial, person.ID, at); answer.Reason == decision.ReasonDenied {
				found = withObstacle(found, Obstacle{Deny: answer.Rule, Target: target})
			}
			for _, id := range required {
				if ever, valid := holds(e, stored, id, at); !valid && stored.ID != 0 {
					found = withObstacle(found, Obstacle{Qualification: id, Target: target, Held: ever})
				}
			}
		}
	}
	return found, nil
}

// holds reports whether a person has a qualification at any time, and at this moment.
func holds(e *decision.Engine, p decision.Person, id decision.QualificationID, at decision.Moment) (ever, valid bool) {
	for _, held := range p.Qualifications {
		if held.Qualification == id {
			ever, valid = true, valid || e.PhaseOf(held.Validity(), at) == decision.Current
		}
	}
	return ever, valid
}

func withObstacle(list []Obstacle, o Obstacle) []Obstacle {
	if slices.ContainsFunc(list, func(other Obstacle) bool { return other.Deny == o.Deny && other.Qualification == o.Qualification }) {
		return list
	}
	return append(list, o)
}

// targetsOf returns the doors or keys that a rule about the object covers.
func targetsOf(e *decision.Engine, o object) (targets []Target) {
	within := func(id decision.GroupID) bool { return e.Within(o.tree, id, o.group) }
	switch {
	case o.group == 0:
		return []Target{o.Target}
	case o.tree == decision.KindKeyGroup:
		for key := range e.Keys() {
			if slices.ContainsFunc(key.Groups, within) {
				targets = append(targets, Target{Key: key.ID})
			}
		}
	default:
		for door := range e.Doors() {
			if slices.ContainsFunc(door.Groups, within) {
				targets = append(targets, Target{Door: door.ID})
			}
		}
	}
	return targets
}
