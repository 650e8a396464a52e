// Package hardware starts the configured devices on their serial ports and
// their broker, and passes on what they report.
//
// No fault here is fatal. A device that cannot be started is reported offline
// with the cause, and the others work.
package hardware

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/keyfile"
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
	keys    keyfile.Ring
	broker  sharedBroker
	changes chan change
	calls   chan func(context.Context)
	// ended is closed when Run returns.
	ended   chan struct{}
	pairing sync.Mutex
	// links, their floodLimit, and paused, the reader that is being paired, belong to Run.
	links      []*link
	floodLimit int
	paused     string

	mu               sync.Mutex // guards the fields below
	current          *config.Config
	searches         []*portSearch
	started          map[string]device.Device
	remembered       map[string]string
	urgent, settling map[config.Point]bool
}

// change is a call of [Set.Reconfigure], on its way to [Set.Run].
type change struct {
	config  *config.Config
	between func(stopped []string)
	done    chan<- error
}

// New returns a set that is not running yet. It does no I/O.
func New(o Options) *Set {
	s := &Set{options: o, changes: make(chan change), started: map[string]device.Device{}, remembered: map[string]string{}}
	s.current, s.calls, s.ended = o.Config, make(chan func(context.Context)), make(chan struct{})
	maps.Copy(s.remembered, o.Remembered)
	s.broker.config, s.broker.log = o.Config, o.Log
	return s
}

// Device returns the named device, or nil while it is not started.
func (s *Set) Device(name string) device.Device {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.started[name]
}

// Run serves the devices until ctx ends, and returns once all are closed.
func (s *Set) Run(ctx context.Context) {
	defer close(s.ended)
	s.startLinks(ctx, s.options.Config)
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case now := <-ticker.C:
			for _, l := range s.links {
				l.flushLimiters(now)
			}
		case c := <-s.changes:
			c.done <- s.apply(ctx, c)
		case call := <-s.calls:
			call(ctx)
		case <-ctx.Done():
			s.stopLinks(func(*link) bool { return true })
			s.broker.close()
			return
		}
	}
}

// Reconfigure changes the devices of a running set to those of c. It stops the
// ones that have changed or gone, with the others on their port, and the ones
// that could not be started. Then it calls between, and starts what is missing.
// After an error nothing has changed.
func (s *Set) Reconfigure(ctx context.Context, c *config.Config, between func(stopped []string)) error {
	done := make(chan error, 1)
	select {
	case s.changes <- change{c, between, done}:
		return <-done
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *Set) apply(ctx context.Context, c change) error {
	if err := s.broker.reconfigure(c.config); err != nil {
		return err
	}
	wanted := byLink(c.config)
	c.between(s.stopLinks(func(l *link) bool {
		return c.config.Gateway.FloodLimit != s.floodLimit || !slices.ContainsFunc(wanted, l.carries) ||
			slices.ContainsFunc(l.units, func(u *unit) bool { return s.Device(u.Name) == nil })
	}))
	s.startLinks(ctx, c.config)
	return nil
}

func (s *Set) startLinks(ctx context.Context, c *config.Config) {
	s.setConfig(c)
	s.floodLimit = c.Gateway.FloodLimit
	s.mu.Lock()
	s.urgent, s.settling = urgentInputs(&c.Gateway), slotInputs(&c.Gateway)
	s.mu.Unlock()
	for _, devices := range byLink(c) {
		if !s.isPaused(devices) && !slices.ContainsFunc(s.links, func(l *link) bool { return l.carries(devices) }) {
			s.links = append(s.links, s.startLink(ctx, devices))
		}
	}
}

// stopLinks returns the devices that it has closed.
func (s *Set) stopLinks(chosen func(*link) bool) (stopped []string) {
	var stopping sync.WaitGroup
	s.links = slices.DeleteFunc(s.links, func(l *link) bool {
		if !chosen(l) {
			return false
		}
		stopping.Go(l.stop)
		for _, u := range l.units {
			stopped = append(stopped, u.Name)
		}
		return true
	})
	stopping.Wait()
	return stopped
}
