package account

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// SecondFactor is the state of one's own second factor.
type SecondFactor struct {
	Enrolled bool `json:"enrolled"`
	// Required says that one of the login's roles demands it.
	Required bool `json:"required"`
	// RecoveryCodes is how many are unused.
	RecoveryCodes int `json:"recovery_codes"`
}

// OwnSecondFactor describes the principal's second factor. A token has none.
func (a *Accounts) OwnSecondFactor(ctx context.Context, p authz.Principal) (f SecondFactor, err error) {
	db := a.store.DB()
	login, err := loginOf(ctx, db, p.Person)
	if err != nil || login == nil {
		return f, err
	}
	f.Enrolled = login.SecondFactor
	if f.Required, err = requiresSecondFactor(ctx, db, p); err != nil {
		return f, err
	}
	f.RecoveryCodes, err = countRecoveryCodes(ctx, db, p.Person)
	return f, err
}

// BeginEnrolment gives the client's sign-in a [Challenge] with a new secret. A
// second factor that the principal already has stays until that is answered.
func (a *Accounts) BeginEnrolment(ctx context.Context, p authz.Principal, from Client, password string) error {
	return a.withOwnPassword(ctx, p, from, password, func(tx *store.Tx, _ *storedLogin) error {
		return a.addChallenge(ctx, tx, from.Secret, challenge{person: p.Person, totpSecret: newTOTPSecret()})
	})
}

// RemoveOwnSecondFactor turns the principal's second factor off, unless a role requires it.
func (a *Accounts) RemoveOwnSecondFactor(ctx context.Context, p authz.Principal, from Client, password string) error {
	return a.withOwnPassword(ctx, p, from, password, func(tx *store.Tx, login *storedLogin) error {
		if required, err := requiresSecondFactor(ctx, tx, p); err != nil || required {
			return cmp.Or(err, message.NewError(errkind.ErrConflict, reason.New("second_factor_is_required")))
		}
		return removeSecondFactor(ctx, tx, p.By(), login, from.Secret)
	})
}

// ResetSecondFactor removes the second factor of someone who has lost it, and
// ends their sign-ins. It is for whoever may set their password.
func (a *Accounts) ResetSecondFactor(ctx context.Context, p authz.Principal, person decision.PersonID) error {
	return a.store.Update(ctx, func(tx *store.Tx) error {
		login, err := controlledLogin(ctx, tx, p, person)
		if err != nil {
			return err
		}
		return removeSecondFactor(ctx, tx, p.By(), login, "")
	})
}

func removeSecondFactor(ctx context.Context, tx *store.Tx, by string, login *storedLogin, spared string) error {
	if !login.SecondFactor {
		return message.NewError(errkind.ErrNotFound, reason.New("no_second_factor"))
	}
	if err := codeLimit(login.Person).reset(ctx, tx); err != nil {
		return err
	}
	if err := storeRecoveryCodes(ctx, tx, login.Person, nil); err != nil {
		return err
	}
	after := *login
	after.totpSecret, after.totpStep = "", 0
	return writeLogin(ctx, tx, by, login, &after, spared)
}

// SecondFactorRoles names the roles that require a second factor, to whoever may list roles.
func (a *Accounts) SecondFactorRoles(ctx context.Context, p authz.Principal) ([]string, error) {
	if _, err := a.Roles(ctx, p); err != nil {
		return nil, err
	}
	return readSecondFactorRoles(ctx, a.store.DB())
}

// RequireSecondFactor says whether those who hold or inherit a role need a second
// factor, from their next sign-in on. It is for root, and suits built-in roles too.
func (a *Accounts) RequireSecondFactor(ctx context.Context, p authz.Principal, role string, required bool) error {
	if !p.IsRoot() {
		return errOnlyRootDefinesRoles()
	}
	return a.store.Update(ctx, func(tx *store.Tx) error {
		catalogue, err := readCatalogue(ctx, tx)
		if err != nil {
			return err
		}
		if _, exists := catalogue.Role(role); !exists {
			return errNoRole(role)
		}
		names, err := readSecondFactorRoles(ctx, tx)
		if err != nil || slices.Contains(names, role) == required {
			return err
		}
		statement, why := `DELETE FROM second_factor_roles WHERE name = $1`, reason.New("second_factor_optional", reason.Text("name", role))
		if required {
			statement, why = `INSERT INTO second_factor_roles (name) VALUES ($1)`, reason.New("second_factor_required", reason.Text("name", role))
		}
		tx.Record(event.Event{Type: event.RoleChanged, Code: "changed", By: p.By(), Subject: "role:" + role, Message: why})
		_, err = tx.ExecContext(ctx, statement, role)
		return err
	})
}

func readSecondFactorRoles(ctx context.Context, q store.Querier) ([]string, error) {
	names, err := store.Collect(ctx, q, func(rows *sql.Rows) (name string, err error) {
		err = rows.Scan(&name)
		return name, err
	}, `SELECT name FROM second_factor_roles`)
	return sortedRoles(names), err
}

func requiresSecondFactor(ctx context.Context, q store.Querier, p authz.Principal) (bool, error) {
	names, err := readSecondFactorRoles(ctx, q)
	return slices.ContainsFunc(p.Roles(), func(held string) bool { return slices.Contains(names, held) }), err
}

// withOwnPassword is [Accounts.withPassword] for someone who is signed in, so that
// a browser that was left open is not enough to change how they sign in.
func (a *Accounts) withOwnPassword(ctx context.Context, p authz.Principal, from Client, password string, then func(*store.Tx, *storedLogin) error) error {
	if p.Person == 0 {
		return errkind.Errorf(errkind.ErrForbidden, "a token has no password (sign in as a person)")
	}
	if err := checkLength(locale.T("current password"), password, a.options.MaxPassword); err != nil {
		return err
	}
	err := a.withPassword(ctx, from, p.Name, password, func(tx *store.Tx, login *storedLogin) error {
		if login.Person != p.Person {
			return ErrWrongPassword
		}
		return then(tx, login)
	})
	if errors.Is(err, ErrWrongPassword) {
		return errkind.Errorf(errkind.ErrForbidden, "the current password is wrong")
	}
	return err
}
