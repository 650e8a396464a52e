package account_test

import (
	"slices"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
)

func TestAnAdminCannotBecomeRootByAnyPath(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx, root := t.Context(), s.give(rita, "rita", authz.Root)
		admin := s.give(adam, "adam", authz.Admin).Principal
		s.token(s.Console(), "backup", authz.Root)
		s.define(authz.Role{Name: "mine"})
		for path, err := range map[string]error{
			"giving it to themselves": s.setRoles(admin, adam, authz.Root),
			"a new login":             s.save(admin, carl, account.LoginChange{Username: "carl", Password: password, Roles: []string{authz.Root}}),
			"root's password":         s.save(admin, rita, account.LoginChange{Password: "battery staple"}),
			"root's user name":        s.save(admin, rita, account.LoginChange{Username: "other"}),
			"demoting and resetting":  s.save(admin, rita, account.LoginChange{Password: "battery staple", Roles: []string{authz.User}}),
			"removing root's login":   s.RemoveLogin(ctx, admin, rita, ""),
			"signing root out":        s.EndSignIns(ctx, admin, rita),
			"a token":                 errOf(s.CreateToken(ctx, admin, "mine", []string{authz.Root})),
			"revoking root's token":   s.RevokeToken(ctx, admin, "backup"),
			"defining a role":         s.CreateRole(ctx, admin, authz.Role{Name: "new"}),
			"changing a role":         s.ChangeRole(ctx, admin, authz.Role{Name: "mine"}, ""),
			"deleting a role":         s.DeleteRole(ctx, admin, "mine", ""),
		} {
			t.Log(path)
			s.fails(err, errkind.ErrForbidden, "root")
		}
		s.resume(root)
		s.signIn("rita")
		s.ok(s.save(admin, carl, account.LoginChange{Username: "carl", Password: password, Roles: []string{authz.Admin}}))
	})
}

func TestASecretaryManagesOnlyTheirDepartmentsLogins(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.define(secretary("science", science), secretary("chemistry", chemistry), secretary("arts", arts))
		p := s.give(sara, "sara", "science").Principal
		s.give(adam, "adam", authz.Admin)
		s.give(anna, "anna")
		login := account.LoginChange{Username: "new", Password: password}

		s.fails(s.save(p, anna, login), errkind.ErrNotFound, "no person 5")
		s.fails(errOf(s.Login(t.Context(), p, anna)), errkind.ErrNotFound, "no person 5")
		s.fails(s.save(p, both, login), errkind.ErrForbidden, "not yours")
		s.fails(s.save(p, guest, login), errkind.ErrForbidden, "access from outside")
		s.fails(s.save(p, adam, login), errkind.ErrForbidden, "reach further")
		s.fails(errOf(s.CreateToken(t.Context(), p, "mine", []string{"science"})), errkind.ErrForbidden, "scope everything")

		s.ok(s.save(p, carl, login))
		s.fails(s.setRoles(p, carl, "arts"), errkind.ErrForbidden, "reach further")
		s.fails(s.setRoles(p, sara, "science", authz.Admin), errkind.ErrForbidden, "reach further")
		s.ok(s.setRoles(p, carl, "chemistry"))

		logins, err := s.Logins(t.Context(), p)
		s.ok(err)
		var seen []decision.PersonID
		for _, login := range logins {
			seen = append(seen, login.Person)
		}
		if want := []decision.PersonID{adam, sara, carl}; !slices.Equal(seen, want) {
			t.Errorf("the secretary sees the logins of %v, want %v", seen, want)
		}
	})
}

func TestAUserAdministersNothing(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx, user := t.Context(), s.give(carl, "carl").Principal
		s.give(anna, "anna")
		for _, p := range []authz.Principal{user, {}} {
			for _, err := range []error{
				errOf(s.Login(ctx, p, anna)), errOf(s.Logins(ctx, p)), errOf(s.Roles(ctx, p)), errOf(s.Tokens(ctx, p)),
				s.setRoles(p, carl, authz.Admin), s.RemoveLogin(ctx, p, anna, ""), s.EndSignIns(ctx, p, anna),
				errOf(s.CreateToken(ctx, p, "mine", []string{authz.User})), s.RevokeToken(ctx, p, "any"),
			} {
				s.fails(err, errkind.ErrForbidden, "permission")
			}
		}
		s.ok(errOf(s.Login(ctx, user, carl)))
	})
}

func TestADeniedFieldCannotBeShakenOff(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.define(authz.Role{Name: "no e-mail", Denied: []authz.Field{authz.Email}})
		s.give(sara, "sara", authz.Admin)
		p := s.give(adam, "adam", authz.Admin, "no e-mail").Principal
		if p.Sees(authz.Email) || !p.Sees(authz.Badges) {
			t.Error("exactly the e-mail address should be denied")
		}
		s.fails(s.setRoles(p, adam, authz.Admin), errkind.ErrForbidden, "denied the field email")
		s.fails(s.save(p, sara, account.LoginChange{Password: password}), errkind.ErrForbidden, "denied the field email")
		s.fails(errOf(s.CreateToken(t.Context(), p, "mine", []string{authz.Admin})), errkind.ErrForbidden, "denied the field email")
		s.token(p, "mine", authz.Admin, "no e-mail")
	})
}

func TestRolesInheritAndExclude(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx, root := t.Context(), s.Console()
		s.define(secretary("science", science), secretary("arts", arts),
			authz.Role{Name: "dean", Inherits: []string{"science"}}, authz.Role{Name: "auditor", Excludes: []string{"science"}})
		p := s.give(sara, "sara", "dean", "arts").Principal
		if want := []string{"arts", "dean", "science"}; !slices.Equal(p.Roles(), want) {
			t.Errorf("a sign-in activates %q, want %q", p.Roles(), want)
		}
		s.ok(s.save(p, both, account.LoginChange{Username: "bo", Password: password}))

		s.fails(s.setRoles(root, sara, "dean", "auditor"), errkind.ErrInvalid, "exclude each other")
		s.fails(errOf(s.CreateToken(ctx, root, "t", []string{"dean", "auditor"})), errkind.ErrInvalid, "exclude each other")
		s.fails(s.ChangeRole(ctx, root, authz.Role{Name: "arts", Excludes: []string{"science"}}, ""), errkind.ErrConflict, "for Sara")
		s.fails(s.ChangeRole(ctx, root, authz.Role{Name: "science", Inherits: []string{"dean"}}, ""), errkind.ErrInvalid, "cycle")
		s.fails(s.ChangeRole(ctx, root, authz.Role{Name: authz.Admin}, ""), errkind.ErrInvalid, "built in")
		s.fails(s.ChangeRole(ctx, root, authz.Role{Name: "none"}, ""), errkind.ErrNotFound, "no role")
		s.fails(s.CreateRole(ctx, root, authz.Role{Name: "dean"}), errkind.ErrConflict, "already")
		s.fails(s.CreateRole(ctx, root, authz.Role{Name: "Root"}), errkind.ErrInvalid, "already")
		s.fails(s.CreateRole(ctx, root, authz.Role{Name: "heir", Inherits: []string{authz.Root}}), errkind.ErrInvalid, "inherit from root")
		s.fails(s.CreateRole(ctx, root, secretary("music", 99)), errkind.ErrInvalid, "does not exist")
		s.fails(s.DeleteRole(ctx, root, "science", ""), errkind.ErrConflict, "names the role")
		s.fails(s.DeleteRole(ctx, root, "arts", ""), errkind.ErrConflict, "Sara holds")

		s.token(root, "audit", "auditor")
		s.fails(s.DeleteRole(ctx, root, "auditor", ""), errkind.ErrConflict, "token audit holds")
		s.ok(s.RevokeToken(ctx, root, "audit"))
		s.ok(s.DeleteRole(ctx, root, "auditor", ""))
		if roles, err := s.Roles(ctx, root); err != nil || len(roles) != 6 {
			t.Errorf("the roles are %v, error %v", roles, err)
		}
	})
}
