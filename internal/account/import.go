package account

import (
	"cmp"
	"context"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/store"
)

// Import is an update that makes one [Accounts.Edit]. It says, a sentence each,
// what that did to logins.
func (a *Accounts) Import(ctx context.Context, by string, edit store.EditFunc) ([]string, error) {
	var notes []string
	err := a.store.Update(ctx, func(tx *store.Tx) error {
		before, err := tx.Policy(ctx)
		if err != nil {
			return err
		}
		logins, err := readLogins(ctx, tx, `TRUE`)
		if err != nil {
			return err
		}
		if err := a.Edit(ctx, tx, by, edit); err != nil {
			return err
		}
		after, err := tx.Policy(ctx)
		if err == nil {
			notes = notesOn(logins, before, after)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return notes, nil
}

// Foresee answers as [Accounts.Import] would for going from one policy to
// another, and changes nothing.
func (a *Accounts) Foresee(ctx context.Context, before, after *decision.Engine) ([]string, error) {
	db := a.store.DB()
	was, err := a.rootCover(ctx, db, before)
	if err != nil {
		return nil, err
	}
	if is, err := a.rootCover(ctx, db, after); err != nil || is < was {
		return nil, cmp.Or(err, lastRoot())
	}
	logins, err := readLogins(ctx, db, `TRUE`)
	return notesOn(logins, before, after), err
}

// notesOn tells of new names too, because a file from elsewhere may use the same
// id for someone else.
func notesOn(logins []*storedLogin, before, after *decision.Engine) (notes []string) {
	for _, login := range logins {
		old, _ := before.Person(login.Person)
		switch person, exists := after.Person(login.Person); {
		case !exists:
			notes = append(notes, fmt.Sprintf("The login %q is removed with person %d.", login.Username, login.Person))
		case person.Name != old.Name:
			notes = append(notes, fmt.Sprintf("The login %q stays with person %d, whose name changes from %q to %q.",
				login.Username, login.Person, old.Name, person.Name))
		}
	}
	return notes
}
