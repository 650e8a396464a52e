package e2e

import (
	"bytes"
	"fmt"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/internal/testenv/release"
)

func TestAVisitorComesWhileTheServerIsDownAndTheHostHearsLater(t *testing.T) {
	t.Parallel()
	s, mailbox, wait := newSchool(t, ""), testenv.NewMailbox(t), testenv.Patience.String()
	s.pi.write("keyward.yaml", strings.NewReplacer(
		"topic: entrance}", "topic: entrance, keypad: true}", "lock: entrance/1}", "lock: entrance/1, codes: true}",
	).Replace(s.gatewayConfig()))
	s.office.write("keyward.yaml", s.serverConfig()+
		fmt.Sprintf("notifications: {mail: {server: %q, security: none, from: keys@school.example}}\n", mailbox.Addr))
	s.office.write("host.yaml", "people: [{id: 1, name: Ada, email: ada@school.example}]")
	s.office.run("import", "host.yaml")
	server := s.startServer()
	s.startGateway()
	wantText := func(text string, parts ...string) {
		t.Helper()
		for _, part := range parts {
			if !strings.Contains(text, part) {
				t.Errorf("%q is not in:\n%s", part, text)
			}
		}
	}

	pass := s.office.run("visitor", "invite", "Pia Plumber", "--host", "Ada", "--door", "Main entrance", "--key", "K-101",
		"--until", "2h", "--email", "pia@pipes.example", "--qr", "pass.png", "--wait", wait)
	code, _, _ := strings.Cut(pass, "\n")
	wantText(pass, "Your host is Ada.", "Doors: Main entrance", "Keys: K-101 Room 101")
	must.Get(png.Decode(bytes.NewReader(must.Get(os.ReadFile(filepath.Join(s.office.dir, "pass.png"))))))
	mails := mailbox.Take()
	if len(mails) != 1 {
		t.Fatalf("the pass is in %d e-mails", len(mails))
	}
	wantText(mails[0].To+mails[0].Body, "pia@pipes.example", "Your code is "+code, "cid:pass.png")

	server.stop()
	s.typeAtEntrance(code, "allowed", "granted")
	s.startServer()
	testenv.Eventually(t, "the host to be told", func() bool { mails = mailbox.Take(); return len(mails) > 0 })
	wantText(mails[0].To+mails[0].Subject+mails[0].Body, "ada@school.example", "Pia Plumber has arrived", "at Main entrance")

	wantText(s.office.run("visitor", "extend", "Pia Plumber", "--until", "2099-03-01", "--wait", wait), "lasts until 2099-03-01")
	s.typeAtEntrance(code, "allowed", "granted")
	fresh, _, _ := strings.Cut(s.office.run("visitor", "pass", "Pia Plumber", "--no-mail", "--wait", wait), "\n")
	s.typeAtEntrance(code, "code_revoked", "denied")
	s.typeAtEntrance(fresh, "allowed", "granted")
	wantText(s.office.run("visitor", "end", "Pia Plumber", "--wait", wait), "has confirmed", "is ended")
	s.typeAtEntrance(fresh, "person_disabled", "denied")
	wantText(s.office.run("visitor", "list"), "Pia Plumber (3)", "2099-03-01", "ended")
	s.office.fails("is no visitor", "visitor", "end", "Ada")
	if mails = mailbox.Take(); len(mails) > 0 {
		t.Errorf("more mail has come: %v", mails)
	}
}

func TestAReleasedGatewayFollowsASiteWithVisitors(t *testing.T) {
	t.Parallel()
	s, wait := newSchoolWith(t, "", binary, release.Binary(t)), testenv.Patience.String()
	s.office.run("visitor", "invite", "Pia", "--host", "Ada", "--door", "Gym")
	s.startServer()
	s.startGateway()
	s.enter(s.gym, bensCard)
	s.office.fails("runs an older release", "visitor", "invite", "Vic", "--host", "Ada", "--door", "Gym")
	s.office.run("visitor", "end", "Pia", "--wait", wait)
	s.office.run("person", "erase", "Pia", "--yes")
	s.office.run("badge", "block", string(bensCard), "--wait", wait)
}
