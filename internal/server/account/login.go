package account

import (
	"cmp"
	"context"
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

// Login is what lets a person sign in.
type Login struct {
	Person decision.PersonID `json:"user_id"`
	// Username may as well be a staff number.
	Username string `json:"username"`
	// Roles are those given to the person, in order of name, without inherited ones.
	Roles []string `json:"roles"`
	// NoPassword says that the login awaits an invitation, or is only for single sign-on.
	NoPassword   bool `json:"no_password,omitempty"`
	SecondFactor bool `json:"second_factor,omitempty"`
	// ProviderID is the account that single sign-on has linked to the person.
	ProviderID string `json:"provider_id,omitempty"`
	// ProviderRoles are those that the latest single sign-on gave. They do not count
	// after signing in with a password.
	ProviderRoles []string `json:"provider_roles,omitempty"`
}

// LoginChange says what to set. What is left empty stays as it is.
type LoginChange struct {
	Username, Password string
	// WithoutPassword lets a new login do without one.
	WithoutPassword bool
	// Roles, unless nil, replace the login's. A new login starts with user.
	Roles []string
	// Seen, unless empty, has the change refused if it is not [etag.Of] the stored
	// [Login], which is zero for a person without one.
	Seen etag.Tag
}

// Login returns the login of the principal, or of a person whom they may view.
// Having none is [errkind.ErrNotFound].
func (a *Accounts) Login(ctx context.Context, p authz.Principal, person decision.PersonID) (Login, error) {
	policy, err := a.store.Policy(ctx)
	if err != nil {
		return Login{}, err
	}
	if person != p.Person {
		if err := checkInScope(policy, p, authz.People, authz.View, person); err != nil {
			return Login{}, err
		}
	}
	login, err := loginOf(ctx, a.store.DB(), person)
	if err != nil || login == nil {
		return Login{}, cmp.Or(err, noLogin())
	}
	return login.Login, nil
}

// LoginNamed finds a login by its user name. It is for the [Accounts.Console].
func (a *Accounts) LoginNamed(ctx context.Context, username string) (Login, error) {
	login, err := loginNamed(ctx, a.store.DB(), username)
	if err != nil || login == nil {
		return Login{}, cmp.Or(err, errkind.Errorf(errkind.ErrNotFound, "there is no login %q (`keyward login list` shows them)", username))
	}
	return login.Login, nil
}

// Logins returns the logins of the people whom the principal may view, by id.
func (a *Accounts) Logins(ctx context.Context, p authz.Principal) ([]Login, error) {
	if !p.Can(authz.People, authz.View) {
		return nil, errNoPermission(authz.People, authz.View)
	}
	policy, err := a.store.Policy(ctx)
	if err != nil {
		return nil, err
	}
	all, err := readLogins(ctx, a.store.DB(), `TRUE`)
	logins := []Login{}
	for _, login := range all {
		if checkInScope(policy, p, authz.People, authz.View, login.Person) == nil {
			logins = append(logins, login.Login)
		}
	}
	return logins, err
}

// SaveLogin makes or changes a person's login. A user name or password needs the
// permission to change the person, and other roles that to operate roles. The
// principal must hold all that the person does, before and after. A new password
// ends the person's sign-ins; one's own is for [Accounts.ChangePassword].
func (a *Accounts) SaveLogin(ctx context.Context, p authz.Principal, person decision.PersonID, change LoginChange) (saved Login, err error) {
	if !p.Can(authz.People, authz.Change) && !p.Can(authz.Roles, authz.Operate) {
		return saved, errNoPermission(authz.People, authz.Change)
	}
	if change.Password != "" && person != 0 && person == p.Person {
		return saved, errkind.Errorf(errkind.ErrForbidden, "changing your own password needs the current one (change it under your own account)")
	}
	wanted, err := a.prepare(ctx, change)
	if err != nil {
		return saved, err
	}
	wanted.Person = person
	err = a.store.Update(ctx, func(tx *store.Tx) (err error) {
		if err := checkVersion(ctx, tx, p, person, change.Seen); err != nil {
			return err
		}
		saved, err = a.saveLogin(ctx, tx, p, wanted)
		return err
	})
	return saved, err
}

// checkVersion refuses a principal who saw another version of a person's login.
func checkVersion(ctx context.Context, tx *store.Tx, p authz.Principal, person decision.PersonID, seen etag.Tag) error {
	if seen == "" {
		return nil
	}
	// Otherwise anyone could test guesses at the logins of other departments.
	if err := mayChange(ctx, tx, p, person, false, false); err != nil {
		return err
	}
	login, err := loginOf(ctx, tx, person)
	if err != nil {
		return err
	}
	return seen.Check(etag.Of(cmp.Or(login, &storedLogin{}).Login))
}

// prepare checks and hashes what it can before the store is locked.
func (a *Accounts) prepare(ctx context.Context, change LoginChange) (wanted storedLogin, err error) {
	wanted.Username, wanted.Roles, wanted.NoPassword = change.Username, change.Roles, change.WithoutPassword
	if change.Username != "" {
		err = checkName(locale.T("user name"), change.Username, a.options.MaxUsername)
	}
	if err == nil && change.Password != "" {
		wanted.password, err = a.hashNew(ctx, change.Password)
	}
	return wanted, err
}

func (a *Accounts) saveLogin(ctx context.Context, tx *store.Tx, p authz.Principal, wanted storedLogin) (Login, error) {
	before, err := loginOf(ctx, tx, wanted.Person)
	if err != nil {
		return Login{}, err
	}
	was := cmp.Or(before, &storedLogin{Login: Login{Roles: []string{authz.User}}})
	after := *was
	after.Person = wanted.Person
	after.Username, after.password = cmp.Or(wanted.Username, was.Username), cmp.Or(wanted.password, was.password)
	after.NoPassword = after.password == ""
	if wanted.Roles != nil {
		after.Roles = sortedRoles(wanted.Roles)
	}
	credentials, roles := after.Username != was.Username || after.password != was.password, !slices.Equal(after.Roles, was.Roles)
	if err := mayChange(ctx, tx, p, after.Person, credentials, roles); err != nil {
		return Login{}, err
	}
	if after.Username == "" || after.NoPassword && before == nil && !wanted.NoPassword {
		return Login{}, errkind.Errorf(errkind.ErrInvalid, "the person has no login yet (give both a user name and a password)")
	}
	if !credentials && !roles {
		return after.Login, nil
	}
	if err := mayReplace(ctx, tx, p, was, &after); err != nil {
		return Login{}, err
	}
	return after.Login, a.withRootCheck(ctx, tx, func() error { return writeLogin(ctx, tx, p.By(), before, &after, "") })
}

// mayReplace checks that the principal holds all that a login does, before and after a change.
func mayReplace(ctx context.Context, tx *store.Tx, p authz.Principal, was, after *storedLogin) error {
	if err := mayManage(ctx, tx, p, was.allRoles()); err != nil {
		return err
	}
	if err := mayGive(ctx, tx, p, after.allRoles()); err != nil {
		return err
	}
	if after.isRoot() && after.NoPassword {
		return message.NewError(errkind.ErrInvalid, reason.New("root_needs_password"))
	}
	if after.password == was.password {
		return nil
	}
	return maySetPassword(ctx, tx, p, after.Person)
}

// mayChange checks the principal's scope for the parts of a login that change.
func mayChange(ctx context.Context, tx *store.Tx, p authz.Principal, person decision.PersonID, credentials, roles bool) error {
	policy, err := tx.Policy(ctx)
	if err != nil {
		return err
	}
	forCredentials, forRoles := checkInScope(policy, p, authz.People, authz.Change, person), checkInScope(policy, p, authz.Roles, authz.Operate, person)
	switch {
	case credentials && forCredentials != nil:
		return forCredentials
	case forRoles != nil && (roles || forCredentials != nil):
		return cmp.Or(forCredentials, forRoles)
	}
	return nil
}

// RemoveLogin takes a person's login away, and with it their roles, sign-ins and tokens.
// seen is as [LoginChange.Seen].
func (a *Accounts) RemoveLogin(ctx context.Context, p authz.Principal, person decision.PersonID, seen etag.Tag) error {
	return a.store.Update(ctx, func(tx *store.Tx) error {
		login, err := managedLogin(ctx, tx, p, person)
		if err != nil {
			return err
		}
		if err := seen.Check(etag.Of(login.Login)); err != nil {
			return err
		}
		return a.withRootCheck(ctx, tx, func() error { return deleteLogin(ctx, tx, p.By(), login) })
	})
}

// EndSignIns signs a person out everywhere, as for a lost laptop.
func (a *Accounts) EndSignIns(ctx context.Context, p authz.Principal, person decision.PersonID) error {
	return a.store.Update(ctx, func(tx *store.Tx) error {
		if _, err := managedLogin(ctx, tx, p, person); err != nil {
			return err
		}
		e := loginEvent(event.SignedOut, p.By(), person)
		e.Message = reason.New("signed_out_everywhere")
		tx.Record(e)
		return endSignIns(ctx, tx, person, "")
	})
}

// managedLogin returns a login that the principal may change.
func managedLogin(ctx context.Context, tx *store.Tx, p authz.Principal, person decision.PersonID) (*storedLogin, error) {
	if err := mayChange(ctx, tx, p, person, true, false); err != nil {
		return nil, err
	}
	login, err := loginOf(ctx, tx, person)
	if err != nil || login == nil {
		return nil, cmp.Or(err, noLogin())
	}
	return login, mayManage(ctx, tx, p, login.allRoles())
}

// controlledLogin returns a login whose password the principal may set. That is never
// their own, which takes the current one.
func controlledLogin(ctx context.Context, tx *store.Tx, p authz.Principal, person decision.PersonID) (*storedLogin, error) {
	login, err := managedLogin(ctx, tx, p, person)
	if err != nil {
		return nil, err
	}
	if person == p.Person {
		return nil, message.NewError(errkind.ErrForbidden, reason.New("not_for_own_login"))
	}
	return login, maySetPassword(ctx, tx, p, person)
}

func noLogin() error {
	return errkind.Errorf(errkind.ErrNotFound, "the person has no login")
}
