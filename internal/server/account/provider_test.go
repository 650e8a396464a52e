package account_test

import (
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// withProvider gives Anna an address, and the site a provider with three mappings.
func (s site) withProvider(adjust ...func(*config.SingleSignOn)) site {
	settings := &config.SingleSignOn{Issuer: "https://id.example.org", Roles: []config.RoleMapping{
		{Group: "teachers", Role: authz.User}, {AppRole: "Keyward.Admin", Role: authz.Admin}, {Group: "office", Role: "office"},
	}}
	for _, change := range adjust {
		change(settings)
	}
	s.setAddress(anna, "anna.k@school.example")
	return s.another(account.Options{SingleSignOn: settings, SecondSignIn: account.Allow, Timeout: 24 * time.Hour})
}

func annaIn(groups ...string) account.Claims {
	return account.Claims{ID: "a-1", Email: "Anna.K@school.example", Groups: groups}
}

func annaAsAdmin() account.Claims {
	claims := annaIn()
	claims.AppRoles = []string{"Keyward.Admin"}
	return claims
}

func (s site) vouched(claims account.Claims) (account.SignIn, error) {
	return s.SignInWithProvider(s.t.Context(), account.Client{Address: "desk"}, claims)
}

func (s site) isAnna(in account.SignIn, roles ...string) {
	s.t.Helper()
	if p := s.resume(in); p.Person != anna || !slices.Equal(p.Roles(), roles) {
		s.t.Errorf("signed in as person %d with %q, want %d with %q", p.Person, p.Roles(), anna, roles)
	}
}

func TestAnAccountIsLinkedOnceAndThenKnownByItsID(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s = s.withProvider()
		teacher := func(id, address string) (account.SignIn, error) {
			return s.vouched(account.Claims{ID: id, Email: address, Groups: []string{"teachers"}})
		}
		s.fails(errOf(teacher("a-1", "")), errkind.ErrForbidden, "matches nobody")
		s.fails(errOf(teacher("a-1", "anna.\u212a@school.example")), errkind.ErrForbidden, "matches nobody")
		s.setAddress(carl, "anna.k@school.example")
		s.fails(errOf(s.vouched(annaIn("teachers"))), errkind.ErrForbidden, "more than one")
		s.setAddress(carl, "carl@school.example")
		s.give(sara, "anna")

		in := must.Get(s.vouched(annaIn("teachers")))
		s.isAnna(in, authz.User)
		s.isAnna(must.Get(teacher("a-1", "carl@school.example")), authz.User)
		s.fails(s.try("desk", in.Principal.Name, password), account.ErrWrongPassword, "")
		s.fails(errOf(teacher("joiner", "anna.k@school.example")), errkind.ErrForbidden, "linked to another")

		s.ok(s.Unlink(t.Context(), s.Console(), anna))
		s.ended(in)
		s.isAnna(must.Get(teacher("a-2", "anna.k@school.example")), authz.User)
		s.ok(errOf(s.apply(remove(anna))))
		s.fails(errOf(teacher("a-2", "")), errkind.ErrForbidden, "matches nobody")
	})
}

func TestRolesFollowTheProviderAtEachSignIn(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx := t.Context()
		s = s.withProvider()
		s.fails(errOf(s.vouched(annaIn("Keyward.Admin", "office"))), errkind.ErrForbidden, "no role")
		s.fails(errOf(s.Login(ctx, s.Console(), anna)), errkind.ErrNotFound, "")

		first := must.Get(s.vouched(annaAsAdmin()))
		s.isAnna(first, authz.Admin, authz.User)
		token := s.token(first.Principal, "hers", authz.Admin)
		s.define(secretary("arts office", arts))
		s.fails(errOf(s.CopyPasswordLink(ctx, s.give(sara, "sara", "arts office").Principal, anna)), errkind.ErrForbidden, "reach further")

		s.ok(s.save(s.Console(), anna, account.LoginChange{Password: password}))
		s.isAnna(s.signIn("Anna"))
		first = must.Get(s.vouched(annaAsAdmin()))
		s.ok(errOf(s.Bearer(ctx, token)))

		s.fails(errOf(s.vouched(account.Claims{ID: "a-1", Overage: true})), errkind.ErrForbidden, "too many groups")
		s.isAnna(first)
		s.fails(errOf(s.Bearer(ctx, token)), account.ErrNotSignedIn, "")

		s.ok(s.setRoles(s.Console(), anna, "arts office"))
		s.isAnna(must.Get(s.vouched(annaIn("teachers"))), "arts office", authz.User)
	})
}

func TestAMappedRoleThatIsMissingDeletedOrExcluded(t *testing.T) {
	eachSite(t, func(t *testing.T, plain site) {
		ctx, s := t.Context(), plain.withProvider()
		if missing := must.Get(s.MissingRoles(ctx, s.Console())); !slices.Equal(missing, []string{"office"}) {
			t.Errorf("missing are %q", missing)
		}
		s.define(authz.Role{Name: "office"})
		in := must.Get(s.vouched(annaIn("office", "teachers")))
		s.fails(s.DeleteRole(ctx, s.Console(), "office", ""), errkind.ErrConflict, "single_sign_on")

		s.ok(s.RequireSecondFactor(ctx, s.Console(), "office", true))
		s.ok(plain.DeleteRole(ctx, s.Console(), "office", ""))
		s.define(authz.Role{Name: "office"})
		s.isAnna(in, authz.User)

		in = must.Get(s.vouched(annaIn("office", "teachers")))
		s.ok(s.ChangeRole(ctx, s.Console(), authz.Role{Name: "office", Excludes: []string{authz.User}}, ""))
		s.ended(in)
		s.fails(errOf(s.vouched(annaIn("office", "teachers"))), errkind.ErrForbidden, "exclude each other")
	})
}

func TestRootNeverComesFromTheProvider(t *testing.T) {
	eachSite(t, func(_ *testing.T, s site) {
		s = s.withProvider(func(c *config.SingleSignOn) { c.DefaultRoles = []string{authz.Root, authz.User} })
		s.isAnna(must.Get(s.vouched(annaIn(authz.Root))), authz.User)
		s.fails(s.setRoles(s.Console(), anna, authz.Root), errkind.ErrInvalid, "only with a password")
		s.ok(s.save(s.Console(), anna, account.LoginChange{Password: password}))
		in := must.Get(s.vouched(annaIn()))
		s.ok(s.setRoles(s.Console(), anna, authz.Root))
		s.ended(in)
		s.fails(errOf(s.vouched(annaIn())), errkind.ErrForbidden, "root signs in only")
		s.isAnna(s.signIn("anna"), authz.Root, authz.User)
	})
}

func TestWhatEndsASingleSignOn(t *testing.T) {
	eachSite(t, func(_ *testing.T, plain site) {
		s := plain.withProvider()
		in := must.Get(s.vouched(annaIn("teachers")))
		plain.ended(in)
		s.pass(12*time.Hour - time.Second)
		s.resume(in)
		s.pass(time.Second)
		s.ended(in)

		in = must.Get(s.vouched(annaIn("teachers")))
		s.edit(anna, func(p *decision.Person) { p.Disabled = true })
		s.fails(errOf(s.vouched(annaIn("teachers"))), errkind.ErrForbidden, "disabled")
		s.edit(anna, func(p *decision.Person) { p.Disabled, p.ValidUntil = false, decision.DateOf(s.now()) })
		s.ended(in)

		in = must.Get(s.vouched(annaIn("teachers")))
		s.pass(4 * time.Hour)
		s.ended(in)
		s.fails(errOf(s.vouched(annaIn("teachers"))), errkind.ErrForbidden, "outside your dates")
	})
}

func TestTheProviderReplacesTheSecondFactorOnlyIfTrusted(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s = s.withProvider()
		s.ok(s.RequireSecondFactor(t.Context(), s.Console(), authz.Admin, true))
		pending, err := s.vouched(annaAsAdmin())
		s.fails(err, account.ErrSecondFactor, "")
		s.ended(pending)
		_, in := s.enroll(account.Client{Secret: pending.Secret})
		s.isAnna(in, authz.Admin, authz.User)
		s.fails(errOf(s.vouched(annaIn("teachers"))), account.ErrSecondFactor, "")
		s.ok(errOf(s.withProvider(func(c *config.SingleSignOn) { c.TrustSecondFactor = true }).vouched(annaAsAdmin())))
	})
}
