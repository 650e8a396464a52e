package e2e

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/esprfidsim"
	"github.com/keyward-project/keyward/internal/device/sim/kerongsim"
	"github.com/keyward-project/keyward/internal/device/sim/readersim"
	"github.com/keyward-project/keyward/internal/device/sim/tasmotasim"
	"github.com/keyward-project/keyward/internal/gateway/control"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/report"
)

// The badges of testdata/policy.yaml, and two that nobody owns.
const (
	adasFob       decision.Badge = "em4100:0009357201"
	adasCard      decision.Badge = "uid:BA839D01"
	bensFob       decision.Badge = "em4100:0009357202"
	bensCard      decision.Badge = "uid:BA839D02"
	strangersFob  decision.Badge = "em4100:0009357299"
	strangersCard decision.Badge = "uid:0BADCAFE"
)

const gatewayName = "main-building"

// school is a server on Postgres and a gateway on Mosquitto, with two doors and
// a cabinet. Its policy is imported and its gateway enrolled, but neither runs.
type school struct {
	t        *testing.T
	database string
	broker   *testenv.Broker

	// office is where the server runs, and pi where the gateway does.
	office, pi              machine
	serverAddr, gatewayAddr string

	entrance      *tasmotasim.Device
	gym           *esprfidsim.Device
	cabinetReader *readersim.Reader
	cabinet       *sim.Cabinet
}

func newSchool(t *testing.T, database string) *school {
	t.Helper()
	return newSchoolWith(t, database, binary, binary)
}

// newSchoolWith installs these binaries on the server's machine and on the gateway's.
func newSchoolWith(t *testing.T, database, onOffice, onPi string) *school {
	t.Helper()
	s := &school{
		t: t, database: database, broker: testenv.Mosquitto(t),
		office: newMachine(t), pi: newMachine(t), serverAddr: testenv.ReservedAddr(t), gatewayAddr: testenv.ReservedAddr(t),
	}
	s.office.binary, s.pi.binary = onOffice, onPi
	s.office.write("keyward.yaml", s.serverConfig())
	s.office.run("import", must.Get(filepath.Abs("testdata/policy.yaml")))
	s.pi.write("join.token", s.office.run("enroll", gatewayName))
	s.pi.write("keyward.yaml", s.gatewayConfig())
	s.wire()
	return s
}

func (s *school) serverConfig() string {
	return fmt.Sprintf("server: {listen: %q, database: %q}\n", s.serverAddr, s.database)
}

func (s *school) gatewayConfig() string {
	return fmt.Sprintf(`gateway:
  name: %s
  listen: %s
  join: file:join.token
  mqtt: {broker: %q}
  devices:
    - {name: entrance, driver: tasmota, topic: entrance}
    - {name: gym, driver: esp-rfid, topic: doors/gym, format: uid}
    - {name: office-reader, driver: rdm6300, port: reader.tty}
    - {name: office-locks, driver: kerong-cu16, port: locks.tty, address: 0}
  cabinets:
    - {name: Front office, reader: office-reader, boards: [office-locks]}
  doors:
    - {name: Main entrance, reader: entrance, lock: entrance/1}
    - {name: Gym, reader: gym, lock: gym/1}
`, gatewayName, s.gatewayAddr, s.broker.URL)
}

func (s *school) wire() {
	s.cabinetReader = readersim.NewRDM6300(s.port("reader.tty"))
	s.cabinet = kerongsim.New(s.port("locks.tty"), 0)
	s.cabinet.Put(1)

	broker := mqttlink.Options{Broker: s.broker.URL}
	s.entrance = must.Get(tasmotasim.New(tasmotasim.Options{Broker: broker, Topic: "entrance"}))
	s.gym = must.Get(esprfidsim.New(esprfidsim.Options{Broker: broker, Topic: "doors/gym"}))
	var boards sync.WaitGroup
	boards.Go(func() { s.entrance.Run(s.t.Context()) })
	boards.Go(func() { s.gym.Run(s.t.Context()) })
	s.t.Cleanup(boards.Wait)
}

// port plugs a serial adapter into the gateway's machine.
func (s *school) port(name string) *sim.Port {
	port := must.Get(sim.NewPort(filepath.Join(s.pi.dir, name)))
	s.t.Cleanup(func() { _ = port.Close() })
	return port
}

func (s *school) startServer() *process {
	s.t.Helper()
	p := s.office.start("server")
	awaitReady(s.t, s.serverAddr)
	return p
}

func (s *school) startGateway() *process {
	s.t.Helper()
	return s.startOnPi("gateway")
}

// startOnPi returns once the gateway has a policy and all its devices.
func (s *school) startOnPi(command string) *process {
	s.t.Helper()
	p := s.pi.start(command)
	awaitReady(s.t, s.gatewayAddr)
	s.awaitStatus("every device to be online", func(status report.Status) bool {
		return !slices.ContainsFunc(status.Devices, func(d report.Device) bool { return !d.Online }) && status.Cabinets[0].Slots[0].Online
	})
	return p
}

// awaitStatus asks the gateway itself, so it needs no server.
func (s *school) awaitStatus(what string, holds func(report.Status) bool) {
	s.t.Helper()
	testenv.Eventually(s.t, what, func() bool {
		status, err := control.Client{Dir: filepath.Join(s.pi.dir, "data", "gateway")}.Status(s.t.Context())
		return err == nil && holds(status)
	})
}

// door is the controller of a door, as someone standing there meets it.
type door interface {
	Tap(decision.Badge) error
	Unlocks() []sim.Unlock
}

// enter badges at a door, and waits for its lock to move.
func (s *school) enter(d door, badge decision.Badge) {
	s.t.Helper()
	before := len(d.Unlocks())
	must.Do(s.t, d.Tap(badge))
	testenv.Eventually(s.t, "the door to unlock", func() bool { return len(d.Unlocks()) > before })
}

// useCabinet badges at the cabinet, and takes or returns the key of slot 1.
func (s *school) useCabinet(badge decision.Badge, move func(slot int)) {
	s.t.Helper()
	must.Do(s.t, s.cabinetReader.Tap(badge))
	s.workSlot(move)
}

// workSlot waits for slot 1 to open, takes or returns its key, and shuts it.
func (s *school) workSlot(move func(slot int)) {
	s.t.Helper()
	// The board is polled, so each step lasts until the gateway has seen it.
	seen := func(status report.Status) bool {
		is, shown := s.cabinet.Slots()[0], status.Cabinets[0].Slots[0]
		return is.Open == shown.Open && is.Present == shown.Present
	}
	testenv.Eventually(s.t, "the compartment to open", func() bool { return s.cabinet.Slots()[0].Open })
	s.awaitStatus("the open compartment to be seen", seen)
	move(1)
	s.awaitStatus("the key's move to be seen", seen)
	s.cabinet.Shut(1)
	s.awaitStatus("the shut compartment to be seen", seen)
}

func awaitReady(t *testing.T, addr string) {
	t.Helper()
	testenv.Eventually(t, addr+" to be ready", func() bool {
		status, _ := get(t.Context(), addr, "/readyz")
		return status == http.StatusOK
	})
}

// get returns a status of zero if nothing answers.
func get(ctx context.Context, addr, path string) (status int, body string) {
	response, err := http.DefaultClient.Do(must.Get(http.NewRequestWithContext(ctx, http.MethodGet, "http://"+addr+path, nil)))
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	var text strings.Builder
	if _, err := io.Copy(&text, response.Body); err != nil {
		return 0, err.Error()
	}
	return response.StatusCode, text.String()
}
