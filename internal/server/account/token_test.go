package account_test

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
)

func TestATokenWorksUntilItIsRevoked(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx, root := t.Context(), s.Console()
		secret := s.token(root, "payroll", authz.Admin)
		if p, err := s.Bearer(ctx, secret); err != nil || p.By() != "token:payroll" || account.MainRole(p) != authz.Admin {
			t.Fatalf("the token is %+v, error %v", p, err)
		}
		s.Settle()
		if tokens, err := s.Tokens(ctx, root); err != nil || len(tokens) != 1 || !tokens[0].Used.Equal(s.now()) || tokens[0].Creator != "command line" {
			t.Errorf("the tokens are %+v, error %v", tokens, err)
		}
		for _, wrong := range []string{"", secret[:len(secret)-1], s.give(carl, "carl").Secret} {
			s.fails(errOf(s.Bearer(ctx, wrong)), account.ErrNotSignedIn, "")
		}
		s.ended(account.SignIn{Secret: secret})
		for name, cause := range map[string]string{"": "missing", "a/b": "slash", "a\nb": "invisible", strings.Repeat("é", 65): "longer than 64"} {
			s.fails(errOf(s.CreateToken(ctx, root, name, []string{authz.Admin})), errkind.ErrInvalid, cause)
		}
		s.fails(errOf(s.CreateToken(ctx, root, "payroll", []string{authz.User})), errkind.ErrConflict, "already")

		s.ok(s.RevokeToken(ctx, root, "payroll"))
		s.fails(errOf(s.Bearer(ctx, secret)), account.ErrNotSignedIn, "")
		s.fails(s.RevokeToken(ctx, root, "payroll"), errkind.ErrNotFound, "no token")
	})
}

func TestATokenNeverHoldsMoreThanItsOwner(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx, root := t.Context(), s.Console()
		first := s.token(s.give(adam, "adam", authz.Admin).Principal, "first", authz.Admin)
		script, err := s.Bearer(ctx, first)
		s.ok(err)
		second := s.token(script, "second", authz.Admin)
		expect := func(when string, working bool) {
			t.Helper()
			for _, secret := range []string{first, second} {
				if _, err := s.Bearer(ctx, secret); (err == nil) != working {
					t.Errorf("%s: error %v", when, err)
				}
			}
			tokens, err := s.Tokens(ctx, root)
			s.ok(err)
			for _, token := range tokens {
				if token.Owner != adam || token.Suspended == working {
					t.Errorf("%s: listed as %+v", when, token)
				}
			}
		}
		s.ok(s.setRoles(root, adam, authz.User))
		expect("demoted", false)
		s.ok(s.setRoles(root, adam, authz.Admin))
		expect("promoted again", true)
		s.ok(errOf(s.apply(put(decision.Person{ID: adam, Name: "Adam", Disabled: true}))))
		expect("disabled", false)

		s.ok(errOf(s.apply(remove(adam))))
		s.ok(errOf(s.apply(put(decision.Person{ID: adam, Name: "Someone else"}))))
		s.give(adam, "else", authz.Admin)
		expect("deleted, and the id used again", false)
	})
}
