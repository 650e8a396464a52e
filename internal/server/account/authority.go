package account

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// PrincipalOf returns what a person's login holds by any way of signing in, whether or not they can sign
// in just now. Without a login it is the zero principal, which anyone covers.
func (a *Accounts) PrincipalOf(ctx context.Context, q store.Querier, person decision.PersonID) (authz.Principal, error) {
	login, err := loginOf(ctx, q, person)
	if err != nil || login == nil {
		return authz.Principal{}, err
	}
	return a.activate(ctx, q, login.identity(), login.allRoles())
}

// MainRole picks one role to stand for all of a principal's: root, admin, the
// first of the site's own, user, or else "".
func MainRole(p authz.Principal) string {
	roles := p.Roles()
	for _, name := range slices.Concat([]string{authz.Root, authz.Admin}, roles) {
		if name != authz.User && slices.Contains(roles, name) {
			return name
		}
	}
	return strings.Join(roles, "")
}

func (a *Accounts) activate(ctx context.Context, q store.Querier, who authz.Identity, roles []string) (authz.Principal, error) {
	if a.builtIn.CheckHeld(roles) == nil {
		return a.builtIn.Activate(who, roles), nil
	}
	catalogue, err := readCatalogue(ctx, q)
	if err != nil {
		return authz.Principal{}, err
	}
	return catalogue.Activate(who, roles), nil
}

func errNoPermission(f authz.Function, op authz.Operation) error {
	return errkind.Errorf(errkind.ErrForbidden, "you do not hold the permission to %s %s", op, f)
}

// checkInScope checks that a person lies in the scope of one of the principal's
// permissions. A login opens all of its person's departments, so anything but
// viewing needs the scope to hold them all.
func checkInScope(policy *decision.Engine, p authz.Principal, f authz.Function, op authz.Operation, id decision.PersonID) error {
	if !p.Can(f, op) {
		return errNoPermission(f, op)
	}
	person, exists := policy.Person(id)
	scope, groups := p.Scope(f, op), authz.GroupsOf(policy, person, time.Now())
	switch {
	case !exists || !scope.HoldsAny(policy, decision.KindGroup, groups):
		return errkind.Errorf(errkind.ErrNotFound, "there is no person %d", id)
	case op != authz.View && !scope.HoldsAll(policy, decision.KindGroup, groups):
		return errkind.Errorf(errkind.ErrForbidden, "the person also belongs to a department that is not yours (ask an administrator of both)")
	}
	return nil
}

// mayManage checks that the principal holds all that some roles do. Otherwise,
// setting their holder's password would be a way to get them.
func mayManage(ctx context.Context, tx *store.Tx, p authz.Principal, roles []string) error {
	catalogue, err := readCatalogue(ctx, tx)
	if err != nil {
		return err
	}
	policy, err := tx.Policy(ctx)
	if err != nil {
		return err
	}
	if err := p.Covers(policy, catalogue.Activate(authz.Identity{}, roles)); err != nil {
		return errkind.Errorf(errkind.ErrForbidden, "the roles %q reach further than yours: %w (ask someone who holds them)", roles, err)
	}
	return nil
}

// maySetPassword checks that a person has no keys or doors from beyond the
// principal's department, since whoever sets a password can sign in with it.
func maySetPassword(ctx context.Context, tx *store.Tx, p authz.Principal, id decision.PersonID) error {
	policy, err := tx.Policy(ctx)
	if err != nil {
		return err
	}
	if person, _ := policy.Person(id); p.Scope(authz.People, authz.Change).GivenFromOutside(policy, person) {
		return errkind.Errorf(errkind.ErrForbidden, "the person also has access from outside your department (ask someone whose scope holds that too)")
	}
	return nil
}

// mayGive checks that the roles can be held together, and that the principal
// holds all that they do.
func mayGive(ctx context.Context, tx *store.Tx, p authz.Principal, roles []string) error {
	catalogue, err := readCatalogue(ctx, tx)
	if err != nil {
		return err
	}
	for _, name := range roles {
		if _, known := catalogue.Role(name); !known {
			return errkind.Errorf(errkind.ErrInvalid, "there is no role %q (use one of %q)", name, roleNames(catalogue))
		}
	}
	if err := catalogue.CheckHeld(roles); err != nil {
		return errkind.Errorf(errkind.ErrInvalid, "%w", err)
	}
	return mayManage(ctx, tx, p, roles)
}

func roleNames(catalogue *authz.Catalogue) (names []string) {
	for _, role := range catalogue.Roles() {
		names = append(names, role.Name)
	}
	return names
}

// sortedRoles returns each name once, and never nil.
func sortedRoles(names []string) []string {
	return append([]string{}, slices.Compact(slices.Sorted(slices.Values(names)))...)
}

// A role's name holds no comma.
func joinRoles(names []string) string { return strings.Join(names, ",") }

func splitRoles(joined string) []string {
	return strings.FieldsFunc(joined, func(r rune) bool { return r == ',' })
}
