package demo

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/demo/rig"
	"github.com/keyward-project/keyward/internal/gateway/control"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// The people of policy.yaml who have a part.
const (
	stranger decision.PersonID = iota
	ada
	ben
	cleo
	dev
	_
	visitor
	farah
	gus
	hana
	ivo
	jun
)

const (
	// stepTimeout is how long the story waits for something that must happen.
	stepTimeout = time.Minute
	pollEvery   = 20 * time.Millisecond
	// relocked is long enough after a door has shut for opening it to be forcing it.
	relocked = 3 * time.Second
)

var errTakenOver = errors.New("you have taken over the hardware")

// story is a morning at the school. It only moves the simulated hardware, and
// waits for what the gateway makes of it. After a step has failed, the rest do
// nothing.
type story struct {
	options  Options
	config   *config.Config
	rig      *rig.Rig
	narrator *narrator
	started  chan school

	school
	pause time.Duration
	err   error
}

func (s *story) prepare(ctx context.Context, running *server.Server) error {
	created, err := setUpSchool(ctx, running, s.config)
	if err != nil {
		return err
	}
	s.rig.SetVisitorCode(created.code)
	select {
	case s.started <- created:
	default:
	}
	return nil
}

func (s *story) play(ctx context.Context) error {
	select {
	case s.school = <-s.started:
	case <-ctx.Done():
		return ctx.Err()
	}
	s.narrator.say("Keyward demo: a sample school with three doors and four key cabinets, on simulated hardware.")
	s.until(ctx, "the devices to come online", func() bool { return s.ready(ctx) })
	s.earlyMorning(ctx)
	s.narrator.say(fmt.Sprintf("  Web app:   %s\n  Metrics:   http://%s/metrics\n  Commands:  keyward --config %s keys   (or events, check, …)",
		s.link, s.config.Gateway.Listen, filepath.Join(s.config.Dir, config.DefaultPath)))
	s.narrator.open(func() *decision.Engine { return s.policy(ctx) })
	s.pause = s.options.Pause
	for _, scene := range []func(context.Context){s.licence, s.doors, s.takeKey, s.laboratory, s.twoPeople, s.outage, s.returnKey} {
		scene(ctx)
	}
	if s.err == nil && !s.options.Once {
		s.invite("That was the story.")
	}
	return s.err
}

// invite ends the narration.
func (s *story) invite(why string) {
	s.narrator.say(why + " The school keeps running until you press Ctrl-C.\nThis link signs you in, at a panel where you work the hardware yourself:\n\n  " + s.link)
}

// earlyMorning happens untold, so that the first pages that a visitor opens have something to show.
func (s *story) earlyMorning(ctx context.Context) {
	for _, who := range []decision.PersonID{farah, gus, hana, ivo, jun} {
		s.tap(ctx, rig.MainEntrance, who, event.AccessGranted)
	}
	for i, who := range []decision.PersonID{farah, gus, hana} {
		slot := 2 + 3*i
		s.tap(ctx, rig.StaffRoom, who)
		s.do(ctx, func() error { return s.rig.Type(rig.StaffRoom, fmt.Sprintf("%d#", slot)) }, event.AccessGranted)
		s.useSlot(ctx, rig.StaffRoom, slot, s.rig.Take, event.KeyTaken)
	}
}

func (s *story) doors(ctx context.Context) {
	s.step(ctx, "The main entrance still opens for Ada (Tasmota, over MQTT).")
	s.enter(ctx, rig.MainEntrance, ada)

	s.step(ctx, "A stranger tries a card at the gym (esp-rfid, over MQTT).")
	s.tap(ctx, rig.Gym, stranger, event.AccessDenied)
}

func (s *story) licence(ctx context.Context) {
	s.step(ctx, "Ada asks for the minibus in the staff room. Her driving licence has expired.")
	s.tap(ctx, rig.StaffRoom, ada)
	s.do(ctx, func() error { return s.rig.Type(rig.StaffRoom, "12#") }, event.AccessDenied)
	s.do(ctx, func() error { return s.rig.Type(rig.StaffRoom, "*") }, event.AccessDenied)
}

func (s *story) takeKey(ctx context.Context) {
	s.step(ctx, "Ada takes the key of room 101 (an RDM6300 reader and a Kerong lock board, on serial lines).")
	s.tap(ctx, rig.FrontOffice, ada, event.AccessGranted)
	s.useSlot(ctx, rig.FrontOffice, 1, s.rig.Take, event.KeyTaken)
}

func (s *story) laboratory(ctx context.Context) {
	s.step(ctx, "Ada tries the chemistry lab (OSDP with Secure Channel).")
	s.tap(ctx, rig.ChemistryLab, ada, event.AccessDenied)

	s.step(ctx, "Ben badges there, types his PIN and goes in.")
	s.tap(ctx, rig.ChemistryLab, ben)
	s.do(ctx, func() error { return s.rig.Type(rig.ChemistryLab, "4711#") }, event.AccessGranted)
	s.until(ctx, "the lab's lock", func() bool { return s.rig.Place(rig.ChemistryLab).Unlocked })
	s.swing(ctx, rig.ChemistryLab, event.DoorOpened)
}

func (s *story) twoPeople(ctx context.Context) {
	s.step(ctx, "Ben picks the acids key at the safe (Keyward's own protocol). It needs two people, so Cleo badges too.")
	s.tap(ctx, rig.Safe, ben)
	s.do(ctx, func() error { return s.rig.Type(rig.Safe, "1#") }, event.ApprovalNeeded)
	s.tap(ctx, rig.Safe, cleo, event.AccessGranted)
	s.useSlot(ctx, rig.Safe, 1, s.rig.Take, event.KeyTaken)
}

func (s *story) outage(ctx context.Context) {
	if s.step(ctx, "The network to the server goes down. Dev still gets into the gym."); s.err != nil {
		return
	}
	s.rig.Unplug()
	s.enter(ctx, rig.Gym, dev)

	s.step(ctx, "Pia, a visitor without a card, types the code on her pass at the main entrance. The network is still down.")
	unlocks := s.rig.Place(rig.MainEntrance).Unlocks
	s.do(ctx, func() error { return s.rig.Type(rig.MainEntrance, s.code+"#") }, event.AccessGranted)
	s.until(ctx, "the entrance to unlock", func() bool { return s.rig.Place(rig.MainEntrance).Unlocks > unlocks })

	s.step(ctx, "Someone forces the door of the lab.")
	s.until(ctx, "the lab to lock", func() bool { return !s.rig.Place(rig.ChemistryLab).Unlocked })
	s.wait(ctx, relocked)
	s.swing(ctx, rig.ChemistryLab, event.DoorForced)
	s.rig.Plug()
}

func (s *story) returnKey(ctx context.Context) {
	s.await(ctx, event.KeyOverdue)
	s.step(ctx, "The network is back. Ada's key, lent for 8 seconds, is overdue, and she returns it.")
	s.tap(ctx, rig.FrontOffice, ada, event.AccessGranted)
	s.useSlot(ctx, rig.FrontOffice, 1, s.rig.Put, event.KeyReturned)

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
