package demo

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/control"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// The people of policy.yaml.
const (
	stranger decision.PersonID = iota
	ada
	ben
	cleo
	dev
)

const (
	// patience is how long the story waits for something that must happen.
	patience  = time.Minute
	pollEvery = 20 * time.Millisecond
	// relocked is long enough after a door has shut for opening it to be forcing it.
	relocked = 3 * time.Second
)

// story is a morning at the school. It only moves the simulated hardware, and
// waits for what the gateway makes of it. After a step has failed, the rest do
// nothing.
type story struct {
	options  Options
	config   *config.Config
	rig      *rig
	narrator *narrator
	started  chan *server.Server

	server *server.Server
	err    error
}

func (s *story) prepare(ctx context.Context, running *server.Server) error {
	if err := importPolicy(ctx, running.Store()); err != nil {
		return err
	}
	select {
	case s.started <- running:
	default:
	}
	return nil
}

func (s *story) play(ctx context.Context) error {
	select {
	case s.server = <-s.started:
	case <-ctx.Done():
		return ctx.Err()
	}
	s.narrator.say(fmt.Sprintf("Keyward demo: a sample school with three doors and two key cabinets, on simulated hardware.\n"+
		"  Metrics:   http://%s/metrics\n  Commands:  keyward --config %s keys   (or events, check, …)",
		s.config.Gateway.Listen, filepath.Join(s.config.Dir, config.DefaultPath)))
	s.until(ctx, "the devices to come online", func() bool { return s.ready(ctx) })
	s.narrator.open(func() *decision.Engine { return s.policy(ctx) })
	for _, scene := range []func(context.Context){s.doors, s.takeKey, s.laboratory, s.twoPeople, s.outage, s.returnKey} {
		scene(ctx)
	}
	if !s.options.Once {
		s.step(ctx, "That was the story. The school keeps running; press Ctrl-C to stop.")
	}
	return s.err
}

func (s *story) doors(ctx context.Context) {
	s.step(ctx, "Ada badges at the main entrance (Tasmota, over MQTT).")
	s.tap(ctx, mainEntrance, ada, event.AccessGranted)
	s.until(ctx, "the entrance's relay", func() bool { return len(s.rig.entrance.Unlocks()) > 0 })

	s.step(ctx, "A stranger tries a card at the gym (esp-rfid, over MQTT).")
	s.tap(ctx, gym, stranger, event.AccessDenied)
}

func (s *story) takeKey(ctx context.Context) {
	s.step(ctx, "Ada takes the key of room 101 (an RDM6300 reader and a Kerong lock board, on serial lines).")
	s.tap(ctx, frontOffice, ada, event.AccessGranted)
	s.until(ctx, "the compartment to open", func() bool { return s.rig.officeLocks.Slots()[0].Open })
	s.do(ctx, func() { s.rig.officeLocks.Take(1) }, event.KeyTaken)
	s.do(ctx, func() { s.rig.officeLocks.Shut(1) })
}

func (s *story) laboratory(ctx context.Context) {
	s.step(ctx, "Ada tries the chemistry lab (OSDP with Secure Channel).")
	s.tap(ctx, chemistryLab, ada, event.AccessDenied)

	s.step(ctx, "Ben badges there, types his PIN and goes in.")
	s.tap(ctx, chemistryLab, ben)
	s.do(ctx, func() { s.rig.lab.Type("4711#") }, event.AccessGranted)
	s.until(ctx, "the lab's lock", func() bool { return s.rig.lab.Output(1) })
	s.do(ctx, func() { s.rig.lab.SetInput(labContact, true) }, "door.opened")
	s.do(ctx, func() { s.rig.lab.SetInput(labContact, false) }, "door.closed")
}

func (s *story) twoPeople(ctx context.Context) {
	s.step(ctx, "Ben picks the acids key at the safe (Keyward's own protocol). It needs two people, so Cleo badges too.")
	s.tap(ctx, safe, ben)
	s.do(ctx, func() { s.err = s.rig.safe.Type("1#") }, "approval.needed")
	s.tap(ctx, safe, cleo, event.AccessGranted)
	s.until(ctx, "the safe's slot to open", func() bool { return s.rig.safe.Slots()[0].Open })
	s.do(ctx, func() { s.rig.safe.Take(1) }, event.KeyTaken)
	s.do(ctx, func() { s.rig.safe.Shut(1) })
}

func (s *story) outage(ctx context.Context) {
	s.step(ctx, "The network to the server goes down. Dev still gets into the gym.")
	s.do(ctx, func() { s.rig.network.setDown(true) })
	defer s.rig.network.setDown(false)
	s.tap(ctx, gym, dev, event.AccessGranted)
	s.until(ctx, "the gym's relay", func() bool { return len(s.rig.gym.Unlocks()) > 0 })

	s.step(ctx, "Someone forces the door of the lab.")
	s.until(ctx, "the lab to lock", func() bool { return !s.rig.lab.Output(1) })
	s.wait(ctx, relocked)
	s.do(ctx, func() { s.rig.lab.SetInput(labContact, true) }, event.DoorForced)
	s.do(ctx, func() { s.rig.lab.SetInput(labContact, false) }, "door.closed")
}

func (s *story) returnKey(ctx context.Context) {
	s.do(ctx, func() {}, event.KeyOverdue)
	s.step(ctx, "The network is back. Ada's key, lent for 8 seconds, is overdue, and she returns it.")
	s.tap(ctx, frontOffice, ada, event.AccessGranted)
	s.until(ctx, "the compartment to open", func() bool { return s.rig.officeLocks.Slots()[0].Open })
	s.do(ctx, func() { s.rig.officeLocks.Put(1) }, event.KeyReturned)
	s.do(ctx, func() { s.rig.officeLocks.Shut(1) })

	recorded := s.narrator.count()
	s.until(ctx, "the server to have every event", func() bool { return s.verified(ctx) >= recorded })
	s.step(ctx, fmt.Sprintf("The server has all %d events, those from the outage too, and their chain verifies.", recorded))
}

// verified returns how many of the gateway's events the server has in a sound chain.
func (s *story) verified(ctx context.Context) int64 {
	chains, _ := s.server.Store().Verify(ctx) // A failure is tried again.
	for _, chain := range chains {
		if chain.Gateway == s.config.Gateway.Name && chain.Fault == "" {
			return chain.Head.Seq
		}
	}
	return 0
}

func (s *story) ready(ctx context.Context) bool {
	status, err := control.Client{Dir: s.config.GatewayDir()}.Status(ctx)
	return err == nil && len(status.Problems) == 0 && !slices.ContainsFunc(status.Devices, func(d report.Device) bool { return !d.Online })
}

// policy returns the server's policy, or the empty one while it is shutting down.
func (s *story) policy(ctx context.Context) *decision.Engine {
	policy, err := s.server.Store().Policy(ctx)
	if err != nil {
		policy, _ = decision.New(decision.Policy{})
	}
	return policy
}
