package account_test

import (
	"slices"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/account"
	"github.com/keyward-project/keyward/internal/permit"
)

func TestAnAdminCannotBecomeRootByAnyPath(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx, root := t.Context(), s.give(rita, "rita", permit.Root)
		admin := s.give(adam, "adam", permit.Admin).Principal
		s.token(s.Console(), "backup", permit.Root)
		s.define(permit.Role{Name: "mine"})
		for path, err := range map[string]error{
			"giving it to themselves": s.setRoles(admin, adam, permit.Root),
			"a new login":             s.save(admin, carl, account.LoginChange{Username: "carl", Password: password, Roles: []string{permit.Root}}),
			"root's password":         s.save(admin, rita, account.LoginChange{Password: "battery staple"}),
			"root's user name":        s.save(admin, rita, account.LoginChange{Username: "other"}),
			"demoting and resetting":  s.save(admin, rita, account.LoginChange{Password: "battery staple", Roles: []string{permit.User}}),
			"removing root's login":   s.RemoveLogin(ctx, admin, rita, ""),
			"signing root out":        s.EndSignIns(ctx, admin, rita),
			"a token":                 errOf(s.CreateToken(ctx, admin, "mine", []string{permit.Root})),
			"revoking root's token":   s.RevokeToken(ctx, admin, "backup"),
			"defining a role":         s.CreateRole(ctx, admin, permit.Role{Name: "new"}),
			"changing a role":         s.ChangeRole(ctx, admin, permit.Role{Name: "mine"}, ""),
			"deleting a role":         s.DeleteRole(ctx, admin, "mine", ""),
		} {
			t.Log(path)
			s.fails(err, permit.ErrForbidden, "root")
		}
		s.resume(root)
		s.signIn("rita")
		s.ok(s.save(admin, carl, account.LoginChange{Username: "carl", Password: password, Roles: []string{permit.Admin}}))
	})
}

func TestASecretaryManagesOnlyTheirDepartmentsLogins(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.define(secretary("science", science), secretary("chemistry", chemistry), secretary("arts", arts))
		p := s.give(sara, "sara", "science").Principal
		s.give(adam, "adam", permit.Admin)
		s.give(anna, "anna")
		login := account.LoginChange{Username: "new", Password: password}

		s.fails(s.save(p, anna, login), permit.ErrNotFound, "no person 5")
		s.fails(errOf(s.Login(t.Context(), p, anna)), permit.ErrNotFound, "no person 5")
		s.fails(s.save(p, both, login), permit.ErrForbidden, "not yours")
		s.fails(s.save(p, guest, login), permit.ErrForbidden, "access from outside")
		s.fails(s.save(p, adam, login), permit.ErrForbidden, "reach further")
		s.fails(errOf(s.CreateToken(t.Context(), p, "mine", []string{"science"})), permit.ErrForbidden, "scope everything")

		s.ok(s.save(p, carl, login))
		s.fails(s.setRoles(p, carl, "arts"), permit.ErrForbidden, "reach further")
		s.fails(s.setRoles(p, sara, "science", permit.Admin), permit.ErrForbidden, "reach further")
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
		for _, p := range []permit.Principal{user, {}} {
			for _, err := range []error{
				errOf(s.Login(ctx, p, anna)), errOf(s.Logins(ctx, p)), errOf(s.Roles(ctx, p)), errOf(s.Tokens(ctx, p)),
				s.setRoles(p, carl, permit.Admin), s.RemoveLogin(ctx, p, anna, ""), s.EndSignIns(ctx, p, anna),
				errOf(s.CreateToken(ctx, p, "mine", []string{permit.User})), s.RevokeToken(ctx, p, "any"),
			} {
				s.fails(err, permit.ErrForbidden, "permission")
			}
		}
		s.ok(errOf(s.Login(ctx, user, carl)))
	})
}

func TestADeniedFieldCannotBeShakenOff(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.define(permit.Role{Name: "no e-mail", Denied: []permit.Field{permit.Email}})
		s.give(sara, "sara", permit.Admin)
		p := s.give(adam, "adam", permit.Admin, "no e-mail").Principal
		if p.Sees(permit.Email) || !p.Sees(permit.Badges) {
			t.Error("exactly the e-mail address should be denied")
		}
		s.fails(s.setRoles(p, adam, permit.Admin), permit.ErrForbidden, "denied the field email")
		s.fails(s.save(p, sara, account.LoginChange{Password: password}), permit.ErrForbidden, "denied the field email")
		s.fails(errOf(s.CreateToken(t.Context(), p, "mine", []string{permit.Admin})), permit.ErrForbidden, "denied the field email")
		s.token(p, "mine", permit.Admin, "no e-mail")
	})
}

func TestRolesInheritAndExclude(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx, root := t.Context(), s.Console()
		s.define(secretary("science", science), secretary("arts", arts),
			permit.Role{Name: "dean", Inherits: []string{"science"}}, permit.Role{Name: "auditor", Excludes: []string{"science"}})
		p := s.give(sara, "sara", "dean", "arts").Principal
		if want := []string{"arts", "dean", "science"}; !slices.Equal(p.Roles(), want) {
			t.Errorf("a sign-in activates %q, want %q", p.Roles(), want)
		}
		s.ok(s.save(p, both, account.LoginChange{Username: "bo", Password: password}))

		s.fails(s.setRoles(root, sara, "dean", "auditor"), permit.ErrInvalid, "exclude each other")
		s.fails(errOf(s.CreateToken(ctx, root, "t", []string{"dean", "auditor"})), permit.ErrInvalid, "exclude each other")
		s.fails(s.ChangeRole(ctx, root, permit.Role{Name: "arts", Excludes: []string{"science"}}, ""), permit.ErrConflict, "person 3")
		s.fails(s.ChangeRole(ctx, root, permit.Role{Name: "science", Inherits: []string{"dean"}}, ""), permit.ErrInvalid, "cycle")
		s.fails(s.ChangeRole(ctx, root, permit.Role{Name: permit.Admin}, ""), permit.ErrInvalid, "built in")
		s.fails(s.ChangeRole(ctx, root, permit.Role{Name: "none"}, ""), permit.ErrNotFound, "no role")
		s.fails(s.CreateRole(ctx, root, permit.Role{Name: "dean"}), permit.ErrConflict, "already")
		s.fails(s.CreateRole(ctx, root, permit.Role{Name: "Root"}), permit.ErrInvalid, "already")
		s.fails(s.CreateRole(ctx, root, permit.Role{Name: "heir", Inherits: []string{permit.Root}}), permit.ErrInvalid, "inherit from root")
		s.fails(s.CreateRole(ctx, root, secretary("music", 99)), permit.ErrInvalid, "does not exist")
		s.fails(s.DeleteRole(ctx, root, "science", ""), permit.ErrConflict, "names the role")
		s.fails(s.DeleteRole(ctx, root, "arts", ""), permit.ErrConflict, "person 3 holds")

		s.token(root, "audit", "auditor")
		s.fails(s.DeleteRole(ctx, root, "auditor", ""), permit.ErrConflict, "token audit holds")
		s.ok(s.RevokeToken(ctx, root, "audit"))
		s.ok(s.DeleteRole(ctx, root, "auditor", ""))
		if roles, err := s.Roles(ctx, root); err != nil || len(roles) != 6 {
			t.Errorf("the roles are %v, error %v", roles, err)
		}
	})
}
