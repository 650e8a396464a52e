// Package hardware starts the configured devices on their serial ports and
// their broker, and passes on what they report.
//
// No fault here is fatal. A device that cannot be started is reported offline
// with the cause, and the others work.
package hardware

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/keyfile"
	"github.com/keyward-project/keyward/internal/serialbus"
)

// Options configure a [Set].
type Options struct {
	Config *config.Config
	Log    *slog.Logger
	// Remembered holds each device's last [device.Memory].
	Remembered map[string]string
	// Deliver receives the reports, those of one device in order, with inverted
	// inputs already put right. It must return promptly.
	Deliver func(name string, r device.Report)
}

// Set is the devices of one gateway.
type Set struct {
	options Options
	units   map[string]*unit
	keys    keyfile.Ring
}

// unit is one configured device.
type unit struct {
	config.Device
	is       device.Description
	valve    *valve
	reporter *device.Reporter

	mu      sync.Mutex // guards started
	started device.Device
}

// New returns a set that is not running yet. It does no I/O.
func New(o Options) *Set {
	s := &Set{options: o, units: map[string]*unit{}}
	for _, d := range o.Config.Gateway.Devices {
		u := &unit{Device: d, is: d.Settings.Describe()}
		u.valve = newValve(o.Config.Gateway.FloodLimit, func(r device.Report) { o.Deliver(d.Name, r) })
		u.reporter = device.NewReporter(u.is, func(r device.Report) {
			if input, ok := r.(device.Input); ok && slices.Contains(d.InvertedInputs, input.Number) {
				r = device.Input{Number: input.Number, Active: !input.Active}
			}
			u.valve.pass(r, time.Now())
		})
		s.units[d.Name] = u
	}
	return s
}

// Device returns the named device, or nil while it is not started.
func (s *Set) Device(name string) device.Device {
	u, ok := s.units[name]
	if !ok {
		return nil
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.started
}

// Run serves the devices until ctx ends, and returns once all are closed.
func (s *Set) Run(ctx context.Context) {
	var serial, mqtt []*unit
	for _, d := range s.options.Config.Gateway.Devices {
		if u := s.units[d.Name]; u.is.Topics != nil {
			mqtt = append(mqtt, u)
		} else {
			serial = append(serial, u)
		}
	}
	var links sync.WaitGroup
	links.Go(func() {
		ports := serialbus.NewPorts()
		ports.Dir = s.options.Config.Dir
		s.start(serial, device.Env{Serial: ports})
		ports.Run(ctx)
	})
	if len(mqtt) > 0 {
		links.Go(func() { s.runMQTT(ctx, mqtt) })
	}
	s.drainValves(ctx)
	links.Wait()
	for name := range s.units {
		if d := s.Device(name); d != nil {
			if err := d.Close(); err != nil {
				s.options.Log.Warn("closing a device", "device", name, "error", err)
			}
		}
	}
}

// start attaches devices to the link in env.
func (s *Set) start(units []*unit, env device.Env) {
	for _, u := range units {
		env.Name, env.Report, env.Remembered = u.Name, u.reporter, s.options.Remembered[u.Name]
		env.Keys, env.Dir, env.Log = &s.keys, s.options.Config.Dir, s.options.Log.With("device", u.Name)
		started, err := u.Settings.Start(env)
		if err != nil {
			u.reporter.Offline(fmt.Errorf("%w; once that is mended, restart the gateway", err))
			continue
		}
		u.mu.Lock()
		u.started = started
		u.mu.Unlock()
	}
}

func (s *Set) drainValves(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case now := <-ticker.C:
			for _, u := range s.units {
				u.valve.drain(now)
			}
		}
	}
}
