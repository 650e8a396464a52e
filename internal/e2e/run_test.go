package e2e

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/report"
)

func TestRunKeepsDoorsWorkingWithoutItsDatabase(t *testing.T) {
	t.Parallel()
	postgres := testenv.Postgres(t)
	s := newSchool(t, postgres.Database(t))
	s.pi.write("keyward.yaml", s.serverConfig()+s.gatewayConfig())
	s.startOnPi("run").stop()

	postgres.Stop(t)
	s.startOnPi("run")
	s.enter(s.gym, adasCard)
	postgres.Start(t)
	s.awaitStory([]string{"access.granted: person 1, Gym"})
}

func TestAHangupReloadsWithoutDroppingADevice(t *testing.T) {
	t.Parallel()
	s := newSchool(t, testenv.Database(t))
	server, gateway := s.startServer(), s.startGateway()
	s.pi.write("keyward.yaml", strings.Replace(s.gatewayConfig(), "    - {name: Gym, reader: gym, lock: gym/1}\n", "", 1))
	server.signal(syscall.SIGHUP)
	gateway.signal(syscall.SIGHUP)
	s.awaitStatus("the gym to go", func(status report.Status) bool { return len(status.Doors) == 1 })
	must.Do(t, s.gym.Tap(adasCard))
	s.enter(s.entrance, adasCard)
	s.awaitStory([]string{"access.granted: person 1, Main entrance"})

	s.pi.write("keyward.yaml", s.gatewayConfig())
	s.pi.run("config", "reload")
	s.enter(s.gym, bensCard)
	s.awaitStory([]string{"access.granted: person 1, Main entrance", "access.granted: person 2, Gym"})
	if history := fmt.Sprint(s.history()); strings.Count(history, "device.online") != 4 {
		t.Errorf("four devices should each have come online once: %s", history)
	}
}
