package hardware

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/serialbus"
)

// link is the devices that start and stop together: those on one serial port,
// or a single one on the broker or in this machine.
type link struct {
	units []*unit
	// stop returns once the devices are closed.
	stop func()
}

// unit is one configured device.
type unit struct {
	config.Device
	floodLimiter *floodLimiter
	reporter     *device.Reporter
}

// byLink returns the devices of each link.
func byLink(c *config.Config) (links [][]config.Device) {
	onPort := map[string]int{}
	for _, d := range c.Gateway.Devices {
		if line := d.Settings.Describe().Serial; line != nil {
			port := line.In(c.Dir).Port
			if i, shared := onPort[port]; shared {
				links[i] = append(links[i], d)
				continue
			}
			onPort[port] = len(links)
		}
		links = append(links, []config.Device{d})
	}
	return links
}

// carries reports whether l has just these devices.
func (l *link) carries(devices []config.Device) bool {
	return slices.EqualFunc(l.units, devices, func(u *unit, d config.Device) bool { return u.Same(d) })
}

func (l *link) flushLimiters(now time.Time) {
	for _, u := range l.units {
		u.floodLimiter.flush(now)
	}
}

func (s *Set) startLink(ctx context.Context, devices []config.Device) *link {
	ctx, cancel := context.WithCancel(ctx)
	closed := make(chan struct{})
	l := &link{stop: func() { cancel(); <-closed }}
	for _, d := range devices {
		l.units = append(l.units, s.newUnit(d))
	}
	go func() {
		defer close(closed)
		switch is := devices[0].Settings.Describe(); {
		case is.Serial != nil:
			s.runSerial(ctx, l.units)
		case is.Topics != nil:
			s.runMQTT(ctx, l.units[0])
		default:
			s.start(l.units[0], device.Env{})
		}
		<-ctx.Done()
		for _, u := range l.units {
			s.close(u)
		}
	}()
	return l
}

func (s *Set) newUnit(d config.Device) *unit {
	u := &unit{Device: d}
	u.floodLimiter = newFloodLimiter(s.floodLimit, func(r device.Report) { s.options.Deliver(d.Name, r) })
	u.floodLimiter.urgent = func(input int) bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.urgent[config.Point{Device: d.Name, Number: input}]
	}
	u.floodLimiter.ofSlot = func(input int) bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.settling[config.Point{Device: d.Name, Number: input}]
	}
	u.reporter = device.NewReporter(d.Settings.Describe(), func(r device.Report) {
		switch report := r.(type) {
		case device.Input:
			report.Active = report.Active != slices.Contains(d.InvertedInputs, report.Number)
			r = report
		case device.Memory:
			s.mu.Lock()
			s.remembered[d.Name] = report.Value
			s.mu.Unlock()
		}
		u.floodLimiter.pass(r, time.Now())
	})
	return u
}

func (s *Set) runSerial(ctx context.Context, units []*unit) {
	ports := serialbus.NewPorts()
	ports.Dir = s.options.Config.Dir
	for _, u := range units {
		s.start(u, device.Env{Serial: ports})
	}
	ports.Run(ctx)
}

func (s *Set) runMQTT(ctx context.Context, u *unit) {
	for {
		var link *mqttlink.Link
		way, err := s.broker.linkFor(ctx, u.Device)
		if err == nil {
			link, err = mqttlink.New(way)
		}
		switch {
		case ctx.Err() != nil:
			return
		case err == nil:
			s.start(u, device.Env{MQTT: link})
			link.Run(ctx)
			return
		}
		u.reporter.Offline(err)
		select {
		case <-ctx.Done():
		case <-time.After(brokerRetry):
		}
	}
}

// start attaches a device to the link in env.
func (s *Set) start(u *unit, env device.Env) {
	env.Name, env.Report = u.Name, u.reporter
	env.Keys, env.Dir, env.Log = &s.keys, s.options.Config.Dir, s.options.Log.With("device", u.Name)
	s.mu.Lock()
	env.Remembered = s.remembered[u.Name]
	s.mu.Unlock()
	started, err := u.Settings.Start(env)
	if err != nil {
		u.reporter.Offline(fmt.Errorf("%w; once that is mended, run `keyward config reload`", err))
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.started[u.Name] = started
}

func (s *Set) close(u *unit) {
	defer s.keys.Release(u.Name)
	s.mu.Lock()
	d, ok := s.started[u.Name]
	delete(s.started, u.Name)
	s.mu.Unlock()
	if !ok {
		return
	}
	if err := d.Close(); err != nil {
		s.options.Log.Warn("closing a device", "device", u.Name, "error", err)
	}
}
