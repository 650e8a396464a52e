package e2e

import (
	"regexp"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/release"
)

// typeAtEntrance types a code, and waits for the gateway to count one more of these decisions.
func (s *school) typeAtEntrance(code, reason, result string) {
	s.t.Helper()
	counter := regexp.MustCompile(`keyward_decisions_total\{reason="` + reason + `",result="` + result + `"\} \d+`)
	read := func() string {
		_, metrics := get(s.t.Context(), s.gatewayAddr, "/metrics")
		return counter.FindString(metrics)
	}
	before := read()
	for _, key := range []byte(code + "#") {
		s.entrance.Press(key)
	}
	testenv.Eventually(s.t, "the decision "+reason, func() bool { return read() != before })
}

func TestACodeWithTwoUsesOpensTwiceWithTheServerDownAndARestartBetween(t *testing.T) {
	t.Parallel()
	s := newSchool(t, "")
	s.pi.write("keyward.yaml", strings.NewReplacer(
		"topic: entrance}", "topic: entrance, keypad: true}", "lock: entrance/1}", "lock: entrance/1, codes: true}",
	).Replace(s.gatewayConfig()))
	server, first := s.startServer(), s.startGateway()
	printed := s.office.run("code", "create", "1", "--uses", "2", "--until", "2h", "--wait", testenv.Patience.String())
	if !regexp.MustCompile(`^\d{8}\n$`).MatchString(printed) {
		t.Fatalf("`code create` prints %q, want the code alone", printed)
	}
	code := strings.TrimSpace(printed)
	opens := func(times int) {
		t.Helper()
		s.typeAtEntrance(code, "allowed", "granted")
		testenv.Eventually(t, "the door to unlock", func() bool { return len(s.entrance.Unlocks()) == times })
	}

	server.stop()
	opens(1)
	first.kill()
	second := s.startGateway()
	opens(2)
	second.stop()
	third := s.startGateway()
	s.typeAtEntrance(code, "code_spent", "denied")

	again := s.startServer()
	testenv.Eventually(t, "the server to learn both uses", func() bool {
		return regexp.MustCompile(`2 of 2 +spent`).MatchString(s.office.run("code", "list"))
	})
	if got := s.office.run("code", "revoke", "1", "--wait", testenv.Patience.String()); !strings.Contains(got, "has confirmed.\nRevoked.") {
		t.Errorf("`code revoke` says %q", got)
	}
	s.typeAtEntrance(code, "code_revoked", "denied")
	if n := len(s.entrance.Unlocks()); n != 2 {
		t.Errorf("the door has unlocked %d times", n)
	}

	told := s.office.run("events", "--json") + s.office.run("code", "list", "--json")
	third.stop()
	again.stop()
	for _, p := range []*process{server, again, first, second, third} {
		told += p.stdout.String() + p.stderr.String()
	}
	if strings.Contains(told, code) {
		t.Error("the code is in the history or a log")
	}
}

func TestAReleasedGatewayThatJoinsASiteWithCodesGetsEveryBlock(t *testing.T) {
	t.Parallel()
	s := newSchoolWith(t, "", binary, release.Binary(t))
	s.office.run("code", "create", "1")
	s.startServer()
	s.startGateway()
	s.enter(s.gym, bensCard)
	wait := testenv.Patience.String()
	s.office.run("badge", "block", string(bensCard), "--wait", wait)
	s.office.fails("runs an older release", "code", "create", "2")
	s.office.run("code", "revoke", "1", "--wait", wait)
	s.office.run("badge", "block", string(adasCard), "--wait", wait)
}
