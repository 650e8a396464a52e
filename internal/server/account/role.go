package account

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// maxRoleSize, in bytes of JSON, keeps a role within what an audit entry holds.
const maxRoleSize = event.MaxPersonal/4 - 256

// Roles returns the built-in roles and the site's own, to a principal who may
// view or give roles.
func (a *Accounts) Roles(ctx context.Context, p authz.Principal) ([]authz.Role, error) {
	if !p.Can(authz.Roles, authz.View) && !p.Can(authz.Roles, authz.Operate) {
		return nil, errNoPermission(authz.Roles, authz.View)
	}
	catalogue, err := readCatalogue(ctx, a.store.DB())
	if err != nil {
		return nil, err
	}
	return catalogue.Roles(), nil
}

// Role finds one of [Accounts.Roles].
func (a *Accounts) Role(ctx context.Context, p authz.Principal, name string) (authz.Role, error) {
	roles, err := a.Roles(ctx, p)
	if i := slices.IndexFunc(roles, func(r authz.Role) bool { return r.Name == name }); i >= 0 {
		return roles[i], nil
	}
	return authz.Role{}, cmp.Or(err, errNoRole(name))
}

func errNoRole(name string) error {
	return errkind.Errorf(errkind.ErrNotFound, "there is no role %q", name)
}

func errOnlyRootDefinesRoles() error {
	return errkind.Errorf(errkind.ErrForbidden, "only root defines roles")
}

// CreateRole defines a role. Like changing and deleting one, that is for root alone.
func (a *Accounts) CreateRole(ctx context.Context, p authz.Principal, role authz.Role) error {
	return a.defineRole(ctx, p, role.Name, false, "", &role)
}

// ChangeRole replaces the role of the same name, unless a person or a token
// would then hold roles that exclude each other. Here and below, the role must
// still have the version seen, which is [etag.Of] the role, unless that is empty.
func (a *Accounts) ChangeRole(ctx context.Context, p authz.Principal, role authz.Role, seen etag.Tag) error {
	return a.defineRole(ctx, p, role.Name, true, seen, &role)
}

// DeleteRole deletes a role that nobody holds and no other role names.
func (a *Accounts) DeleteRole(ctx context.Context, p authz.Principal, name string, seen etag.Tag) error {
	return a.defineRole(ctx, p, name, true, seen, nil)
}

// defineRole puts after, or nothing if that is nil, in the place of a role.
func (a *Accounts) defineRole(ctx context.Context, p authz.Principal, name string, mustExist bool, seen etag.Tag, after *authz.Role) error {
	if !p.IsRoot() {
		return errOnlyRootDefinesRoles()
	}
	return a.store.Update(ctx, func(tx *store.Tx) error {
		catalogue, err := readCatalogue(ctx, tx)
		if err != nil {
			return err
		}
		var before *authz.Role
		switch role, exists := catalogue.Role(name); {
		case exists && !mustExist:
			return errkind.Errorf(errkind.ErrConflict, "there is already a role %q (choose another name)", name)
		case !exists && mustExist:
			return errNoRole(name)
		case role.BuiltIn():
			return errkind.Errorf(errkind.ErrInvalid, "the role %s is built in (define a role of your own instead)", name)
		case exists:
			if err := seen.Check(etag.Of(role)); err != nil {
				return err
			}
			before = &role
		}
		others := slices.DeleteFunc(catalogue.Roles(), func(r authz.Role) bool { return r.BuiltIn() || r.Name == name })
		if after == nil {
			if err = deleteRole(ctx, tx, others, name); err == nil {
				err = a.forgetRole(ctx, tx, p.By(), name)
			}
		} else {
			err = writeRole(ctx, tx, others, *after)
		}
		if err != nil {
			return err
		}
		return auditRole(tx, p.By(), name, before, after)
	})
}

func auditRole(tx *store.Tx, by, name string, before, after *authz.Role) error {
	why := func(verb string) *reason.Message { return reason.New("role_"+verb, reason.Text("name", name)) }
	return audit(tx, event.Event{Type: event.RoleChanged, By: by, Subject: "role:" + name}, why, before, after)
}

// followGroups takes the groups that no longer exist out of the roles' scopes.
func followGroups(ctx context.Context, tx *store.Tx, by string) error {
	catalogue, err := readCatalogue(ctx, tx)
	if err != nil {
		return err
	}
	policy, err := tx.Policy(ctx)
	if err != nil {
		return err
	}
	for _, role := range catalogue.Roles() {
		if role.CheckScopes(policy) == nil {
			continue
		}
		narrowed := role.WithoutDeleted(policy)
		body, err := json.Marshal(narrowed)
		if err != nil {
			return err
		}
		if _, err := tx.ExecContext(ctx, `UPDATE roles SET body = $1 WHERE name = $2`, body, role.Name); err != nil {
			return err
		}
		if err := auditRole(tx, by, role.Name, &role, &narrowed); err != nil {
			return err
		}
	}
	return nil
}

func writeRole(ctx context.Context, tx *store.Tx, others []authz.Role, role authz.Role) error {
	body, err := json.Marshal(role)
	if err != nil {
		return err
	}
	if len(body) > maxRoleSize {
		return errkind.Errorf(errkind.ErrInvalid, "the role is larger than %d bytes (split it, and inherit the parts)", maxRoleSize)
	}
	policy, err := tx.Policy(ctx)
	if err != nil {
		return err
	}
	catalogue, err := authz.NewCatalogue(append(others, role))
	if err == nil {
		err = role.CheckScopes(policy)
	}
	if err != nil {
		return errkind.Errorf(errkind.ErrInvalid, "%w", err)
	}
	err = eachHolder(ctx, tx, func(holder locale.Phrase, held []string) error {
		if err := catalogue.CheckHeld(held); err != nil {
			return errkind.Errorf(errkind.ErrConflict, "role %q: for %s, %w", role.Name, holder, err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, `INSERT INTO roles (name, body) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET body = excluded.body`,
		role.Name, body)
	return err
}

func deleteRole(ctx context.Context, tx *store.Tx, others []authz.Role, name string) error {
	for _, other := range others {
		if slices.Contains(other.Inherits, name) || slices.Contains(other.Excludes, name) {
			return errkind.Errorf(errkind.ErrConflict, "the role %q names the role %q (take it out there first)", other.Name, name)
		}
	}
	err := eachHolder(ctx, tx, func(holder locale.Phrase, held []string) error {
		if slices.Contains(held, name) {
			return errkind.Errorf(errkind.ErrConflict, "%s holds the role %q (take it away first)", holder, name)
		}
		return nil
	})
	if err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, `DELETE FROM roles WHERE name = $1`, name)
	return err
}

// eachHolder visits every combination of roles that is held, with one who holds it.
func eachHolder(ctx context.Context, tx *store.Tx, visit func(holder locale.Phrase, held []string) error) error {
	policy, err := tx.Policy(ctx)
	if err != nil {
		return err
	}
	return store.Each(ctx, tx, func(rows *sql.Rows) error {
		var person decision.PersonID
		var token, roles string
		if err := rows.Scan(&person, &token, &roles); err != nil {
			return err
		}
		if person == 0 {
			return visit(locale.T("the token %s", token), splitRoles(roles))
		}
		return visit(personName(policy, person), splitRoles(roles))
	}, `
		SELECT min(person), '', roles FROM logins GROUP BY roles
		UNION ALL SELECT 0, min(name), roles FROM tokens GROUP BY roles`)
}

func readCatalogue(ctx context.Context, q store.Querier) (*authz.Catalogue, error) {
	own, err := store.Collect(ctx, q, func(rows *sql.Rows) (role authz.Role, err error) {
		var body sql.RawBytes
		if err = rows.Scan(&body); err == nil {
			err = json.Unmarshal(body, &role)
		}
		return role, err
	}, `SELECT body FROM roles`)
	if err != nil {
		return nil, fmt.Errorf("read the roles: %w", err)
	}
	return authz.NewCatalogue(own)
}

func personName(policy *decision.Engine, id decision.PersonID) locale.Phrase {
	return locale.Func(func(l *locale.Locale) string { return message.Reader{Policy: policy, Locale: l}.PersonName(id) })
}
