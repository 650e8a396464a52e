package account

import (
	"cmp"
	"context"
	"errors"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Root describes a root to be made.
type Root struct {
	// Name is the new person's. Empty means the user name.
	Name               string
	Username, Password string
}

// AddRoot makes a root in the name of the [Accounts.Console]: of a person who
// has no login or, if that is zero, of a new one.
func (a *Accounts) AddRoot(ctx context.Context, person decision.PersonID, root Root) (login Login, err error) {
	wanted, err := a.prepareRoot(ctx, root)
	if err != nil {
		return login, err
	}
	wanted.Person = person
	err = a.store.Update(ctx, func(tx *store.Tx) error {
		existing, err := loginOf(ctx, tx, person)
		if err != nil {
			return err
		}
		if existing != nil {
			return errkind.Errorf(errkind.ErrConflict, "the person already has the login %q (reset its password, or make a new person root)", existing.Username)
		}
		login, err = a.addRoot(ctx, tx, a.Console(), root.Name, wanted)
		return err
	})
	return login, err
}

func (a *Accounts) prepareRoot(ctx context.Context, root Root) (storedLogin, error) {
	if err := cmp.Or(checkName(locale.T("user name"), root.Username, a.options.MaxUsername), a.checkNewPassword(root.Password)); err != nil {
		return storedLogin{}, err
	}
	return a.prepare(ctx, LoginChange{Username: root.Username, Password: root.Password, Roles: []string{authz.Root}})
}

func (a *Accounts) addRoot(ctx context.Context, tx *store.Tx, p authz.Principal, name string, wanted storedLogin) (Login, error) {
	if wanted.Person == 0 {
		// The next id in order is one that the site's own files may yet bring.
		var err error
		if wanted.Person, err = tx.SpareID(ctx); err != nil {
			return Login{}, err
		}
		err = tx.Edit(ctx, p.By(), func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
			person := decision.Person{ID: wanted.Person, Name: cmp.Or(name, wanted.Username)}
			return decision.Change{Put: decision.Policy{People: []decision.Person{person}}}, nil
		})
		if invalid, ok := errors.AsType[*decision.RecordError](err); ok {
			return Login{}, errkind.Errorf(errkind.ErrInvalid, "%w", invalid.Err)
		}
		if err != nil {
			return Login{}, err
		}
	}
	login, err := a.saveLogin(ctx, tx, p, wanted)
	if err != nil {
		return Login{}, err
	}
	usable, err := a.usableLogin(ctx, tx, login.Person)
	if err == nil && usable == nil {
		err = errkind.Errorf(errkind.ErrConflict, "the person is disabled or outside their dates (choose another, or make a new person root)")
	}
	return login, err
}

// ResetPassword replaces a lost password in the name of the [Accounts.Console].
func (a *Accounts) ResetPassword(ctx context.Context, username, password string) error {
	login, err := a.LoginNamed(ctx, username)
	if err != nil {
		return err
	}
	if err := a.checkNewPassword(password); err != nil {
		return err
	}
	_, err = a.SaveLogin(ctx, a.Console(), login.Person, LoginChange{Password: password})
	return err
}
