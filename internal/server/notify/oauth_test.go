package notify

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/emersion/go-smtp"
)

// xoauth2 is the server's side of the mechanism. Like Gmail, it refuses only after an empty answer to a challenge.
type xoauth2 struct{ session *mailSession }

func (x xoauth2) Next(response []byte) (challenge []byte, done bool, err error) {
	switch string(response) {
	case "user=keys@example.org\x01auth=Bearer " + x.session.server.password + "\x01\x01":
		x.session.known = true
		return nil, true, nil
	case "":
		return nil, true, smtp.ErrAuthFailed
	}
	return []byte(`{"status":"401"}`), false, nil
}

func TestMailSignsInWithXOAUTH2(t *testing.T) {
	t.Parallel()
	const (
		microsoft = "client_id=app&client_secret=hidden&grant_type=client_credentials&scope=https%3A%2F%2Foutlook.office365.com%2F.default"
		google    = "client_id=app&client_secret=hidden&grant_type=refresh_token&refresh_token=hidden"
	)
	for _, c := range []struct {
		name, settings, form, answer, fault string
		requests                            int
	}{
		{"client credentials", "tenant: school", microsoft, `"access_token":"good"`, "", 1},
		{"a refresh token", "refresh_token: hidden", google, `"access_token":"good"`, "", 1},
		{"a mailbox without the permission", "tenant: school", microsoft, `"access_token":"hidden"`, "SMTP.SendAsApp", 2},
		{"another account's token", "refresh_token: hidden", google, `"access_token":"hidden"`, "must be that of username", 2},
		{"an expired secret", "tenant: school", microsoft, `"error":"invalid_client"`, "make a new client_secret", 2},
		{"an expired refresh token", "refresh_token: hidden", google, `"error":"invalid_grant"`, "make a new refresh_token", 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			var forms inbox[string]
			tokens := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				_ = r.ParseForm() // a form that is missing is noticed below
				forms.add(r.PostForm.Encode())
				w.Header().Set("Content-Type", "application/json")
				fmt.Fprintf(w, `{%s,"expires_in":3600}`, c.answer)
			}))
			defer tokens.Close()
			server := startMailServer(t, anyPort, "starttls", "good")
			mailer := NewMailer(configure(t, fmt.Sprintf("mail: {server: %q, ca_file: %q, from: keys@example.org, username: keys@example.org, "+
				"oauth: {client_id: app, client_secret: hidden, token_url: %q, %s}}", server.addr, server.caFile, tokens.URL, c.settings)))
			for range 2 {
				err := mailer.send(t.Context(), "desk@example.org", testEmail(nil))
				if (err == nil) != (c.fault == "") {
					t.Fatalf("the error is %v", err)
				}
				wantText(t, fmt.Sprint(err), c.fault)
				wantNoText(t, fmt.Sprint(err), "hidden")
			}
			if got := forms.take(t, c.requests)[0]; got != c.form {
				t.Errorf("the token service got %s, want %s", got, c.form)
			}
			if c.fault == "" {
				server.take(t, 2)
			}
		})
	}
}

func TestOAuthSettings(t *testing.T) {
	t.Parallel()
	for settings, want := range map[string]string{
		"username: k, oauth: {client_id: a, client_secret: s, tenant: school}":                 "https://login.microsoftonline.com/school/oauth2/v2.0/token",
		"username: k, oauth: {client_id: a, client_secret: s, refresh_token: r}":               "https://oauth2.googleapis.com/token",
		"username: k, oauth: {client_id: a, client_secret: s}":                                 "tenant: is missing",
		"username: k, oauth: {client_id: a, tenant: school}":                                   "client_secret: is missing",
		`username: k, oauth: {client_id: a, client_secret: s, token_url: "http://a.invalid/"}`: "secret would travel in the clear",
		"username: k, security: none, oauth: {client_id: a}":                                   "token would travel in the clear",
		"username: k, password: p, oauth: {client_id: a}":                                      "is not used with oauth",
		"oauth: {client_id: a}": "username: is missing",
	} {
		c, err := load(t, `mail: {server: "127.0.0.1:587", from: k@example.org, `+settings+"}")
		got := fmt.Sprint(err)
		if err == nil {
			got = c.Notifications.Mail.OAuth.TokenURL
		}
		wantText(t, got, want)
	}
}
