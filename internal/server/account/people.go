package account

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Edit is [store.Tx.Edit] for any change that may concern people or groups. It
// refuses, with [errkind.ErrConflict], to delete or disable the last root or to
// give them a last day, and to delete a lent key or its holder. Disabled people
// lose their sign-ins. Deleted people lose their logins, and deleted groups leave
// the scopes of roles, or these would pass to whatever is imported with the same id.
//
// Whether by may make the change is for the caller to check.
func (a *Accounts) Edit(ctx context.Context, tx *store.Tx, by string, edit store.EditFunc) error {
	return a.applyChecked(ctx, tx, by, func() (change decision.Change, err error) {
		err = tx.Edit(ctx, by, func(policy *decision.Engine, next func(decision.Kind) int64) (_ decision.Change, err error) {
			change, err = edit(policy, next)
			return change, err
		})
		return change, err
	})
}

// applyChecked surrounds a change of the policy with what [Accounts.Edit] promises.
func (a *Accounts) applyChecked(ctx context.Context, tx *store.Tx, by string, apply store.ApplyFunc) error {
	return a.withRootCheck(ctx, tx, func() error {
		before, err := tx.Policy(ctx)
		if err != nil {
			return err
		}
		change, err := apply()
		deletes := len(change.Delete) > 0
		concernsPeople := len(change.Put.People) > 0 ||
			slices.ContainsFunc(change.Delete, func(ref decision.Ref) bool { return ref.Kind == decision.KindPerson })
		if err == nil && deletes {
			err = checkLoansIn(ctx, tx, before)
		}
		if err == nil && deletes {
			err = followGroups(ctx, tx, by)
		}
		if err != nil || !concernsPeople {
			return err
		}
		return a.followPeople(ctx, tx, by)
	})
}

func (a *Accounts) followPeople(ctx context.Context, tx *store.Tx, by string) error {
	policy, err := tx.Policy(ctx)
	if err != nil {
		return err
	}
	logins, err := readLogins(ctx, tx, `TRUE`)
	if err != nil {
		return err
	}
	for _, login := range logins {
		if a.maySignIn(policy, login.Person) {
			continue
		}
		if _, exists := policy.Person(login.Person); exists {
			err = endSignIns(ctx, tx, login.Person, "")
		} else {
			err = deleteLogin(ctx, tx, by, login)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// rootStatus says whether a site has a root who can sign in, and for how long. Higher is better.
type rootStatus int

const (
	noRoot rootStatus = iota
	// temporaryRoot means that every root who can sign in has a last day.
	temporaryRoot
	permanentRoot
)

func (a *Accounts) rootStatus(ctx context.Context, q store.Querier, policy *decision.Engine) (rootStatus, error) {
	roots, err := readLogins(ctx, q, `root`)
	status := noRoot
	for _, root := range roots {
		if !a.maySignIn(policy, root.Person) {
			continue
		}
		if person, _ := policy.Person(root.Person); person.ValidUntil.IsZero() {
			return permanentRoot, nil
		}
		status = temporaryRoot
	}
	return status, err
}

func (a *Accounts) rootStatusIn(ctx context.Context, tx *store.Tx) (rootStatus, error) {
	policy, err := tx.Policy(ctx)
	if err != nil {
		return noRoot, err
	}
	return a.rootStatus(ctx, tx, policy)
}

// withRootCheck makes a change, and fails if that lowers the site's rootStatus. Two
// roots cannot remove each other, because updates run one at a time.
func (a *Accounts) withRootCheck(ctx context.Context, tx *store.Tx, change func() error) error {
	before, err := a.rootStatusIn(ctx, tx)
	if err != nil {
		return err
	}
	if err := change(); err != nil {
		return err
	}
	after, err := a.rootStatusIn(ctx, tx)
	if err == nil && after < before {
		return lastRoot()
	}
	return err
}

// KeepsARoot fails as [Accounts.Edit] would for going from one policy to
// another, and changes nothing.
func (a *Accounts) KeepsARoot(ctx context.Context, before, after *decision.Engine) error {
	was, err := a.rootStatus(ctx, a.store.DB(), before)
	if err != nil {
		return err
	}
	is, err := a.rootStatus(ctx, a.store.DB(), after)
	if err == nil && is < was {
		return lastRoot()
	}
	return err
}

func lastRoot() error {
	return errkind.Errorf(errkind.ErrConflict,
		"this would remove the last root (keep that person as they are, or first make another root, who is enabled and has no last day)")
}
