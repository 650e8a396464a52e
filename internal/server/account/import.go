package account

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Import is [store.Store.Import] with the checks of [Accounts.Edit], which hold
// when it takes effect. It says, a sentence each, what it did to logins and roles.
//
// A file from elsewhere may use an id for someone or something else, which
// would then inherit a login or fall under a role. So Import refuses, with
// [errkind.ErrConflict], to rename a person who has a login, or a group that a
// role's scope names.
func (a *Accounts) Import(ctx context.Context, by string, edit store.EditFunc) ([]locale.Phrase, error) {
	var notes []locale.Phrase
	err := a.store.Import(ctx, by, edit, func(tx *store.Tx, apply store.ApplyFunc) error {
		before, err := tx.Policy(ctx)
		if err != nil {
			return err
		}
		held, err := readPolicyReferences(ctx, tx)
		if err != nil {
			return err
		}
		if err := a.applyChecked(ctx, tx, by, apply); err != nil {
			return err
		}
		after, err := tx.Policy(ctx)
		if err == nil {
			notes, err = held.checkChange(before, after)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return notes, nil
}

// PreviewChange answers as [Accounts.Import] would for going from one policy to
// another, and changes nothing.
func (a *Accounts) PreviewChange(ctx context.Context, before, after *decision.Engine) ([]locale.Phrase, error) {
	if err := a.KeepsARoot(ctx, before, after); err != nil {
		return nil, err
	}
	held, err := readPolicyReferences(ctx, a.store.DB())
	if err != nil {
		return nil, err
	}
	return held.checkChange(before, after)
}

// policyReferences are the logins and role scopes that refer to the policy's records by id.
type policyReferences struct {
	logins []*storedLogin
	scoped []scopeRoot
}

// scopeRoot is a group that some role's scope names.
type scopeRoot struct {
	tree decision.Kind
	id   decision.GroupID
}

func readPolicyReferences(ctx context.Context, q store.Querier) (t policyReferences, err error) {
	catalogue, err := readCatalogue(ctx, q)
	if err != nil {
		return t, err
	}
	for _, role := range catalogue.Roles() {
		for tree, id := range role.ScopeRoots() {
			if root := (scopeRoot{tree, id}); !slices.Contains(t.scoped, root) {
				t.scoped = append(t.scoped, root)
			}
		}
	}
	t.logins, err = readLogins(ctx, q, `TRUE`)
	return t, err
}

func (t policyReferences) checkChange(before, after *decision.Engine) (notes []locale.Phrase, err error) {
	for _, login := range t.logins {
		old, _ := before.Person(login.Person)
		switch person, exists := after.Person(login.Person); {
		case !exists:
			notes = append(notes, locale.T("The login %q is removed with %s.", login.Username, personName(before, login.Person)))
		case fold(person.Name) != fold(old.Name):
			return nil, errkind.Errorf(errkind.ErrConflict, "the login %q would pass from %q to %q, who has the id %d in the file "+
				"(for someone else, use another id or remove the login; for the same person, first change the name in the web app or the API)",
				login.Username, old.Name, person.Name, login.Person)
		}
	}
	for _, root := range t.scoped {
		old, _ := before.Group(root.tree, root.id)
		switch group, exists := after.Group(root.tree, root.id); {
		case !exists:
			notes = append(notes, locale.T("The roles' scopes lose %s, %q.", decision.NumberRef(root.tree, root.id), old.Name))
		case fold(group.Name) != fold(old.Name):
			return nil, errkind.Errorf(errkind.ErrConflict, "a role's scope would pass from %q to %q, which is %s in the file "+
				"(for another group, use another id; for the same one, first change the name in the web app or the API)",
				old.Name, group.Name, decision.NumberRef(root.tree, root.id))
		}
	}
	return notes, nil
}
