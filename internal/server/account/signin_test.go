package account_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
)

func TestSignInByUserNameOrStaffNumber(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.give(adam, "Zoë", authz.Admin)
		s.give(carl, "004711")
		for _, typed := range []string{"Zoë", "ZOË", "zoe\u0308", " Zoë "} {
			if p := s.signIn(typed).Principal; p.Person != adam || account.MainRole(p) != authz.Admin {
				t.Errorf("%q signs in as %+v", typed, p)
			}
		}
		if p := s.signIn("004711").Principal; p.Person != carl || account.MainRole(p) != authz.User {
			t.Errorf("the staff number signs in as %+v", p)
		}
		for _, wrong := range [][2]string{{"Zoë", "Correct horse"}, {"4711", password}, {"Anna", password}, {"' OR 1=1 --", password}, {"a\x00b", password}} {
			s.fails(s.try("desk", wrong[0], wrong[1]), account.ErrWrongPassword, "")
		}
		s.fails(s.save(s.Console(), anna, account.LoginChange{Username: "ZOË", Password: password}), errkind.ErrConflict, "is taken")
	})
}

func TestLimitsCountCharacters(t *testing.T) {
	eachSite(t, func(_ *testing.T, s site) {
		name, secret := strings.Repeat("鍵", 64), strings.Repeat("🔑", 64)
		s.ok(s.save(s.Console(), carl, account.LoginChange{Username: name, Password: secret}))
		s.ok(s.try("desk", name, secret))
		s.fails(s.try("desk", name+"a", secret), errkind.ErrInvalid, "user name is longer than 64")
		s.fails(s.try("desk", name, secret+"a"), errkind.ErrInvalid, "password is longer than 64")
		s.fails(s.try("desk", name, ""), errkind.ErrInvalid, "password is missing")
		for cause, change := range map[string]account.LoginChange{
			"user name is longer than 64": {Username: name + "a", Password: password},
			"password is longer than 64":  {Username: "anna", Password: secret + "a"},
			"shorter than 8":              {Username: "anna", Password: "🔑🔑🔑🔑🔑🔑🔑"},
			"not UTF-8":                   {Username: "an\xffna", Password: password},
			"invisible":                   {Username: "an\u200bna", Password: password},
			"give both":                   {Username: "anna"},
			`use one of ["root" "admin"`:  {Username: "anna", Password: password, Roles: []string{"boss"}},
		} {
			s.fails(s.save(s.Console(), anna, change), errkind.ErrInvalid, cause)
		}

		strict := s.another(account.Options{MaxUsername: 4, MaxPassword: 10})
		s.fails(strict.save(s.Console(), anna, account.LoginChange{Username: "annas", Password: "0123456789"}), errkind.ErrInvalid, "longer than 4")
		s.fails(strict.save(s.Console(), anna, account.LoginChange{Username: "anna", Password: password}), errkind.ErrInvalid, "longer than 10")
		s.ok(strict.save(s.Console(), anna, account.LoginChange{Username: "anna", Password: "0123456789"}))
	})
}

func TestASignInEndsAfterATimeWithoutRequests(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		in := s.give(carl, "carl")
		for range 3 {
			s.pass(59 * time.Minute)
			s.resume(in)
		}
		s.pass(59 * time.Minute)
		s.ok(errOf(s.Peek(t.Context(), in.Secret)))
		s.pass(time.Minute)
		s.ended(in)

		in = s.signIn("carl")
		s.pass(-2 * time.Hour)
		s.ended(in)
	})
}

func TestASecondSignIn(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		first := s.give(carl, "carl")
		second := s.signIn("carl")
		s.ended(first)

		third := s.another(account.Options{SecondSignIn: account.Allow}).signIn("carl")
		s.resume(second)
		s.resume(third)
		s.ok(s.SignOut(t.Context(), third.Secret))
		s.ended(third)

		refusing := s.another(account.Options{SecondSignIn: account.Refuse})
		s.fails(refusing.try("home", "carl", password), errkind.ErrConflict, "signed in elsewhere")
		s.fails(refusing.try("home", "carl", "a wrong one"), account.ErrWrongPassword, "")
		s.resume(second)
		// The same browser may sign in again, and gets a new secret.
		s.ok(errOf(refusing.SignIn(t.Context(), account.Client{Secret: second.Secret}, "carl", password)))
		s.ended(second)
		s.pass(time.Hour)
		refusing.signIn("carl")
	})
}

func TestChangingOnesOwnPassword(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s = s.another(account.Options{SecondSignIn: account.Allow})
		here, elsewhere := s.give(adam, "adam", authz.Admin), s.signIn("adam")
		change := func(current string) error {
			return s.ChangePassword(t.Context(), here.Principal, account.Client{Secret: here.Secret}, current, "battery staple")
		}
		s.fails(s.save(here.Principal, adam, account.LoginChange{Password: "battery staple"}), errkind.ErrForbidden, "needs the current one")
		s.fails(change("a wrong one"), errkind.ErrForbidden, "current password is wrong")
		s.ok(change(password))
		s.resume(here)
		s.ended(elsewhere)
		s.fails(s.try("desk", "adam", password), account.ErrWrongPassword, "")
		s.ok(s.try("desk", "adam", "battery staple"))
	})
}

func TestRevokingCountsFromTheNextRequestOnEveryServer(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx, other := t.Context(), s.another(account.Options{})
		s.define(secretary("secretary", science))
		in := s.give(sara, "sara", authz.Admin, "secretary")
		if !other.resume(in).CanEverywhere(authz.People, authz.View) {
			t.Fatal("an admin cannot view people")
		}
		s.ok(s.setRoles(s.Console(), sara, "secretary"))
		if p := other.resume(in); p.CanEverywhere(authz.People, authz.View) || !p.Can(authz.People, authz.View) {
			t.Error("the role that was taken away still counts, or the other does not")
		}
		s.ok(s.ChangeRole(ctx, s.Console(), authz.Role{Name: "secretary"}, ""))
		if other.resume(in).Can(authz.People, authz.View) {
			t.Error("the role's old permissions still count")
		}

		s.ok(s.EndSignIns(ctx, s.Console(), sara))
		other.ended(in)

		in = s.signIn("sara")
		s.ok(errOf(s.apply(put(decision.Person{ID: sara, Name: "Sara", Disabled: true}))))
		s.fails(other.try("desk", "sara", password), account.ErrWrongPassword, "")
		s.ok(errOf(s.apply(put(decision.Person{ID: sara, Name: "Sara", ValidUntil: decision.DateOf(s.now())}))))
		other.ended(in)

		in = s.signIn("sara")
		s.ok(s.ResetPassword(ctx, "sara", password))
		other.ended(in)

		in = s.signIn("sara")
		s.ok(s.RemoveLogin(ctx, s.Console(), sara, ""))
		other.ended(in)

		s.give(sara, "sara")
		s.pass(48 * time.Hour)
		s.fails(other.try("desk", "sara", password), account.ErrWrongPassword, "")
	})
}
