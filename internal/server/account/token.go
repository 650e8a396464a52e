package account

import (
	"cmp"
	"context"
	"database/sql"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// tokenPrefix lets a scanner for leaked secrets recognise a token.
const tokenPrefix = "keyward_"

// Token lets a script use the API.
type Token struct {
	Name  string   `json:"name"`
	Roles []string `json:"roles"`
	// Creator is written as in [event.Event.By].
	Creator string `json:"creator"`
	// Owner is the person who made the token, directly or through other tokens,
	// or zero if the command line did. A token goes with its owner's login.
	Owner decision.PersonID `json:"owner,omitempty"`
	// Suspended says that the owner cannot sign in or no longer holds all that
	// the token does. Otherwise a token would be a way to keep a revoked role.
	Suspended bool      `json:"suspended,omitempty"`
	Created   time.Time `json:"created"`
	// Used is the time of the latest request, to the minute, or zero.
	Used time.Time `json:"used,omitzero"`
	// Expires is when the token stops working, or zero for never.
	Expires time.Time `json:"expires,omitzero"`
	Expired bool      `json:"expired,omitempty"`
	// Source is the source of people that the token stands for in SCIM, or empty for the default.
	Source string `json:"source,omitempty"`
}

// NewToken describes a token to be made.
type NewToken struct {
	Name  string
	Roles []string
	// Expires is zero for never. A token that another makes expires no later than that one.
	Expires time.Time
	Source  string
}

// CreateToken is [Accounts.AddToken] with only a name and roles.
func (a *Accounts) CreateToken(ctx context.Context, p authz.Principal, name string, roles []string) (string, error) {
	return a.AddToken(ctx, p, NewToken{Name: name, Roles: roles})
}

// AddToken returns the secret of a new token, which cannot be had again. The
// principal must operate roles everywhere, and hold all that these roles do.
func (a *Accounts) AddToken(ctx context.Context, p authz.Principal, wanted NewToken) (string, error) {
	name, roles := wanted.Name, wanted.Roles
	if err := cmp.Or(mayOnTokens(p, authz.Operate), checkTokenName(name)); err != nil {
		return "", err
	}
	if len(roles) == 0 {
		return "", errkind.Errorf(errkind.ErrInvalid, "a token needs at least one role")
	}
	token := Token{Name: name, Roles: sortedRoles(roles), Creator: p.By(), Owner: p.Person, Created: a.options.Now().UTC()}
	if token.Expires = wanted.Expires.UTC(); token.expiredAt(token.Created) {
		return "", message.NewError(errkind.ErrInvalid, reason.New("expiry_has_passed"))
	}
	if token.Source = strings.TrimSpace(wanted.Source); token.Source != "" {
		if fault := schema.SourceNameFault(token.Source); fault != nil {
			return "", message.NewError(errkind.ErrInvalid, fault)
		}
	}
	secret := newSecret(tokenPrefix)
	err := a.store.Update(ctx, func(tx *store.Tx) error {
		if err := mayGive(ctx, tx, p, token.Roles); err != nil {
			return err
		}
		if other, err := tokenNamed(ctx, tx, name); err != nil || other != nil {
			return cmp.Or(err, errkind.Errorf(errkind.ErrConflict, "there is already a token %q (revoke it, or choose another name)", name))
		}
		if p.Token != "" {
			maker, err := tokenNamed(ctx, tx, p.Token)
			if err != nil || maker == nil {
				return cmp.Or(err, ErrNotSignedIn)
			}
			token.Owner = maker.Owner
			if token.Expires.IsZero() || maker.expiredAt(token.Expires) {
				token.Expires = maker.Expires
			}
		}
		_, err := tx.ExecContext(ctx, `INSERT INTO tokens (name, digest, roles, creator, owner, created, expires, source) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
			name, digest(secret), joinRoles(token.Roles), token.Creator, personOrNull(token.Owner), token.Created.UnixMicro(), microsOrZero(token.Expires), token.Source)
		if err != nil {
			return err
		}
		return auditToken(tx, p.By(), name, nil, &token)
	})
	if err != nil {
		return "", err
	}
	return secret, nil
}

// Tokens lists the tokens in order of creation.
func (a *Accounts) Tokens(ctx context.Context, p authz.Principal) ([]Token, error) {
	if err := mayOnTokens(p, authz.View); err != nil {
		return nil, err
	}
	found, err := readTokens(ctx, a.store.DB(), `TRUE`)
	if err != nil {
		return nil, err
	}
	tokens := make([]Token, len(found))
	for i, token := range found {
		tokens[i] = *token
		tokens[i].Expired = token.expiredAt(a.options.Now())
		if _, tokens[i].Suspended, err = a.activateToken(ctx, token); err != nil {
			return nil, err
		}
	}
	return tokens, nil
}

// RevokeToken deletes a token that the principal could have created.
func (a *Accounts) RevokeToken(ctx context.Context, p authz.Principal, name string) error {
	if err := mayOnTokens(p, authz.Operate); err != nil {
		return err
	}
	return a.store.Update(ctx, func(tx *store.Tx) error {
		token, err := tokenNamed(ctx, tx, name)
		if err != nil || token == nil {
			return cmp.Or(err, errkind.Errorf(errkind.ErrNotFound, "there is no token %q", name))
		}
		if err := mayManage(ctx, tx, p, token.Roles); err != nil {
			return err
		}
		return deleteToken(ctx, tx, p.By(), token)
	})
}

func deleteToken(ctx context.Context, tx *store.Tx, by string, token *Token) error {
	if _, err := tx.ExecContext(ctx, `DELETE FROM tokens WHERE name = $1`, token.Name); err != nil {
		return err
	}
	return auditToken(tx, by, token.Name, token, nil)
}

// Bearer returns the principal of a token as it now stands, or [ErrNotSignedIn].
func (a *Accounts) Bearer(ctx context.Context, secret string) (authz.Principal, error) {
	token, err := first(readTokens(ctx, a.store.DB(), `digest = $1`, digest(secret)))
	if err != nil || token == nil || token.expiredAt(a.options.Now()) {
		return authz.Principal{}, cmp.Or(err, ErrNotSignedIn)
	}
	p, suspended, err := a.activateToken(ctx, token)
	if err != nil || suspended {
		return authz.Principal{}, cmp.Or(err, ErrNotSignedIn)
	}
	if now := a.options.Now(); now.Sub(token.Used).Abs() >= time.Minute {
		a.recordUse(ctx, `UPDATE tokens SET used = $1 WHERE digest = $2`, now.UnixMicro(), digest(secret))
	}
	return p, nil
}

func (t *Token) expiredAt(now time.Time) bool { return !t.Expires.IsZero() && !now.Before(t.Expires) }

// microsOrZero stores the zero time as 0.
func microsOrZero(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMicro()
}

func timeOrZero(micros int64) time.Time {
	if micros == 0 {
		return time.Time{}
	}
	return time.UnixMicro(micros).UTC()
}

func (a *Accounts) activateToken(ctx context.Context, token *Token) (p authz.Principal, suspended bool, err error) {
	p, err = a.activate(ctx, a.store.DB(), authz.Identity{Token: token.Name, Name: token.Name, Source: token.Source}, token.Roles)
	if err != nil || token.Owner == 0 {
		return p, false, err
	}
	policy, err := a.store.Policy(ctx)
	if err != nil {
		return p, false, err
	}
	owner, err := a.PrincipalOf(ctx, a.store.DB(), token.Owner)
	return p, !a.maySignIn(policy, token.Owner) || owner.Covers(policy, p) != nil, err
}

// mayOnTokens asks for the widest scope, because a token is in no department.
func mayOnTokens(p authz.Principal, op authz.Operation) error {
	if !p.CanEverywhere(authz.Roles, op) {
		return errkind.Errorf(errkind.ErrForbidden, "tokens need the permission to %s roles, with the scope everything", op)
	}
	return nil
}

// checkTokenName also refuses what could not stand in the path of a URL.
func checkTokenName(name string) error {
	if strings.Contains(name, "/") || name == "." || name == ".." {
		return errkind.Errorf(errkind.ErrInvalid, "the token's name cannot hold a slash, or be only dots")
	}
	return checkName(locale.T("token's name"), name, MaxTokenName)
}

func tokenNamed(ctx context.Context, q store.Querier, name string) (*Token, error) {
	return first(readTokens(ctx, q, `name = $1`, storable(name)))
}

func readTokens(ctx context.Context, q store.Querier, condition string, args ...any) ([]*Token, error) {
	return store.Collect(ctx, q, func(rows *sql.Rows) (*Token, error) {
		var token Token
		var roles string
		var created, used, expires int64
		err := rows.Scan(&token.Name, &roles, &token.Creator, &token.Owner, &created, &used, &expires, &token.Source)
		token.Roles, token.Created = splitRoles(roles), time.UnixMicro(created).UTC()
		token.Used, token.Expires = timeOrZero(used), timeOrZero(expires)
		return &token, err
	}, `SELECT name, roles, creator, coalesce(owner, 0), created, used, expires, source FROM tokens WHERE `+condition+` ORDER BY created, name`, args...)
}

func auditToken(tx *store.Tx, by, name string, before, after *Token) error {
	why := func(verb string) *reason.Message { return reason.New("token_"+verb, reason.Text("name", name)) }
	return audit(tx, event.Event{Type: event.TokenChanged, By: by, Subject: "token:" + name}, why, before, after)
}
