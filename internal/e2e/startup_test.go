package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/report"
)

// awaitOutput repeats a command, whatever its exit status, until it prints every phrase.
func (m machine) awaitOutput(command string, phrases ...string) (output string) {
	m.t.Helper()
	defer func() {
		if m.t.Failed() {
			m.t.Log(output)
		}
	}()
	testenv.Eventually(m.t, fmt.Sprintf("keyward %s to print %q", command, phrases), func() bool {
		p := m.start(strings.Fields(command)...)
		p.wait()
		output = p.stdout.String()
		return !slices.ContainsFunc(phrases, func(phrase string) bool { return !strings.Contains(output, phrase) })
	})
	return output
}

// newSmallSite returns a machine for `keyward run` without devices, and its file,
// which ends inside the gateway's section. The server speaks TLS.
func newSmallSite(t *testing.T) (m machine, file string) {
	m, certificate := newMachine(t), testenv.NewCertificate(t)
	file = fmt.Sprintf("server: {listen: %q, tls_cert: %q, tls_key: %q}\ngateway:\n  listen: 127.0.0.1:0\n  trust_clock: true\n",
		testenv.ReservedAddr(t), certificate.CertFile, certificate.KeyFile)
	m.write("keyward.yaml", file)
	return m, file
}

func TestATypoAtTheStartLeavesTheDoorsOnTheLastGoodConfiguration(t *testing.T) {
	t.Parallel()
	const problem = "the last good one is in use: keyward.yaml:"
	s := newSchool(t, testenv.Database(t))
	good := s.serverConfig() + s.gatewayConfig()
	s.pi.write("keyward.yaml", good)
	s.startOnPi("run").stop()

	s.pi.write("keyward.yaml", strings.Replace(good, "doors:", "dors:", 1))
	s.startOnPi("run")
	s.enter(s.gym, adasCard)
	s.pi.awaitOutput("events --alarms", "config.refused", problem)
	// The Overview shows the same report of the gateway.
	s.pi.awaitOutput("gateways", problem)
	if text := s.pi.awaitOutput("status", problem); strings.Count(text, problem) != 1 {
		t.Errorf("the status repeats itself:\n%s", text)
	}
	s.pi.run("local", "lockdown")
	s.pi.run("local", "lift")
	for _, args := range [][]string{{"config", "check"}, {"config", "reload"}, {"restore", "-"}} {
		if p := s.pi.start(args...); p.wait() != 2 || !strings.Contains(p.stderr.String(), "dors") {
			t.Errorf("%q with the typo said %s", args, &p.stderr)
		}
	}

	s.pi.write("keyward.yaml", good)
	s.pi.run("config", "reload")
	s.awaitStatus("the problem to go", func(status report.Status) bool { return !strings.Contains(fmt.Sprint(status.Problems), problem) })
}

func TestAServerAloneStartsOnItsLastGoodConfiguration(t *testing.T) {
	t.Parallel()
	m, file := newSmallSite(t)
	server := m.start("server")
	testenv.Eventually(t, "the set-up link", func() bool { return strings.Contains(server.stdout.String(), "/setup?code=") })
	server.stop()
	m.write("keyward.yaml", file+"dta: data\n")
	m.start("server")
	m.awaitOutput("events --alarms", "config.refused", "dta")
	m.awaitOutput("status", "the last good one is in use")
}

func TestMovingToSeparateUnits(t *testing.T) {
	t.Parallel()
	m, _ := newSmallSite(t)
	both := m.start("run")
	m.awaitOutput("status", "gateway: all is well")
	both.stop()

	m.start("gateway")
	if text := m.awaitOutput("status", "start `keyward server`", `keyward enroll "main-building"`); strings.Contains(text, "http://localhost") {
		t.Errorf("the status names an address that nobody chose:\n%s", text)
	}
	m.start("server")
	m.awaitOutput("status", "gateway: all is well")
	m.awaitOutput("events", "gateway.stopped")
}

func TestARevokedBuiltInGatewayRejoinsWithAToken(t *testing.T) {
	t.Parallel()
	m, file := newSmallSite(t)
	both := m.start("run")
	m.awaitOutput("status", "gateway: all is well")
	m.run("gateways", "revoke", "main-building")
	both.stop()

	token := strings.TrimSpace(m.run("enroll", "main-building"))
	m.write("keyward.yaml", file+"  join: "+token[:40]+"\n")
	both = m.start("run")
	m.awaitOutput("status", "revoked", "put the token in gateway.join", "cut short")
	both.stop()

	m.write("keyward.yaml", file+"  join: "+token+"\n")
	m.start("run")
	m.awaitOutput("status", "gateway: all is well", "1 gateway,")
	m.awaitOutput("events", "gateway.stopped")
}
