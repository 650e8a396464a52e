package notify

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
)

func try(t *testing.T, settings ...string) (taken bool, report string) {
	t.Helper()
	var out strings.Builder
	taken, err := Try(t.Context(), configure(t, settings...), nil, &out)
	if err != nil {
		t.Fatal(err)
	}
	return taken, out.String()
}

func TestMailSecurity(t *testing.T) {
	t.Setenv("SMTP_PASSWORD", "correct horse")
	file := filepath.Join(t.TempDir(), "password")
	if err := os.WriteFile(file, []byte("correct horse\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		name, server, client, password string
		untrusted                      bool
		fault                          string
	}{
		{name: "STARTTLS with a password from the environment", server: "starttls", client: "starttls", password: "env:SMTP_PASSWORD"},
		{name: "TLS with a password from a file", server: "tls", client: "tls", password: "file:" + file},
		{name: "a wrong password", server: "starttls", client: "starttls", password: "wrong horse", fault: "535"},
		{name: "a missing password", server: "tls", client: "tls", password: "env:SMTP_UNSET", fault: "SMTP_UNSET is not set"},
		{name: "a server without STARTTLS", server: "none", client: "starttls", password: "correct horse", fault: "does not support STARTTLS"},
		{name: "an unknown certificate", server: "starttls", client: "starttls", password: "correct horse", untrusted: true, fault: "certificate"},
		{name: "an unknown certificate under TLS", server: "tls", client: "tls", password: "correct horse", untrusted: true, fault: "certificate"},
	} {
		t.Run(c.name, func(t *testing.T) {
			smtp := startMailServer(t, anyPort, c.server, "correct horse")
			caFile := smtp.caFile
			if c.untrusted {
				caFile = testenv.NewCertificate(t).CertFile
			}
			taken, report := try(t, fmt.Sprintf(
				"mail: {server: %q, security: %s, ca_file: %q, username: keyward, password: %q, from: k@example.org, alarms_to: [a@example.org], overdue_to: [a@example.org]}",
				smtp.addr, c.client, caFile, c.password))
			wantText(t, report, c.fault)
			wantNoText(t, report, "horse")
			if taken != (c.fault == "") {
				t.Fatalf("taken is %v: %s", taken, report)
			}
			if !taken {
				smtp.take(t, 0)
			} else if !smtp.take(t, 1)[0].secure {
				t.Error("the message came in the clear")
			}
		})
	}
}

func TestUsersTextStaysTextInMail(t *testing.T) {
	t.Parallel()
	smtp := startMailServer(t, anyPort, "none", "")
	c := configure(t, mailTo(smtp.addr, "remind_holders: true"))
	for text, want := range map[string]string{
		"Gym\r\nBcc: other@example.org\r\n\r\n.\r\n": `Gym\r\nBcc: other@example.org\r\n\r\n.\r\n`,
		"=?utf-8?q?Hall?=":                           "=?utf-8?q?Hall?=",
		"Küche <b>\u202e":                            `Küche <b>\u202e`,
		strings.Repeat("ä", 5000):                    strings.Repeat("ä", maxSubject),
	} {
		if err := NewMailer(c).send(t.Context(), "a@example.org", email{subject: text, lines: []string{text}}); err != nil {
			t.Fatal(err)
		}
		got := smtp.take(t, 1)[0]
		if subject := strings.ReplaceAll(got.subject, "\u2060", ""); subject != "[Keyward] "+want {
			t.Errorf("subject %q, want %q", subject, want)
		}
		if got.to != "a@example.org" || got.header.Get("Bcc") != "" || !strings.HasPrefix(got.body, want) || strings.Count(got.body, "\n") != 1 {
			t.Errorf("%.40q arrived as %+v", text, got)
		}
	}
	for _, address := range []string{"a@example.org\r\nBcc: b@example.org", "a@example.org, b@example.org", "nobody"} {
		if NewMailer(c).send(t.Context(), address, email{}) == nil {
			t.Errorf("mail went to %q", address)
		}
	}
	smtp.take(t, 0)
}

func TestASilentMailServerDoesNotHoldUpAShutdown(t *testing.T) {
	t.Parallel()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", anyPort)
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	c := configure(t, mailTo(listener.Addr().String(), "remind_holders: true"))
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan error)
	go func() { ended <- NewMailer(c).send(ctx, "a@example.org", email{}) }()
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	stop()
	if err := <-ended; err == nil || os.IsTimeout(err) || strings.Contains(err.Error(), "timeout") {
		t.Errorf("the attempt ended with %v, want it cut short", err)
	}
}

func TestWebhookFaultsNameTheCauseAndNotTheURL(t *testing.T) {
	t.Parallel()
	moved := startReceiver(t, func(*http.Request, call) int { return http.StatusFound })
	for want, settings := range map[string]string{
		"answered 302 Found": hookTo(moved.url + "/token"),
		"connection refused": hookTo("http://" + testenv.ReservedAddr(t) + "/token"),
		"URL must look like": hookTo("http://[token"),
		"at least 24 bytes":  fmt.Sprintf("webhooks: [{name: chat, url: %q, secret: dG9rZW4=}]", moved.url),
	} {
		taken, report := try(t, settings)
		if taken {
			t.Errorf("taken: %s", report)
		}
		wantText(t, report, "FAILED  webhook chat", want)
		wantNoText(t, report, "token")
	}
	wantText(t, moved.take(t, 1)[0].body, `"type":"notification.test"`)
}

func TestBadSettingsAreNamed(t *testing.T) {
	t.Parallel()
	const addr = "127.0.0.1:25"
	for want, settings := range map[string]string{
		"is not a host and port":  mailTo("localhost", "remind_holders: true"),
		"travel in the clear":     mailTo(addr, "remind_holders: true, username: u, password: p"),
		"not one plain address":   mailTo(addr, `alarms_to: ["a@example.org, b@example.org"]`),
		"listed twice":            mailTo(addr, "overdue_to: [a@example.org, A@example.org]"),
		"remind_every: must be":   mailTo(addr, "remind_holders: true, remind_every: 1s"),
		"from:":                   `mail: {server: "127.0.0.1:25", remind_holders: true}`,
		"url: must look like":     hookTo("localhost/hook"),
		"secret: is missing":      `webhooks: [{name: a, url: "env:A"}]`,
		"not one of alarms":       `webhooks: [{name: a, url: "env:A", secret: s, only: keys}]`,
		`name: "a" is used twice`: `webhooks: [{name: a, url: "env:A", secret: s}, {name: a, url: "env:B", secret: s}]`,
	} {
		_, err := load(t, settings)
		wantText(t, fmt.Sprint(err), "keyward.yaml", want)
	}
}
