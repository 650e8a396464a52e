package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"path/filepath"
	"sync"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/keyfile"
	"github.com/keyward-project/keyward/internal/mqttlink"
	"github.com/keyward-project/keyward/internal/sim"
	"github.com/keyward-project/keyward/internal/sim/esprfidsim"
	"github.com/keyward-project/keyward/internal/sim/kerongsim"
	"github.com/keyward-project/keyward/internal/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/sim/osdpsim"
	"github.com/keyward-project/keyward/internal/sim/readersim"
	"github.com/keyward-project/keyward/internal/sim/tasmotasim"
	"github.com/keyward-project/keyward/reader"
)

// The places of keyward.yaml.
const (
	mainEntrance = "Main entrance"
	gym          = "Gym"
	chemistryLab = "Chemistry lab"
	frontOffice  = "Front office"
	safe         = "Safe"
)

// The inputs of the lab's reader, and the tags in the safe.
const (
	labContact    = 1
	labExitButton = 2

	acidsTag       = "A1000001"
	preparationTag = "A1000002"
)

// rig is the school's simulated hardware.
type rig struct {
	entrance     *tasmotasim.Device
	gym          *esprfidsim.Device
	lab          *osdpsim.Reader
	officeReader *readersim.Reader
	officeLocks  *sim.Cabinet
	safe         *keywardsim.Controller
	network      network

	ports []*sim.Port
}

func newRig(cfg *config.Config) (*rig, error) {
	r := &rig{}
	if err := errors.Join(r.wireSerial(cfg.Dir), r.wireMQTT(cfg.Gateway.MQTT.Listen)); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *rig) wireSerial(dir string) error {
	for _, name := range []string{"lab", "office-reader", "office-locks", "safe"} {
		port, err := sim.NewPort(filepath.Join(dir, name+".tty"))
		if err != nil {
			return err
		}
		r.ports = append(r.ports, port)
	}
	labKey, err := osdpsim.NewKeyFile(filepath.Join(dir, "lab.key"))
	if err != nil {
		return err
	}
	r.lab = osdpsim.New(r.ports[0], osdpsim.Options{Address: 1, Format: reader.H10301, Key: labKey})
	r.officeReader = readersim.NewRDM6300(r.ports[1])
	r.officeLocks = kerongsim.New(r.ports[2], 0)
	r.officeLocks.Put(1)
	r.officeLocks.Put(2)

	var safeKey [16]byte
	rand.Read(safeKey[:])
	r.safe = keywardsim.New(keywardsim.Options{Key: safeKey, Format: reader.UID, Slots: 4})
	r.safe.AttachSerial(r.ports[3])
	return errors.Join(r.safe.Put(1, acidsTag), r.safe.Put(2, preparationTag), keyfile.Write(filepath.Join(dir, "safe.key"), safeKey[:]))
}

func (r *rig) wireMQTT(address string) (err error) {
	broker := mqttlink.Options{Broker: "tcp://" + address}
	if r.entrance, err = tasmotasim.New(tasmotasim.Options{Broker: broker, Topic: "entrance"}); err != nil {
		return err
	}
	r.gym, err = esprfidsim.New(esprfidsim.Options{Broker: broker, Topic: "doors/gym"})
	return err
}

// run powers the MQTT devices until ctx ends.
func (r *rig) run(ctx context.Context) {
	var boards sync.WaitGroup
	boards.Go(func() { r.entrance.Run(ctx) })
	boards.Go(func() { r.gym.Run(ctx) })
	boards.Wait()
}

func (r *rig) close() {
	for _, port := range r.ports {
		_ = port.Close() // The folder goes next.
	}
}

// tap holds a card to the reader at a place, which reads the chip of its kind.
func (r *rig) tap(place string, card []decision.Badge) error {
	format, tap := "uid", r.entrance.Tap
	switch place {
	case gym:
		tap = r.gym.Tap
	case chemistryLab:
		format, tap = "h10301", r.lab.Tap
	case frontOffice:
		format, tap = "em4100", r.officeReader.Tap
	case safe:
		tap = r.safe.Tap
	}
	for _, chip := range card {
		if chip.Format() == format {
			return tap(chip)
		}
	}
	return fmt.Errorf("the reader at %s reads %s badges, and this card has none", place, format)
}

// strangersCard is a card that nobody owns.
func strangersCard() []decision.Badge {
	return []decision.Badge{"em4100:0009357299", "uid:0BADCAFE", "h10301:123:9999"}
}
