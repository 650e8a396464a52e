package authz

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Scope is how far a permission reaches: everything, or a department, which is
// the subtrees under some groups, door groups and key groups.
type Scope struct {
	Everything bool               `json:"everything,omitempty"`
	Groups     []decision.GroupID `json:"groups,omitempty"`
	DoorGroups []decision.GroupID `json:"door_groups,omitempty"`
	KeyGroups  []decision.GroupID `json:"key_groups,omitempty"`
	// Own reaches the keys that the rules give to the person who is signed in,
	// and only for acts in that person's own name.
	Own bool `json:"own,omitempty"`
}

// Empty reports whether the scope reaches nothing.
func (s Scope) Empty() bool { return !s.Own && !s.Administers() }

// Administers reports whether the scope reaches further than [Scope.Own].
func (s Scope) Administers() bool {
	return s.Everything || len(s.Groups)+len(s.DoorGroups)+len(s.KeyGroups) > 0
}

// Roots returns the tops of the scope's subtrees in one tree. Here and below,
// kind is [decision.KindGroup], [decision.KindDoorGroup] or [decision.KindKeyGroup].
func (s Scope) Roots(kind decision.Kind) []decision.GroupID {
	switch kind {
	case decision.KindGroup:
		return s.Groups
	case decision.KindDoorGroup:
		return s.DoorGroups
	case decision.KindKeyGroup:
		return s.KeyGroups
	default:
		return nil
	}
}

// Holds reports whether a group lies in the scope.
func (s Scope) Holds(e *decision.Engine, kind decision.Kind, group decision.GroupID) bool {
	return s.Everything || slices.ContainsFunc(s.Roots(kind), func(root decision.GroupID) bool {
		return e.Within(kind, group, root)
	})
}

// HoldsAny reports whether a person, door or key with these groups lies in the
// scope. One without groups belongs to no department.
func (s Scope) HoldsAny(e *decision.Engine, kind decision.Kind, groups []decision.GroupID) bool {
	return s.Everything || slices.ContainsFunc(groups, func(g decision.GroupID) bool { return s.Holds(e, kind, g) })
}

// HoldsAll reports whether a person, door or key with these groups lies in the
// scope and in no other department.
func (s Scope) HoldsAll(e *decision.Engine, kind decision.Kind, groups []decision.GroupID) bool {
	outside := func(g decision.GroupID) bool { return !s.Holds(e, kind, g) }
	return s.Everything || len(groups) > 0 && !slices.ContainsFunc(groups, outside)
}

// covers ignores Own, which adds nothing to what the rules give its holder,
// and groups that have been deleted.
func (s Scope) covers(e *decision.Engine, other Scope) bool {
	if s.Everything || other.Everything {
		return s.Everything
	}
	for _, kind := range []decision.Kind{decision.KindGroup, decision.KindDoorGroup, decision.KindKeyGroup} {
		for _, root := range other.Roots(kind) {
			if _, exists := e.Group(kind, root); exists && !s.Holds(e, kind, root) {
				return false
			}
		}
	}
	return true
}

func (s Scope) union(other Scope) Scope {
	return Scope{
		Everything: s.Everything || other.Everything,
		Groups:     slices.Concat(s.Groups, other.Groups),
		DoorGroups: slices.Concat(s.DoorGroups, other.DoorGroups),
		KeyGroups:  slices.Concat(s.KeyGroups, other.KeyGroups),
		Own:        s.Own || other.Own,
	}
}

// GroupsOf returns the groups that put a person into departments: their own, and
// those of the memberships that have not ended.
func GroupsOf(e *decision.Engine, p decision.Person, now time.Time) []decision.GroupID {
	return p.GroupsWhere(func(m decision.Membership) bool { return e.PhaseOf(m.Validity(), decision.At(now)) != decision.Ended })
}

// GivenFromOutside reports whether a person is allowed something beyond the
// scope's doors and keys, or is exempt from lockdowns, other than through their
// groups within the scope and the ancestors of those, or holds a qualification
// that is required beyond it. What has ended does not count, except for a visitor,
// whose rules come back when the visit is extended. Whoever sets such a
// person's badge, PIN or password could gain what no rule of theirs can give.
func (s Scope) GivenFromOutside(e *decision.Engine, person decision.Person) bool {
	if s.Everything {
		return false
	}
	now := decision.At(time.Now())
	ended := func(v decision.Validity) bool { return e.PhaseOf(v, now) == decision.Ended }
	groups := GroupsOf(e, person, now.Wall)
	alsoOutside := func(group decision.GroupID) bool {
		return slices.ContainsFunc(groups, func(own decision.GroupID) bool {
			return e.Within(decision.KindGroup, own, group) && !s.Holds(e, decision.KindGroup, own)
		})
	}
	onlyFromOutside := func(group decision.GroupID) bool {
		member := false
		for _, own := range groups {
			if e.Within(decision.KindGroup, own, group) {
				// A membership of the scope's own may end before one from outside does.
				if member = true; s.Holds(e, decision.KindGroup, own) && (slices.Contains(person.Groups, own) || !alsoOutside(group)) {
					return false
				}
			}
		}
		return member
	}
	for rule := range e.Rules() {
		own := rule.Person != 0 && rule.Person == person.ID
		if rule.Effect != decision.Allow || !own && !onlyFromOutside(rule.Group) || ended(rule.Validity()) && !e.IsVisitor(person.ID) {
			continue
		}
		if tree, targets := e.TargetGroups(rule); !s.HoldsAll(e, tree, targets) {
			return true
		}
	}
	for _, held := range person.Qualifications {
		if _, outside := s.requirers(e, held.Qualification); outside && !ended(held.Validity()) {
			return true
		}
	}
	return slices.ContainsFunc(e.Site().LockdownExempt, onlyFromOutside)
}

// HoldsQualification reports whether the scope holds every group that requires a
// qualification, and at least one. Giving it to someone then opens nothing else.
func (s Scope) HoldsQualification(e *decision.Engine, id decision.QualificationID) bool {
	inside, outside := s.requirers(e, id)
	return s.Everything || inside && !outside
}

// requirers reports where there are groups that require a qualification.
func (s Scope) requirers(e *decision.Engine, id decision.QualificationID) (inside, outside bool) {
	for _, tree := range []decision.Kind{decision.KindDoorGroup, decision.KindKeyGroup} {
		for group := range e.Groups(tree) {
			if slices.Contains(group.Requires.IDs(), id) {
				held := s.Holds(e, tree, group.ID)
				inside, outside = inside || held, outside || !held
			}
		}
	}
	return inside, outside
}
