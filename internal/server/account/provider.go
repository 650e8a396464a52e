package account

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// providerLifetime ends a single sign-on however busy it is, so that what the
// provider says of a person is never older than that.
const providerLifetime = 12 * time.Hour

// byProvider is the actor of what a single sign-on does to a login.
const byProvider = "single sign-on"

// Claims are what the configured provider has proven of someone.
type Claims struct {
	// ID never changes, and never passes to someone else.
	ID string
	// Email is empty unless the provider has verified it.
	Email            string
	Groups, AppRoles []string
	// Overage says that the groups were too many to be listed.
	Overage bool
}

// MatchFunc says whom an account at the provider may be, given some sources of people,
// the account's id, and the people who have its verified address.
type MatchFunc func(ctx context.Context, q store.Querier, sources []string, id string, byAddress []decision.PersonID) ([]decision.PersonID, error)

// SignInWithProvider signs in the person whom the claims are about, with the roles
// that the configuration maps them to. The first time, it links them to the provider
// and gives them a login if they have none. It fails with [errkind.ErrForbidden], or
// as [Accounts.SignIn] does after a right password.
func (a *Accounts) SignInWithProvider(ctx context.Context, from Client, claims Claims) (in SignIn, err error) {
	var refusal error
	err = a.store.Update(ctx, func(tx *store.Tx) error {
		before, after, err := a.linkedLogin(ctx, tx, claims)
		if err != nil {
			return err
		}
		catalogue, err := readCatalogue(ctx, tx)
		if err != nil {
			return err
		}
		after.ProviderRoles = a.mapRoles(catalogue, claims)
		// For a linked login a refusal is committed too, since the person's other sign-ins and tokens must lose the roles.
		if refusal = checkMapped(catalogue, after, claims); refusal != nil {
			if before == nil || before.ProviderID != after.ProviderID {
				return refusal
			}
			after.ProviderRoles = nil
		}
		if before == nil || before.provider != after.provider || before.ProviderID != after.ProviderID || !slices.Equal(before.ProviderRoles, after.ProviderRoles) {
			err = writeLogin(ctx, tx, byProvider, before, after, "")
		}
		if err != nil || refusal != nil {
			return err
		}
		in, err = a.admit(ctx, tx, from, after, a.options.Now())
		return err
	})
	return in, cmp.Or(err, refusal, in.pending)
}

// mapRoles leaves out a mapped role that does not exist.
func (a *Accounts) mapRoles(catalogue *authz.Catalogue, claims Claims) []string {
	names := slices.Clone(a.options.SingleSignOn.DefaultRoles)
	for _, m := range a.options.SingleSignOn.Roles {
		if m.Group != "" && slices.Contains(claims.Groups, m.Group) || m.AppRole != "" && slices.Contains(claims.AppRoles, m.AppRole) {
			names = append(names, m.Role)
		}
	}
	return slices.DeleteFunc(sortedRoles(names), func(name string) bool {
		_, exists := catalogue.Role(name)
		return !exists || name == authz.Root
	})
}

func checkMapped(catalogue *authz.Catalogue, login *storedLogin, claims Claims) error {
	switch roles := login.allRoles(); {
	case len(roles) > 0:
		if err := catalogue.CheckHeld(roles); err != nil {
			return message.NewError(errkind.ErrForbidden, reason.New("provider_roles_clash", reason.Text("roles", strings.Join(roles, ", "))))
		}
		return nil
	case claims.Overage:
		return message.NewError(errkind.ErrForbidden, reason.New("provider_overage"))
	}
	return message.NewError(errkind.ErrForbidden, reason.New("provider_gives_no_role"))
}

// linkedLogin returns the login that the claims are about: as it is stored, which may
// be nil, and as it is once linked.
func (a *Accounts) linkedLogin(ctx context.Context, tx *store.Tx, claims Claims) (before, after *storedLogin, err error) {
	issuer := a.options.SingleSignOn.Issuer
	policy, err := tx.Policy(ctx)
	if err != nil {
		return nil, nil, err
	}
	id, err := a.personOfClaims(ctx, tx, policy, claims)
	if err != nil {
		return nil, nil, err
	}
	before, err = loginOf(ctx, tx, id)
	switch {
	case err != nil:
		return nil, nil, err
	case !a.maySignIn(policy, id):
		return nil, nil, message.NewError(errkind.ErrForbidden, reason.New("provider_person_inactive"))
	case before.isRoot():
		return nil, nil, message.NewError(errkind.ErrForbidden, reason.New("provider_not_for_root"))
	case before == nil:
		after = &storedLogin{Login: Login{Person: id, Roles: []string{}}}
		after.Username, err = a.freeUsername(ctx, tx, policy, id)
	case before.provider == issuer && before.ProviderID != claims.ID:
		// An address can pass from a leaver to a joiner.
		return nil, nil, message.NewError(errkind.ErrForbidden, reason.New("provider_linked_to_another"))
	default:
		after = new(*before)
	}
	after.provider, after.ProviderID = issuer, claims.ID
	return before, after, err
}

// personOfClaims goes by the link, else by the id that a source has, else by a verified address.
func (a *Accounts) personOfClaims(ctx context.Context, tx *store.Tx, policy *decision.Engine, claims Claims) (decision.PersonID, error) {
	linked, err := first(readLogins(ctx, tx, `provider_id = $1 AND provider_id <> '' AND provider = $2`, claims.ID, a.options.SingleSignOn.Issuer))
	if err != nil {
		return 0, err
	}
	if linked != nil {
		return linked.Person, nil
	}
	var found []decision.PersonID
	if claims.Email != "" {
		found = a.activeWithAddress(policy, claims.Email)
	}
	if sources := a.options.SingleSignOn.Sources; len(sources) > 0 {
		if found, err = a.options.MatchAccount(ctx, tx, sources, claims.ID, found); err != nil {
			return 0, err
		}
	}
	switch len(found) {
	case 0:
		return 0, message.NewError(errkind.ErrForbidden, reason.New("provider_person_unknown"))
	case 1:
		return found[0], nil
	}
	return 0, message.NewError(errkind.ErrForbidden, reason.New("provider_person_ambiguous"))
}

// activeWithAddress ignores the case of ASCII letters alone. Unicode's folding would let
// a look-alike, such as the Kelvin sign, stand for someone else's address.
func (a *Accounts) activeWithAddress(policy *decision.Engine, address string) (found []decision.PersonID) {
	for person := range policy.People() {
		if len(person.Email) == len(address) && strings.EqualFold(person.Email, address) && !policy.IsVisitor(person.ID) && a.maySignIn(policy, person.ID) {
			found = append(found, person.ID)
		}
	}
	return found
}

// freeUsername names a login after its person. Their address would not do, since a
// role may be denied that.
func (a *Accounts) freeUsername(ctx context.Context, q store.Querier, policy *decision.Engine, id decision.PersonID) (string, error) {
	person, _ := policy.Person(id)
	for _, name := range []string{person.Name, fmt.Sprintf("%s (%d)", person.Name, id)} {
		if checkName(locale.T("user name"), name, a.options.MaxUsername) != nil {
			continue
		}
		if taken, err := loginNamed(ctx, q, name); err != nil || taken == nil {
			return name, err
		}
	}
	return newSecret(""), nil
}

// Unlink parts a login from its account at the provider, takes the roles that came from
// there, and ends its sign-ins. It is for whoever may set the person's password.
func (a *Accounts) Unlink(ctx context.Context, p authz.Principal, person decision.PersonID) error {
	return a.store.Update(ctx, func(tx *store.Tx) error {
		login, err := controlledLogin(ctx, tx, p, person)
		if err != nil {
			return err
		}
		if login.ProviderID == "" {
			return message.NewError(errkind.ErrNotFound, reason.New("provider_not_linked"))
		}
		after := *login
		after.provider, after.ProviderID, after.ProviderRoles = "", "", nil
		if err := endSignIns(ctx, tx, person, ""); err != nil {
			return err
		}
		return writeLogin(ctx, tx, p.By(), login, &after, "")
	})
}

// providerSignInHolds reports whether a single sign-on may go on with the login as it now is.
func (a *Accounts) providerSignInHolds(ctx context.Context, login *storedLogin, providerTime time.Time) (bool, error) {
	sso := a.options.SingleSignOn
	if sso == nil || sso.Issuer != login.provider || login.isRoot() || a.options.Now().Sub(providerTime).Abs() >= providerLifetime {
		return false, nil
	}
	if a.builtIn.CheckHeld(login.allRoles()) == nil {
		return true, nil
	}
	catalogue, err := readCatalogue(ctx, a.store.DB())
	return err == nil && catalogue.CheckHeld(login.allRoles()) == nil, err
}

// forgetRole removes what else names a role that is being deleted, or it would pass to
// a later role of the same name. It refuses while single sign-on gives the role.
func (a *Accounts) forgetRole(ctx context.Context, tx *store.Tx, by, name string) error {
	if slices.Contains(a.options.SingleSignOn.GivenRoles(), name) {
		return message.NewError(errkind.ErrConflict, reason.New("provider_gives_role", reason.Text("name", name)))
	}
	logins, err := readLogins(ctx, tx, `provider_roles <> ''`)
	if err != nil {
		return err
	}
	for _, login := range logins {
		if i := slices.Index(login.ProviderRoles, name); i >= 0 {
			after := *login
			after.ProviderRoles = slices.Concat(login.ProviderRoles[:i], login.ProviderRoles[i+1:])
			if err := writeLogin(ctx, tx, by, login, &after, ""); err != nil {
				return err
			}
		}
	}
	_, err = tx.ExecContext(ctx, `DELETE FROM second_factor_roles WHERE name = $1`, name)
	return err
}

// MissingRoles names the roles that single sign-on is to give and that do not exist, to
// whoever may list roles.
func (a *Accounts) MissingRoles(ctx context.Context, p authz.Principal) ([]string, error) {
	roles, err := a.Roles(ctx, p)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(a.options.SingleSignOn.GivenRoles(), func(name string) bool {
		return slices.ContainsFunc(roles, func(r authz.Role) bool { return r.Name == name })
	}), nil
}
