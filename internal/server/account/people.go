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
		if err == nil && deletes {
			err = checkLoansIn(ctx, tx, before)
		}
		if err == nil && deletes {
			err = followGroups(ctx, tx, by)
		}
		if err != nil {
			return err
		}
		return a.followPeople(ctx, tx, by, before, change)
	})
}

// followPeople deletes the logins of the people whom a change has deleted. It ends
// the sign-ins of those edited people who may not sign in, or until the change
// could not: a later last day must not revive a sign-in from before the old one.
// A new address ends the links that may have gone to the old.
func (a *Accounts) followPeople(ctx context.Context, tx *store.Tx, by string, before *decision.Engine, change decision.Change) error {
	after, err := tx.Policy(ctx)
	if err != nil {
		return err
	}
	logins, err := loginsEditedBy(ctx, tx, change)
	if err != nil {
		return err
	}
	for _, login := range logins {
		if person, exists := after.Person(login.Person); !exists {
			err = deleteLogin(ctx, tx, by, login)
		} else if !a.maySignIn(before, login.Person) || !a.maySignIn(after, login.Person) {
			err = endSignIns(ctx, tx, login.Person, "")
		} else if old, _ := before.Person(login.Person); old.Email != person.Email {
			_, err = tx.ExecContext(ctx, `DELETE FROM password_links WHERE person = $1`, int64(login.Person))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// loginsEditedBy returns the logins of the people whom a change puts or deletes.
// For a large change it returns every login, which is the cheaper query.
func loginsEditedBy(ctx context.Context, q store.Querier, change decision.Change) (logins []*storedLogin, _ error) {
	const maxLookups = 50
	people := decision.AccessorOf[decision.PersonID, decision.Person](decision.KindPerson)
	var ids []decision.PersonID
	for _, ref := range change.Delete {
		if id, err := people.ParseID(ref.ID); err == nil && ref.Kind == decision.KindPerson {
			ids = append(ids, id)
		}
	}
	if len(ids)+len(change.Put.People) > maxLookups {
		return readLogins(ctx, q, `TRUE`)
	}
	for _, person := range change.Put.People {
		ids = append(ids, person.ID)
	}
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		login, err := loginOf(ctx, q, id)
		if err != nil {
			return nil, err
		}
		if login != nil {
			logins = append(logins, login)
		}
	}
	return logins, nil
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
