package web_test

import (
	"bufio"
	"context"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/app/site"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/sso/ssotest"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// newConfiguredSchool is [newSchool] with other settings.
func newConfiguredSchool(t *testing.T, adjust func(*config.Config)) *school {
	t.Helper()
	s := &school{t: t}
	s.start(t.TempDir(), func(ctx context.Context, o site.Options) error {
		adjust(o.Config)
		return site.RunServer(ctx, o)
	})
	return s
}

// newSchoolWithProvider has a provider that vouches for Ada as a teacher.
func newSchoolWithProvider(t *testing.T) (*school, *ssotest.Provider) {
	provider := ssotest.Start(t)
	provider.Vouch(ssotest.Claims{"email": "ada@school.example", "email_verified": true, "groups": []string{"Teachers"}})
	return newConfiguredSchool(t, func(c *config.Config) {
		c.SingleSignOn = provider.Settings()
		c.SingleSignOn.Roles = []config.RoleMapping{{Group: "Teachers", Role: authz.User}, {AppRole: "Office", Role: "front office"}}
	}), provider
}

func (b *tab) signIn(username string) {
	b.t.Helper()
	b.fill("User name", username)
	b.fill("Password", password)
	b.press("Sign in")
}

var passwordLink = regexp.MustCompile(`/new-password\?code=\w+`)

func TestATeacherSignsInWithoutAPasswordInABrowser(t *testing.T) {
	t.Parallel()
	s, _ := newSchoolWithProvider(t)
	b := s.newTab()
	b.open("/password")
	b.look("sign-in-provider")
	b.press("Continue with School account")
	b.sees("You are signed in as Ada Teacher", "have no password here")

	b = s.browseAs(root)
	b.open("/settings/roles")
	b.sees("By single sign-on Teachers", "nobody gets them: front office")
	b.look("roles-provider")
	b.open("/people/1/login")
	b.sees("single sign-on also gave: user")
	b.press("Help them to sign in")
	b.look("login-provider")
}

func TestAProviderThatIsDownStopsOnlyItself(t *testing.T) {
	t.Parallel()
	s, provider := newSchoolWithProvider(t)
	provider.SetDown(true)
	s.link(root)
	s.stranger().get("/sign-in/provider").fails(http.StatusConflict, "sign in with a password")
	s.stranger().post("/sign-in", "username", root.name, "password", password).shows("Overview")
	provider.SetDown(false)
	s.stranger().get("/sign-in/provider/callback?code=a&state=b").fails(http.StatusForbidden, "not begun in this browser")
	s.stranger().get("/sign-in/provider?next=//127.0.0.1:1/").shows("My keys")
}

func TestALeaversOpenPageEnds(t *testing.T) {
	t.Parallel()
	s, _ := newSchoolWithProvider(t)
	present, _ := s.policy().Person(ada.id)
	disabled, expired := present, present
	disabled.Disabled, expired.ValidUntil = true, decision.DateOf(time.Now()).AddDays(-2)
	for _, leaver := range []decision.Person{disabled, expired} {
		storetest.Put(t, s.store, decision.Policy{People: []decision.Person{present}})
		c := s.stranger()
		c.get("/sign-in/provider").shows("My keys")
		request := c.request(http.MethodGet, "/my-keys", nil)
		request.Header.Set("Accept", "text/event-stream")
		response, err := c.http.Do(request)
		s.must(err)
		storetest.Put(t, s.store, decision.Policy{People: []decision.Person{leaver}})
		for lines := bufio.NewScanner(response.Body); lines.Text() != "event: gone"; {
			if !lines.Scan() {
				t.Fatalf("the stream ended without a word: %v", lines.Err())
			}
		}
		response.Body.Close()
		c.get("/sign-in/provider").fails(http.StatusForbidden, "You are disabled here, or outside your dates")
	}
}

func TestFromInvitationToSecondFactorInABrowser(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	office := s.browseAs(root)
	office.open("/settings/roles")
	office.pressNear("Sees the keys they may use", "Require a second factor")
	office.sees("Are you sure?")
	office.press("Require a second factor")
	office.sees("The role user requires a second factor")
	office.open("/people/1")
	office.press("Give a login")
	office.fill("User name", ada.name)
	office.look("login-new")
	office.press("Invite by link")
	office.sees("It works once")
	office.look("link-made")
	link := passwordLink.FindString(office.text())

	b := s.newTab()
	b.open(link)
	b.holds("Your user name", ada.name)
	b.fill("New password", password)
	b.fill("New password, again", password)
	b.look("new-password")
	b.press("Set the password")
	b.sees("Your password is set")
	b.signIn(ada.name)
	b.sees("Your role requires one")
	b.look("enrol")
	b.fill("Code", must.Get(totp.GenerateCode(regexp.MustCompile(`[A-Z2-7]{32}`).FindString(b.text()), time.Now())))
	b.press("Turn it on")
	b.sees("Your recovery codes")
	b.look("recovery-codes")
	recovery := regexp.MustCompile(`(\w{4}-){3}\w{4}`).FindString(b.text())
	b.press("I have saved them")
	b.sees("My keys")
	b.press("Sign out")
	b.sees("You are signed out")

	b.open("/password")
	b.signIn(ada.name)
	b.fill("Code", recovery)
	b.look("sign-in-code")
	b.press("Sign in")
	b.sees("9 recovery codes left")
	b.look("own-login")

	s.as(alan).post("/people/1/second-factor/reset").shows("second factor is removed")
	s.stranger().post("/sign-in", "username", ada.name, "password", password).shows("Set up a second factor")
}

func TestAResetLinkIsMailedWithTheServersOwnAddress(t *testing.T) {
	t.Parallel()
	box := testenv.NewMailbox(t)
	s := newConfiguredSchool(t, func(c *config.Config) {
		c.Notifications.Mail = &config.Mail{Server: box.Addr, Security: "none", From: "keys@school.example"}
	})
	s.link(ada)
	b := s.newTab()
	b.open("/sign-in")
	b.press("Forgotten your password?")
	b.fill("User name or e-mail", "nobody")
	b.look("forgot-password")
	b.press("Send the link")
	b.sees("a link is on its way")

	c := s.stranger()
	request := c.request(http.MethodPost, "/forgot-password?name=ada", nil)
	request.Host = "other.localhost"
	c.send(request).shows()
	var mails []testenv.Mail
	testenv.Eventually(t, "the e-mail", func() bool { mails = box.Take(); return len(mails) > 0 })
	if len(mails) != 1 || mails[0].To != "ada@school.example" || !strings.Contains(mails[0].Body, s.url+"/new-password?") {
		t.Fatalf("sent %+v", mails)
	}
	link := passwordLink.FindString(mails[0].Body)
	c.get(link).shows("Choose a password")
	c.post(link, "password", "a new password", "again", "a new password").shows("Your password is set")
	c.get(link).fails(http.StatusForbidden, "has been used")

	s.as(root).post("/people/2/login", "username", "ben", "invite", "mail").shows("Saved the login ben, without an invitation", "no e-mail address")
}

func TestWithSingleSignOnAnAddressIsGuardedBeforeThereIsALogin(t *testing.T) {
	t.Parallel()
	s, _ := newSchoolWithProvider(t)
	storetest.Put(t, s.store, decision.Policy{People: []decision.Person{{ID: 50, Name: "Bo Both", Groups: []decision.GroupID{1, 2}}}})
	s.as(secretary).post("/people/50/edit", "name", "Bo Both", "groups", "2", "email", "sam@school.example").fails(http.StatusForbidden, "a way to sign in as them")
}
