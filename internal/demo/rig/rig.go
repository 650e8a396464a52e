// Package rig is the simulated hardware of the demo's school, as a person would see
// and operate it. The demo's story and the web app's panel both use it.
//
// A [Rig] is safe for concurrent use. The error of an action says why it is physically
// impossible, and is fit to show.
package rig

import (
	"context"
	"crypto/rand"
	"errors"
	"net"
	"path/filepath"
	"sync"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device/keyfile"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/esprfidsim"
	"github.com/keyward-project/keyward/internal/device/sim/kerongsim"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/device/sim/osdpsim"
	"github.com/keyward-project/keyward/internal/device/sim/readersim"
	"github.com/keyward-project/keyward/internal/device/sim/tasmotasim"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
)

// The places of the demo's keyward.yaml.
const (
	MainEntrance = "Main entrance"
	Gym          = "Gym"
	ChemistryLab = "Chemistry lab"
	FrontOffice  = "Front office"
	Safe         = "Safe"
	StaffRoom    = "Staff room"
	MusicStore   = "Music store"
)

// The inputs of the lab's reader.
const (
	labContact    = 1
	labExitButton = 2
)

// Rig is the school's readers, locks and cabinets, and the gateway's network cable.
type Rig struct {
	config *config.Config
	places []*place
	ports  []*sim.Port
	boards []func(context.Context)

	takenOver chan struct{}
	takeOver  sync.Once

	mu          sync.Mutex // guards the fields below, and each place's open
	unplugged   bool
	conns       []net.Conn
	log         []event.Event
	visitorCode string
}

// New wires up the devices that the demo's configuration names, with every key in its slot.
func New(cfg *config.Config) (*Rig, error) {
	r := &Rig{config: cfg, takenOver: make(chan struct{})}
	err := errors.Join(
		r.addMQTTDoors(cfg.Gateway.MQTT.Listen), r.addLab(), r.addFrontOffice(),
		r.addController(Safe, "safe", []string{"A1000001", "A1000002", "A1000003", "A1000004"}),
		r.addController(StaffRoom, "staff-room", make([]string, 12)),
		r.addMusicStore(cfg.Gateway.MQTT.Listen),
	)
	if err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Rig) newPort(name string) (*sim.Port, error) {
	port, err := sim.NewPort(filepath.Join(r.config.Dir, name+".tty"))
	if err == nil {
		r.ports = append(r.ports, port)
	}
	return port, err
}

func (r *Rig) addMQTTDoors(address string) error {
	broker := mqttlink.Options{Broker: "tcp://" + address}
	entrance, err := tasmotasim.New(tasmotasim.Options{Broker: broker, Topic: "entrance"})
	if err != nil {
		return err
	}
	gym, err := esprfidsim.New(esprfidsim.Options{Broker: broker, Topic: "doors/gym"})
	if err != nil {
		return err
	}
	typeAtEntrance := func(keys string) error {
		for _, key := range []byte(keys) {
			entrance.Press(key)
		}
		return nil
	}
	r.boards = append(r.boards, entrance.Run, gym.Run)
	r.places = append(r.places,
		&place{name: MainEntrance, hardware: locale.Mark("Tasmota, over MQTT"), format: "uid", tap: entrance.Tap, keypad: typeAtEntrance, powered: entrance.Powered, unlocks: entrance.Unlocks},
		&place{name: Gym, hardware: locale.Mark("esp-rfid, over MQTT"), format: "uid", tap: gym.Tap, powered: gym.Powered, unlocks: gym.Unlocks})
	return nil
}

func (r *Rig) addLab() error {
	port, err := r.newPort("lab")
	if err != nil {
		return err
	}
	key, err := osdpsim.NewKeyFile(filepath.Join(r.config.Dir, "lab.key"))
	if err != nil {
		return err
	}
	lab := osdpsim.New(port, osdpsim.Options{Address: 1, Format: reader.H10301, Key: key})
	r.places = append(r.places, &place{
		name: ChemistryLab, hardware: locale.Mark("OSDP with Secure Channel"), format: "h10301", tap: lab.Tap,
		keypad: func(keys string) error { lab.Type(keys); return nil }, powered: lab.Output, unlocks: lab.Unlocks, input: lab.SetInput,
	})
	return nil
}

func (r *Rig) addFrontOffice() error {
	readerPort, err := r.newPort("office-reader")
	if err != nil {
		return err
	}
	lockPort, err := r.newPort("office-locks")
	if err != nil {
		return err
	}
	return r.addCabinet(&place{
		name: FrontOffice, hardware: locale.Mark("RDM6300 reader and Kerong lock board"), format: "em4100",
		tap: readersim.NewRDM6300(readerPort).Tap, cabinet: lockBoard{kerongsim.New(lockPort, 0), 4},
	})
}

// addController adds a cabinet with a slot for each tag, which is empty for a key that has none.
func (r *Rig) addController(name, device string, tags []string) error {
	port, err := r.newPort(device)
	if err != nil {
		return err
	}
	var key [16]byte
	rand.Read(key[:])
	c := keywardsim.New(keywardsim.Options{Key: key, Format: reader.UID, Slots: len(tags)})
	c.AttachSerial(port)
	if err := keyfile.Write(filepath.Join(r.config.Dir, device+".key"), key[:]); err != nil {
		return err
	}
	return r.addCabinet(&place{
		name: name, hardware: locale.Mark("Keyward's own protocol"), format: "uid", tap: c.Tap, keypad: c.Type, display: c.Text, cabinet: controller{c, tags},
	})
}

func (r *Rig) addCabinet(p *place) (err error) {
	r.places = append(r.places, p)
	for _, slot := range p.cabinet.slots() {
		err = errors.Join(err, p.cabinet.put(slot.Number))
	}
	return err
}

// Run powers the MQTT devices until ctx ends.
func (r *Rig) Run(ctx context.Context) {
	var boards sync.WaitGroup
	for _, run := range r.boards {
		boards.Go(func() { run(ctx) })
	}
	boards.Wait()
}

// Close frees the serial ports.
func (r *Rig) Close() {
	for _, port := range r.ports {
		_ = port.Close() // The folder goes next.
	}
}

// TakeOver says that a visitor has started to operate the hardware.
func (r *Rig) TakeOver() { r.takeOver.Do(func() { close(r.takenOver) }) }

// TakenOver is closed by the first [Rig.TakeOver].
func (r *Rig) TakenOver() <-chan struct{} { return r.takenOver }
