package account

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// The paths that links lead to. Their secret is the query parameter "code".
const (
	SetupPath = "/setup"
	VisitPath = "/visit"
)

const linkLifetime = 24 * time.Hour

// NeedsRoot reports whether the site has no root who can sign in.
func (a *Accounts) NeedsRoot(ctx context.Context) (bool, error) {
	policy, err := a.store.Policy(ctx)
	if err != nil {
		return false, err
	}
	status, err := a.rootStatus(ctx, a.store.DB(), policy)
	return err == nil && status == noRoot, err
}

// SetupLink returns a link on the server at baseURL that makes the first root,
// or "" if the site has a root. Every such link ends when a root is made.
func (a *Accounts) SetupLink(ctx context.Context, baseURL string) (link string, err error) {
	err = a.store.Update(ctx, func(tx *store.Tx) error {
		status, err := a.rootStatusIn(ctx, tx)
		if err == nil && status == noRoot {
			link, err = a.addLink(ctx, tx, baseURL+SetupPath, 0)
		}
		return err
	})
	return link, err
}

// VisitLink returns a link that signs anyone in as a person with a login. It is
// for the demo, so it works more than once.
func (a *Accounts) VisitLink(ctx context.Context, baseURL string, person decision.PersonID) (link string, err error) {
	err = a.store.Update(ctx, func(tx *store.Tx) error {
		login, err := loginOf(ctx, tx, person)
		if err != nil || login == nil {
			return cmp.Or(err, noLogin())
		}
		link, err = a.addLink(ctx, tx, baseURL+VisitPath, person)
		return err
	})
	return link, err
}

func (a *Accounts) addLink(ctx context.Context, tx *store.Tx, page string, person decision.PersonID) (string, error) {
	now, code := a.options.Now(), newSecret("")
	if _, err := tx.ExecContext(ctx, `DELETE FROM links WHERE expires <= $1`, now.UnixMicro()); err != nil {
		return "", err
	}
	_, err := tx.ExecContext(ctx, `INSERT INTO links (digest, person, expires) VALUES ($1, $2, $3)`,
		digest(code), personOrNull(person), now.Add(linkLifetime).UnixMicro())
	return page + "?code=" + code, err
}

// CheckSetupCode fails with [errkind.ErrForbidden] unless the code is that of a
// set-up link which still works.
func (a *Accounts) CheckSetupCode(ctx context.Context, code string) error {
	person, err := a.linked(ctx, a.store.DB(), code)
	if err == nil && person != 0 {
		return errDeadLink()
	}
	return err
}

// SetUp makes the first root, as a new person, and signs them in.
func (a *Accounts) SetUp(ctx context.Context, from Client, code string, root Root) (in SignIn, err error) {
	if err := a.CheckSetupCode(ctx, code); err != nil {
		return in, err
	}
	wanted, err := a.prepareRoot(ctx, root)
	if err != nil {
		return in, err
	}
	err = a.store.Update(ctx, func(tx *store.Tx) error {
		if _, err := a.linked(ctx, tx, code); err != nil {
			return err
		}
		if status, err := a.rootStatusIn(ctx, tx); err != nil || status != noRoot {
			return cmp.Or(err, errDeadLink())
		}
		setup := a.builtIn.Activate(authz.Identity{Name: "set-up link"}, []string{authz.Root})
		login, err := a.addRoot(ctx, tx, setup, root.Name, wanted)
		if err == nil {
			in, err = a.start(ctx, tx, from, &storedLogin{Login: login}, time.Time{})
		}
		return err
	})
	return in, err
}

// Visit signs in with the code of an [Accounts.VisitLink].
func (a *Accounts) Visit(ctx context.Context, from Client, code string) (in SignIn, err error) {
	// A wrong code is refused before it can queue for the store's lock.
	if _, err := a.linked(ctx, a.store.DB(), code); err != nil {
		return in, err
	}
	err = a.store.Update(ctx, func(tx *store.Tx) error {
		person, err := a.linked(ctx, tx, code)
		if err != nil {
			return err
		}
		login, err := a.usableLogin(ctx, tx, person)
		if err != nil || login == nil {
			return cmp.Or(err, errDeadLink())
		}
		in, err = a.start(ctx, tx, from, login, time.Time{})
		return err
	})
	return in, err
}

// linked returns the person whom a link signs in, or zero for a set-up link.
func (a *Accounts) linked(ctx context.Context, q store.Querier, code string) (person decision.PersonID, err error) {
	err = q.QueryRowContext(ctx, `SELECT coalesce(person, 0) FROM links WHERE digest = $1 AND expires > $2`,
		digest(code), a.options.Now().UnixMicro()).Scan(&person)
	if errors.Is(err, sql.ErrNoRows) {
		return 0, errDeadLink()
	}
	return person, err
}

func errDeadLink() error {
	return errkind.Errorf(errkind.ErrForbidden, "this link has been used or has expired (sign in, or restart keyward for a new one)")
}
