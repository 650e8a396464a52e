package account

import (
	"cmp"
	"context"
	"database/sql"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// storedLogin is a row of the table logins. A nil one stands for no login.
type storedLogin struct {
	Login
	password, address string
	// provider is the issuer that ProviderID is from.
	provider   string
	totpSecret string
	totpStep   int64
}

func (l *storedLogin) identity() authz.Identity {
	return authz.Identity{Person: l.Person, Name: l.Username}
}

func (l *storedLogin) isRoot() bool { return l != nil && slices.Contains(l.Roles, authz.Root) }

// allRoles returns the roles that were given by hand, and by single sign-on.
func (l *storedLogin) allRoles() []string {
	return sortedRoles(slices.Concat(l.Roles, l.ProviderRoles))
}

// rolesFor returns the roles of one sign-in. providerTime is as in [challenge].
func (l *storedLogin) rolesFor(providerTime time.Time) []string {
	if providerTime.IsZero() {
		return l.Roles
	}
	return l.allRoles()
}

const loginColumns = `person, username, roles, password, address, totp_secret, totp_step, provider, provider_id, provider_roles`

// scanLogin reads a row that has loginColumns, and then more.
func scanLogin(scan func(...any) error, more ...any) (*storedLogin, error) {
	var l storedLogin
	var roles, providerRoles string
	err := scan(append([]any{
		&l.Person, &l.Username, &roles, &l.password, &l.address, &l.totpSecret, &l.totpStep, &l.provider, &l.ProviderID, &providerRoles,
	}, more...)...)
	l.Roles, l.NoPassword, l.SecondFactor = splitRoles(roles), l.password == "", l.totpSecret != ""
	if providerRoles != "" {
		l.ProviderRoles = splitRoles(providerRoles)
	}
	return &l, err
}

func readLogins(ctx context.Context, q store.Querier, condition string, args ...any) ([]*storedLogin, error) {
	return store.Collect(ctx, q, func(rows *sql.Rows) (*storedLogin, error) { return scanLogin(rows.Scan) },
		`SELECT `+loginColumns+` FROM logins WHERE `+condition+` ORDER BY person`, args...)
}

func loginOf(ctx context.Context, q store.Querier, person decision.PersonID) (*storedLogin, error) {
	return first(readLogins(ctx, q, `person = $1`, int64(person)))
}

func loginNamed(ctx context.Context, q store.Querier, username string) (*storedLogin, error) {
	return first(readLogins(ctx, q, `folded = $1`, fold(username)))
}

func personOrNull(person decision.PersonID) sql.NullInt64 {
	return sql.NullInt64{Int64: int64(person), Valid: person != 0}
}

func first[T any](found []*T, err error) (*T, error) {
	if len(found) == 0 {
		return nil, err
	}
	return found[0], err
}

// usableLogin returns a person's login, unless they cannot sign in just now.
func (a *Accounts) usableLogin(ctx context.Context, tx *store.Tx, person decision.PersonID) (*storedLogin, error) {
	policy, err := tx.Policy(ctx)
	if err != nil || !a.maySignIn(policy, person) {
		return nil, err
	}
	return loginOf(ctx, tx, person)
}

func (a *Accounts) maySignIn(policy *decision.Engine, person decision.PersonID) bool {
	return policy.CheckPerson(person, decision.At(a.options.Now())).Granted
}

// writeLogin stores and audits a login that the caller has found permitted. A
// new password or second factor ends the person's sign-ins, except that with the spared secret.
func writeLogin(ctx context.Context, tx *store.Tx, by string, before, after *storedLogin, spared string) error {
	switch other, err := loginNamed(ctx, tx, after.Username); {
	case err != nil:
		return err
	case other != nil && other.Person != after.Person:
		return errkind.Errorf(errkind.ErrConflict, "the user name %q is taken (choose another)", after.Username)
	}
	_, err := tx.ExecContext(ctx, `
		INSERT INTO logins (person, username, folded, password, roles, root, totp_secret, totp_step, provider, provider_id, provider_roles)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
		ON CONFLICT (person) DO UPDATE SET username = excluded.username, folded = excluded.folded,
			password = excluded.password, roles = excluded.roles, root = excluded.root,
			totp_secret = excluded.totp_secret, totp_step = excluded.totp_step,
			provider = excluded.provider, provider_id = excluded.provider_id, provider_roles = excluded.provider_roles`,
		int64(after.Person), after.Username, fold(after.Username), after.password, joinRoles(after.Roles), after.isRoot(),
		after.totpSecret, after.totpStep, after.provider, after.ProviderID, joinRoles(after.ProviderRoles))
	if err == nil && (before == nil || before.password != after.password || before.totpSecret != after.totpSecret) {
		err = cmp.Or(endSignIns(ctx, tx, after.Person, spared), resetThrottle(ctx, tx, after.Username))
	}
	if err == nil && after.isRoot() {
		_, err = tx.ExecContext(ctx, `DELETE FROM links WHERE person IS NULL`)
	}
	if err != nil {
		return err
	}
	return auditLogin(tx, by, after.Person, before, after)
}

func deleteLogin(ctx context.Context, tx *store.Tx, by string, login *storedLogin) error {
	tokens, err := readTokens(ctx, tx, `owner = $1`, int64(login.Person))
	if err != nil {
		return err
	}
	for _, token := range tokens {
		if err := deleteToken(ctx, tx, by, token); err != nil {
			return err
		}
	}
	if _, err := tx.ExecContext(ctx, `DELETE FROM logins WHERE person = $1`, int64(login.Person)); err != nil {
		return err
	}
	return auditLogin(tx, by, login.Person, login, nil)
}

// endSignIns also ends whatever could become a sign-in.
func endSignIns(ctx context.Context, tx *store.Tx, person decision.PersonID, spared string) error {
	for _, table := range []string{"links", "password_links", "challenges"} {
		if _, err := tx.ExecContext(ctx, `DELETE FROM `+table+` WHERE person = $1`, int64(person)); err != nil {
			return err
		}
	}
	_, err := tx.ExecContext(ctx, `DELETE FROM sign_ins WHERE person = $1 AND digest <> $2`, int64(person), digest(spared))
	return err
}
