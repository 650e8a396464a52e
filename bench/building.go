package main

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/gateway/control"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/report"
)

// wiredDoors is how many of the policy's doors a building can have. They admit
// everyone in good standing, so that no badge need come twice in a row.
const wiredDoors = 70

// building is a real gateway with simulated devices, and its server.
type building struct {
	r *run
	// office is where the server runs, and pi where the gateway does.
	office, pi              machine
	serverAddr, gatewayAddr string
	store                   *store.Store
	admin                   *admin.Service
	console                 authz.Principal
	// admitted are some of the badges that open the wired doors.
	admitted []decision.Badge

	// broker is the URL of the devices' broker.
	broker string
	// devices and doors are entries of the gateway's configuration.
	devices, doors []string
}

// newBuilding stores a sample policy in Postgres. It runs there without fsync,
// since a server does not share its gateway's disk.
func newBuilding(r *run, size sample.Options, broker string) *building {
	b := &building{r: r, serverAddr: testenv.ReservedAddr(r), gatewayAddr: testenv.ReservedAddr(r), broker: broker, pi: r.machine("")}
	database := testenv.Postgres(r).Database(r)
	b.office = r.machine(fmt.Sprintf("server: {listen: %q, database: %q}\n", b.serverAddr, database))
	policy, err := sample.Policy(size)
	r.must(err)
	openToAll(&policy)
	engine, err := decision.New(policy)
	r.must(err)
	r.must(transfer.Export(filepath.Join(b.office.dir, "tables"), engine))
	b.office.start("import", "tables").wait()

	b.store, err = store.Open(r.Context(), store.Options{Database: database})
	r.must(err)
	r.Cleanup(func() { b.store.Close() })
	accounts, err := account.Open(r.Context(), b.store, account.Options{})
	r.must(err)
	b.admin, b.console = admin.New(b.store, accounts, nil), accounts.Console()
	for _, person := range policy.People[:min(size.People, 10_000)] {
		if inGoodStanding(engine, person.Badges[0]) {
			b.admitted = append(b.admitted, person.Badges[0])
		}
	}
	b.pi.write("join.token", b.office.start("enroll", "building").wait())
	return b
}

func openToAll(p *decision.Policy) {
	hall := decision.Group{ID: decision.GroupID(len(p.DoorGroups) + 1), Name: "Hall"}
	p.DoorGroups = append(p.DoorGroups, hall)
	for i := range wiredDoors {
		p.Doors[i].Groups = []decision.GroupID{hall.ID}
	}
	for _, group := range p.Groups {
		if group.Parent == 0 {
			p.Rules = append(p.Rules, decision.Rule{ID: decision.RuleID(len(p.Rules) + 1), Effect: decision.Allow, Group: group.ID, DoorGroup: hall.ID})
		}
	}
}

// port plugs a pty into the gateway's machine.
func (b *building) port(name string) *sim.Port {
	port, err := sim.NewPort(filepath.Join(b.pi.dir, name+".tty"))
	b.r.must(err)
	b.r.Cleanup(func() { port.Close() })
	return port
}

// connect gives a device a connection to the broker.
func (b *building) connect(attach func(*mqttlink.Link)) {
	link, err := mqttlink.New(mqttlink.Options{Broker: b.broker})
	b.r.must(err)
	attach(link)
	b.r.background(func() { link.Run(b.r.Context()) })
}

// background runs work, which must end with the row's context.
func (r *run) background(work func()) {
	var running sync.WaitGroup
	running.Go(work)
	r.Cleanup(running.Wait)
}

// addDevice configures a device, and returns its name.
func (b *building) addDevice(settings func(name string) string) string {
	name := fmt.Sprint("device-", len(b.devices)+1)
	b.devices = append(b.devices, fmt.Sprintf("{name: %s, %s}", name, settings(name)))
	return name
}

func (b *building) addDoor(reader, lock string) {
	b.doors = append(b.doors, fmt.Sprintf("{name: Door %d, reader: %s, lock: %s/1}", len(b.doors)+1, reader, lock))
}

// medium is what lies between a controller and the gateway.
type medium string

const (
	overPTY  medium = "a pty"
	overMQTT medium = "MQTT"
)

// addController adds a door whose controller speaks Keyward's own protocol.
func (b *building) addController(over medium) *keywardsim.Controller {
	options := keywardsim.Options{Format: reader.EM4100, Outputs: 1}
	rand.Read(options.Key[:])
	controller := keywardsim.New(options)
	name := b.addDevice(func(name string) string {
		b.pi.write(name+".key", hex.EncodeToString(options.Key[:]))
		settings := "driver: keyward, format: em4100, key_file: " + name + ".key, "
		if over == overMQTT {
			b.connect(func(link *mqttlink.Link) { controller.AttachMQTT(link, name) })
			return settings + "topic: " + name
		}
		controller.AttachSerial(b.port(name))
		return settings + "port: " + name + ".tty"
	})
	b.addDoor(name, name)
	return controller
}

// configure writes the gateway's file, with these further settings.
func (b *building) configure(settings ...string) {
	lines := append([]string{
		"gateway:", "name: building", "listen: " + b.gatewayAddr, "join: file:join.token",
		"devices: [" + strings.Join(b.devices, ", ") + "]", "doors: [" + strings.Join(b.doors, ", ") + "]",
	}, settings...)
	b.pi.write("keyward.yaml", strings.Join(lines, "\n  ")+"\n")
}

func (b *building) gatewayDir() string { return filepath.Join(b.pi.dir, "data", "gateway") }

func (b *building) startServer() *process {
	server := b.office.start("server")
	server.awaitReady(b.serverAddr)
	return server
}

// awaitGateway waits until a gateway has a policy and all its devices.
func (b *building) awaitGateway(gateway *process) {
	gateway.awaitReady(b.gatewayAddr)
	testenv.Eventually(b.r, "every device to be online", func() bool {
		status, err := control.Client{Dir: b.gatewayDir()}.Status(b.r.Context())
		return err == nil && !slices.ContainsFunc(status.Devices, func(d report.Device) bool { return !d.Online })
	})
}
