package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/release"
)

func TestACabinetsGatewayOfEitherReleaseConfirms(t *testing.T) {
	t.Parallel()
	for name, onPi := range map[string]string{"today's": binary, "released": release.Binary(t)} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSchoolWith(t, "", binary, onPi)
			withoutDoors, _, _ := strings.Cut(s.gatewayConfig(), "  doors:")
			s.pi.write("keyward.yaml", withoutDoors)
			s.startServer()
			gateway := s.startGateway()
			order := func(want string, args ...string) {
				t.Helper()
				got := s.office.run(append(args, "--wait", testenv.Patience.String())...)
				if want := fmt.Sprintf("Gateway %q has confirmed.\n%s", gatewayName, want); !strings.HasPrefix(got, want) {
					t.Fatalf("%q says %q, want %q", args, got, want)
				}
			}
			awaitOverruled := func() {
				t.Helper()
				testenv.Eventually(t, "the local act to show", func() bool {
					p := s.office.start("lockdown", "status", "--json")
					return p.wait() == 1 && strings.Contains(p.stdout.String(), `"overruled"`)
				})
			}
			order("Blocked.", "badge", "block", string(bensCard))
			order("Locked down: the whole site.", "lockdown", "start")
			order("Lockdown lifted: the whole site.", "lockdown", "lift")
			s.pi.run("local", "lockdown")
			awaitOverruled()
			order("Locked down: the whole site.", "lockdown", "start")
			s.pi.run("local", "lift")
			awaitOverruled()

			gateway.stop()
			p := s.office.start("lockdown", "start", "--wait", "0s")
			if p.wait() != 1 || !strings.Contains(p.stdout.String(), "not yet confirmed") {
				t.Errorf("with the gateway stopped: %s", &p.stdout)
			}
		})
	}
}
