package admin

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// needRightToTerms judges the memberships and qualifications that a change gives a
// person, or takes from them. old is empty for a new person.
func (g guard) needRightToTerms(op authz.Operation, old, person decision.Person) error {
	scope := g.who.Scope(authz.People, op)
	if scope.Everything {
		return nil
	}
	for _, m := range slices.Concat(old.Memberships, person.Memberships) {
		changed := slices.Contains(old.Memberships, m) != slices.Contains(person.Memberships, m)
		if changed && !scope.Holds(g.policy, decision.KindGroup, m.Group) {
			return outOfScope(authz.People, op, locale.T("%s", decision.NumberRef(decision.KindGroup, m.Group)))
		}
	}
	for _, held := range person.Qualifications {
		had := slices.ContainsFunc(old.Qualifications, func(h decision.HeldQualification) bool {
			return h.Qualification == held.Qualification && h.Validity().Contains(held.Validity())
		})
		if !had && !scope.HoldsQualification(g.policy, held.Qualification) {
			return forbidden("%s can be given or extended only by someone whose scope holds every group that requires it (ask an administrator)",
				g.reader().Name(decision.NumberRef(decision.KindQualification, held.Qualification)))
		}
	}
	return nil
}

// needRightToRequire treats what a group requires as a rule about it.
func (g guard) needRightToRequire(tree decision.Kind, group decision.Group) error {
	old, stored := g.policy.Group(tree, group.ID)
	place := group.ID
	if !stored {
		place = group.Parent
	}
	if id := group.LookedAfterBy; id != 0 && id != old.LookedAfterBy && g.isHidden(decision.NumberRef(decision.KindGroup, id)) {
		return outOfScope(authz.People, authz.View, locale.T("the group that looks after the keys"))
	}
	if old.Requires != group.Requires && !g.groupInScope(authz.Rules, authz.Change, tree, place) {
		return outOfScope(authz.Rules, authz.Change, locale.T("what the group requires"))
	}
	return nil
}

// needWholeTarget needs every group of the door or key that a rule names. Such a rule
// is the nearest in each of them, so it would beat another department's.
func (g guard) needWholeTarget(op authz.Operation, rule decision.Rule) error {
	if tree, groups := g.policy.TargetGroups(rule); !g.who.Scope(authz.Rules, op).HoldsAll(g.policy, tree, groups) {
		return outOfScope(authz.Rules, op, locale.T("the door or key is shared: one of its groups"))
	}
	return nil
}
