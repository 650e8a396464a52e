package account_test

import (
	"errors"
	"fmt"
	"regexp"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func (s site) withMail() (site, *testenv.Mailbox) {
	box, c := testenv.NewMailbox(s.t), &config.Config{}
	c.Notifications.Mail = &config.Mail{Server: box.Addr, Security: "none", From: "keys@school.example"}
	return s.another(account.Options{URL: "https://keys.example.org", Mailer: notify.NewMailer(c)}), box
}

// edit changes a person as the web app does.
func (s site) edit(id decision.PersonID, change func(*decision.Person)) {
	s.t.Helper()
	person, _ := must.Get(s.store.Policy(s.t.Context())).Person(id)
	change(&person)
	s.ok(errOf(s.apply(put(person))))
}

func (s site) setAddress(id decision.PersonID, address string) {
	s.t.Helper()
	s.edit(id, func(p *decision.Person) { p.Email = address })
}

func codeIn(text string) string {
	return regexp.MustCompile(`/new-password\?code=(\w+)`).FindStringSubmatch(text)[1]
}

func (s site) annasLinkCode() string {
	return codeIn(must.Get(s.CopyPasswordLink(s.t.Context(), s.Console(), anna)).URL)
}

func TestAnInvitationIsMailedAndWorksOnce(t *testing.T) {
	eachSite(t, func(t *testing.T, plain site) {
		ctx := t.Context()
		s, box := plain.withMail()
		s.ok(s.save(s.Console(), anna, account.LoginChange{Username: "anna", WithoutPassword: true}))
		s.fails(s.try("home", "anna", password), account.ErrWrongPassword, "")
		s.fails(s.setRoles(s.Console(), anna, authz.Root), errkind.ErrInvalid, "only with a password")
		s.fails(errOf(s.MailPasswordLink(ctx, s.Console(), anna)), errkind.ErrConflict, "no e-mail address")
		s.setAddress(anna, "anna@school.example")
		s.fails(errOf(plain.MailPasswordLink(ctx, s.Console(), anna)), errkind.ErrConflict, "notifications.mail")

		link, mail := must.Get(s.MailPasswordLink(ctx, s.Console(), anna)), box.Take()[0]
		if link.URL != "" || mail.To != "anna@school.example" || !regexp.MustCompile(`(?s)user name anna.*https://keys.example.org/new.*2027-03-08`).MatchString(mail.Body) {
			t.Errorf("made %+v, and sent %+v", link, mail)
		}
		code := codeIn(mail.Body)
		var inClear int
		if s.ok(s.store.DB().QueryRowContext(ctx, `SELECT count(*) FROM password_links WHERE digest = $1`, code).Scan(&inClear)); inClear > 0 {
			t.Error("the code is stored as it is")
		}
		s.pass(6 * 24 * time.Hour)
		s.fails(errOf(s.Visit(ctx, account.Client{}, code)), errkind.ErrForbidden, "")
		s.fails(s.UsePasswordLink(ctx, code, "short"), errkind.ErrInvalid, "shorter")
		s.ok(plain.UsePasswordLink(ctx, code, password))
		s.fails(s.UsePasswordLink(ctx, code, "another password"), errkind.ErrForbidden, "has been used")
		s.signIn("anna")
	})
}

func TestWhatEndsAResetLink(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx := t.Context()
		s.give(anna, "anna")
		for cause, happen := range map[string]func(){
			"a day":          func() { s.pass(24 * time.Hour) },
			"a newer link":   func() { s.annasLinkCode() },
			"a new password": func() { s.ok(s.ResetPassword(ctx, "anna", password)) },
			"an address that changes and comes back": func() {
				s.setAddress(anna, "other@school.example")
				s.setAddress(anna, "")
			},
			"being disabled for a while": func() {
				s.edit(anna, func(p *decision.Person) { p.Disabled = true })
				s.fails(errOf(s.CopyPasswordLink(ctx, s.Console(), anna)), errkind.ErrConflict, "disabled")
				s.edit(anna, func(p *decision.Person) { p.Disabled = false })
			},
		} {
			code := s.annasLinkCode()
			s.edit(anna, func(p *decision.Person) { p.Phone += "1" })
			s.ok(errOf(s.PasswordLinkLogin(ctx, code)))
			if happen(); !errors.Is(s.UsePasswordLink(ctx, code, password), errkind.ErrForbidden) {
				t.Errorf("the link outlived %s", cause)
			}
		}
		in := s.signIn("anna")
		s.ok(s.UsePasswordLink(ctx, s.annasLinkCode(), password))
		s.ended(in)
	})
}

func TestOnlyWhoMaySetAPasswordHelpsSomeoneIn(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx := t.Context()
		s.define(secretary("office", science))
		office := s.give(sara, "sara", "office").Principal
		s.give(adam, "adam", authz.Admin)
		for _, id := range []decision.PersonID{carl, anna, both, guest} {
			s.give(id, fmt.Sprint(id))
		}
		s.ok(errOf(s.CopyPasswordLink(ctx, office, carl)))
		for id, cause := range map[decision.PersonID]string{
			adam: "reach further", both: "not yours", guest: "outside your department", sara: "your own login",
		} {
			s.fails(errOf(s.CopyPasswordLink(ctx, office, id)), errkind.ErrForbidden, cause)
			s.fails(s.ResetSecondFactor(ctx, office, id), errkind.ErrForbidden, cause)
			s.fails(s.Unlink(ctx, office, id), errkind.ErrForbidden, cause)
		}
		s.fails(errOf(s.CopyPasswordLink(ctx, office, anna)), errkind.ErrNotFound, "no person")
	})
}

func TestAForgottenPasswordTellsNothingAndIsThrottled(t *testing.T) {
	eachSite(t, func(t *testing.T, plain site) {
		ctx := t.Context()
		s, box := plain.withMail()
		s.give(anna, "anna")
		s.give(carl, "carl")
		s.give(sara, "sara")
		s.ok(s.save(s.Console(), adam, account.LoginChange{Username: "adam", WithoutPassword: true}))
		s.setAddress(anna, "anna@school.example")
		s.setAddress(adam, "adam@school.example")
		s.edit(carl, func(p *decision.Person) { p.Email, p.Disabled = "carl@school.example", true })
		ask := func(address, name string) []testenv.Mail {
			t.Helper()
			send, err := s.ForgotPassword(ctx, account.Client{Address: address}, name)
			s.ok(err)
			s.ok(send(ctx))
			return box.Take()
		}
		for _, name := range []string{"nobody", "adam", "carl", "sara", " "} {
			if mails := ask("stranger", name); len(mails) > 0 {
				t.Errorf("%q was sent %v", name, mails)
			}
		}
		if _, wait := errors.AsType[*account.WaitError](errOf(s.ForgotPassword(ctx, account.Client{Address: "stranger"}, "anna"))); !wait {
			t.Error("a sixth request was not made to wait")
		}
		first := codeIn(ask("a", "ANNA")[0].Body)
		if more := len(ask("b", "Anna@School.example")) + len(ask("c", "anna")) + len(ask("d", "anna")); more != 2 {
			t.Errorf("three more requests sent %d e-mails, want 2", more)
		}
		s.ok(errOf(s.PasswordLinkLogin(ctx, first)))
		s.signIn("anna")
		s.pass(time.Hour)
		s.fails(errOf(s.PasswordLinkLogin(ctx, first)), errkind.ErrForbidden, "expired")
		s.fails(errOf(plain.ForgotPassword(ctx, account.Client{}, "anna")), errkind.ErrConflict, "sends no e-mail")
	})
}
