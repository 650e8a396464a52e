package esprfid

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/esprfid"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/mqttpeer"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
)

var (
	errNoIP   = errors.New("the device has not yet announced the IP address that its commands need (restart it, or set ip)")
	errSilent = errors.New("the device has missed its heartbeats (check its power and Wi-Fi)")
)

type controller struct {
	settings Settings
	env      device.Env
	peer     *mqttpeer.Peer
	// announced is the address that the device last gave, in any run.
	announced atomic.Pointer[netip.Addr]

	// Only receive touches the rest. scan is the log line of the card to come.
	scan           esprfid.Scan
	warnedOfKeypad bool
	// lastRefusal keeps a keypad from filling the log.
	lastRefusal string
}

// Start implements [device.Settings].
func (s *Settings) Start(env device.Env) (device.Device, error) {
	c := &controller{settings: *s, env: env}
	c.announced.Store(new(parseIP(env.Remembered)))
	c.peer = mqttpeer.Attach(env, mqttpeer.Options{
		Topic:   s.Topic,
		Filters: s.Version.Reports(s.Topic),
		Receive: c.receive,
		Silence: s.Heartbeat * 5 / 2,
	})
	return c, nil
}

func (c *controller) Close() error { return c.peer.Close() }

// Unlock pulses a relay for the time set on the device. Version 1.3 confirms
// nothing, so there nil means that the broker has passed the command on.
func (c *controller) Unlock(ctx context.Context, output int, _ time.Duration) error {
	s := &c.settings
	ip := *c.announced.Load()
	if s.IP != "" {
		ip = parseIP(s.IP)
	}
	switch {
	case output < 1 || output > s.Relays: // the firmware would confirm it all the same
		return fmt.Errorf("there is no relay %d (relays is %d)", output, s.Relays)
	case !ip.IsValid():
		return errNoIP
	case s.Version == esprfid.V13 && c.peer.Unresponsive():
		return errSilent
	}
	command, err := s.Version.Open(ip, output)
	if err != nil {
		return err
	}
	err = c.peer.Ask(ctx, mqttpeer.Answer{Unlocked: true}, mqttlink.Message{Topic: s.Version.Commands(s.Topic), Payload: command})
	if errors.Is(err, mqttpeer.ErrNoAnswer) {
		return fmt.Errorf("%w; it also stays silent if its IP address is not %s, and may stall if it cannot reach NTP", err, ip)
	}
	return err
}

func (c *controller) receive(_ context.Context, raw mqttlink.Message) {
	m, err := esprfid.Decode(strings.TrimPrefix(raw.Topic, c.settings.Topic), raw.Payload)
	switch {
	case err != nil:
		c.env.Report.Fault(device.FaultNoise)
	case m.Kind == esprfid.Gone:
		c.peer.Gone()
	case raw.Retained && raw.Topic == c.settings.Topic+"/avty":
		c.peer.HeardRetained()
	case raw.Retained:
		c.env.Report.Fault(device.FaultStale)
	case m.Kind == esprfid.Command:
		c.peer.Answered(mqttpeer.Answer{Unlocked: true})
	default:
		if scan, ok := esprfid.DecodeScan(raw.Payload); ok {
			c.scan = scan
		}
		c.handle(m)
	}
}

// handle acts on a live message from the device.
func (c *controller) handle(m esprfid.Message) {
	report := c.env.Report
	if m.IP.IsValid() {
		c.learn(m.IP)
	}
	news := c.peer.Heard(m.Time)
	if m.Admitted {
		report.Alarm("the device opened by itself for a card in its own list (delete the users on the device)")
	}
	switch {
	case m.Kind == esprfid.Opened:
		if !c.peer.Answered(mqttpeer.Answer{Unlocked: true}) {
			report.Alarm("the device opened with no unlock under way: it obeyed late, as older builds do that cannot reach NTP, or it obeyed someone else")
		}
	case m.Kind == esprfid.DoorOpen, m.Kind == esprfid.DoorClosed:
		report.Input(inputContact, m.Kind == esprfid.DoorOpen)
	case m.Kind == esprfid.Other:
	case !news:
		report.Fault(device.FaultStale)
	case m.Kind == esprfid.Button: // whose release is not reported
		report.Input(inputButton, true)
		report.Input(inputButton, false)
	case m.Kind == esprfid.Card:
		c.read(m.UID)
	}
}

func (c *controller) read(uid string) {
	if err := c.checkScan(uid); err != nil {
		c.env.Report.Fault(device.FaultFormat)
		if text := err.Error(); text != c.lastRefusal {
			c.lastRefusal = text
			c.env.Log.Warn(text)
		}
		return
	}
	badge, err := c.settings.badge(uid)
	if err != nil {
		c.env.Report.Unreadable(err)
		return
	}
	c.env.Report.Read(device.Read{Badge: badge})
}

func (c *controller) learn(ip netip.Addr) {
	if *c.announced.Swap(&ip) == ip {
		return
	}
	c.env.Report.Remember(ip.String())
	if set := c.settings.IP; set != "" && parseIP(set) != ip {
		c.env.Log.Warn("the device announces another IP address than its ip setting, and will ignore commands", "announced", ip, "ip", set)
	}
}
