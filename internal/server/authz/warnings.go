package authz

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
)

// Warnings says where a role that is valid will probably not work as meant.
func (r Role) Warnings(l *locale.Locale) (warnings []string) {
	if r.reachesNothing(People, decision.KindGroup) {
		warnings = append(warnings, l.T("The role has a permission about people, but no group, so by itself it reaches nobody."))
	}
	if r.reachesNothing(Doors, decision.KindDoorGroup) {
		warnings = append(warnings, l.T("The role has a permission about doors, but no door group, so by itself it reaches no door."))
	}
	if r.reachesNothing(Keys, decision.KindKeyGroup) {
		warnings = append(warnings, l.T("The role has a permission about keys, but no key group, so by itself it reaches no key."))
	}
	return warnings
}

// reachesNothing reports whether the role gives some operation of a function only
// in departments that have no group of the function's tree.
func (r Role) reachesNothing(f Function, tree decision.Kind) bool {
	return slices.ContainsFunc(Operations(), func(op Operation) bool {
		var scope Scope
		for _, p := range r.Permissions {
			if p.Function == f && p.Operation == op {
				scope = scope.union(p.Scope)
			}
		}
		return scope.Administers() && !scope.Everything && len(scope.Roots(tree)) == 0
	})
}
