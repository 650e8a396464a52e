package account_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// challenged gives the right password, and wants to be asked for more.
func (s site) challenged(username string) account.Client {
	s.t.Helper()
	in, err := s.SignIn(s.t.Context(), account.Client{Address: "desk"}, username, password)
	s.fails(err, account.ErrSecondFactor, "second factor")
	s.ended(in)
	return account.Client{Address: "desk", Secret: in.Secret}
}

func (s site) appShows(secret string) string { return must.Get(totp.GenerateCode(secret, s.now())) }

// enroll answers a challenge that has a new secret.
func (s site) enroll(from account.Client) (secret string, in account.SignIn) {
	s.t.Helper()
	secret = must.Get(s.Challenge(s.t.Context(), from)).Secret
	in, err := s.Answer(s.t.Context(), from, s.appShows(secret))
	s.ok(err)
	return secret, in
}

func TestARoleRequiresASecondFactorFromTheNextSignIn(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx := t.Context()
		s.define(authz.Role{Name: "head", Inherits: []string{authz.Admin}})
		head := s.give(adam, "adam", "head")
		s.fails(s.RequireSecondFactor(ctx, head.Principal, authz.Admin, true), errkind.ErrForbidden, "only root")
		s.fails(s.RequireSecondFactor(ctx, s.Console(), "amdin", true), errkind.ErrNotFound, "no role")
		s.ok(s.RequireSecondFactor(ctx, s.Console(), authz.Admin, true))
		s.give(anna, "anna")

		from := s.challenged("adam")
		s.fails(errOf(s.Answer(ctx, from, "")), errkind.ErrForbidden, "code is wrong")
		secret, in := s.another(account.Options{}).enroll(from)
		s.ended(head)
		s.fails(s.RemoveOwnSecondFactor(ctx, s.resume(in), account.Client{Secret: in.Secret}, password), errkind.ErrConflict, "requires")
		s.fails(errOf(s.Answer(ctx, from, in.RecoveryCodes[0])), errkind.ErrForbidden, "no sign-in is waiting")

		from = s.challenged("adam")
		if c := must.Get(s.Challenge(ctx, from)); c != (account.Challenge{}) {
			t.Errorf("a password alone is shown %+v", c)
		}
		s.fails(errOf(s.Answer(ctx, from, s.appShows(secret))), errkind.ErrForbidden, "has been used")
		s.pass(30 * time.Second)
		code := s.appShows(secret)
		s.pass(30 * time.Second)
		s.resume(must.Get(s.Answer(ctx, from, code[:3]+" "+code[3:])))
		s.fails(errOf(s.Answer(ctx, s.challenged("adam"), code)), errkind.ErrForbidden, "has been used")

		from = s.challenged("adam")
		s.pass(15 * time.Minute)
		s.fails(errOf(s.Answer(ctx, from, s.appShows(secret))), errkind.ErrForbidden, "waited too long")
		from = s.challenged("adam")
		s.edit(adam, func(p *decision.Person) { p.Disabled = true })
		s.fails(errOf(s.Answer(ctx, from, s.appShows(secret))), errkind.ErrForbidden, "no sign-in is waiting")
	})
}

func TestAChosenSecondFactorItsRecoveryCodesAndItsReset(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx, in := t.Context(), s.give(anna, "anna")
		from := account.Client{Secret: in.Secret}
		s.fails(s.BeginEnrolment(ctx, in.Principal, from, "wrong guess"), errkind.ErrForbidden, "password is wrong")
		s.ok(s.BeginEnrolment(ctx, in.Principal, from, password))
		secret, in := s.enroll(from)
		codes := in.RecoveryCodes

		s.ok(s.UsePasswordLink(ctx, s.annasLinkCode(), password))
		in = must.Get(s.Answer(ctx, s.challenged("anna"), strings.ToUpper(codes[0])))
		s.fails(errOf(s.Answer(ctx, s.challenged("anna"), codes[0])), errkind.ErrForbidden, "has been used")
		if got := must.Get(s.OwnSecondFactor(ctx, in.Principal)); got != (account.SecondFactor{Enrolled: true, RecoveryCodes: 9}) {
			t.Errorf("the second factor is %+v", got)
		}

		from = account.Client{Secret: in.Secret}
		s.ok(s.BeginEnrolment(ctx, in.Principal, from, password))
		_, in = s.enroll(from)
		s.fails(errOf(s.Answer(ctx, s.challenged("anna"), codes[1])), errkind.ErrForbidden, "code is wrong")

		s.ok(s.ResetSecondFactor(ctx, s.Console(), anna))
		s.ended(in)
		s.signIn("anna")
		var history strings.Builder
		for entry, err := range s.store.Events(ctx, store.Filter{Person: anna}) {
			s.ok(err)
			history.WriteString(entry.Reason + entry.After)
		}
		if text := history.String(); strings.Contains(text, secret) || !strings.Contains(text, `"second_factor":"changed"`) || !strings.Contains(text, "recovery code was used") {
			t.Errorf("the history says %s", text)
		}
	})
}

func TestLinksAndCodesAreInAPersonsDataAndGoWithThem(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx := t.Context()
		s.give(anna, "anna")
		s.ok(s.RequireSecondFactor(ctx, s.Console(), authz.User, true))
		s.enroll(s.challenged("anna"))
		s.annasLinkCode()
		s.challenged("anna")
		if data := must.Get(s.DataOf(ctx, anna)); !data.SecondFactor || data.RecoveryCodes != 10 || len(data.PasswordLinks) != 1 {
			t.Errorf("her data is %+v", data)
		}
		s.ok(errOf(s.apply(remove(anna))))
		for _, table := range []string{"password_links", "challenges", "recovery_codes"} {
			var rows int
			if s.ok(s.store.DB().QueryRowContext(ctx, `SELECT count(*) FROM `+table).Scan(&rows)); rows > 0 {
				t.Errorf("%s keeps %d rows", table, rows)
			}
		}
	})
}

func TestGuessesAtCodesAreThrottledWhateverHappensToThePassword(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx := t.Context()
		s.give(anna, "anna")
		s.ok(s.RequireSecondFactor(ctx, s.Console(), authz.User, true))
		secret, _ := s.enroll(s.challenged("anna"))
		s.pass(time.Minute)
		for range 5 {
			s.fails(errOf(s.Answer(ctx, s.challenged("anna"), "wrong")), errkind.ErrForbidden, "code is wrong")
		}
		s.ok(s.UsePasswordLink(ctx, s.annasLinkCode(), password))
		from := s.challenged("anna")
		from.Address = "elsewhere"
		wait, ok := errors.AsType[*account.WaitError](errOf(s.Answer(ctx, from, s.appShows(secret))))
		if !ok {
			t.Fatal("a sixth code was looked at")
		}
		s.pass(wait.Wait)
		s.ok(errOf(s.Answer(ctx, from, s.appShows(secret))))
	})
}
