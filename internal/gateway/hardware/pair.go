package hardware

import (
	"context"
	"io"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/osdp"
)

// OSDPSetup returns an installer's work on one of a configuration's readers.
func OSDPSetup(c *config.Config, name string, out io.Writer) osdp.Setup {
	setup := osdp.Setup{Name: name, Devices: map[string]device.Settings{}, Dir: c.Dir, Out: out}
	for _, d := range c.Gateway.Devices {
		setup.Devices[d.Name] = d.Settings
	}
	return setup
}

// Config returns the configuration whose devices the set has now.
func (s *Set) Config() *config.Config {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current
}

// Pair is [osdp.Setup.Pair] for a reader of a running set, and returns what that says.
// The devices on the reader's port stop meanwhile, and paused is told which. All
// others go on. One reader is paired at a time.
func (s *Set) Pair(ctx context.Context, name string, replace bool, paused func(stopped []string)) (string, error) {
	s.pairing.Lock()
	defer s.pairing.Unlock()
	var said strings.Builder
	setup := OSDPSetup(s.Config(), name, &said)
	if err := setup.CheckPair(); err != nil {
		return "", err
	}
	err := s.call(ctx, func(context.Context) {
		s.paused = name
		paused(s.stopLinks(func(l *link) bool { return slices.ContainsFunc(l.units, func(u *unit) bool { return u.Name == name }) }))
	})
	if err != nil {
		return "", err
	}
	err = setup.Pair(ctx, replace)
	// This fails only once Run has ended, and then there is nothing to start.
	_ = s.call(context.WithoutCancel(ctx), func(ctx context.Context) {
		s.paused = ""
		s.startLinks(ctx, s.Config())
	})
	return strings.TrimSpace(said.String()), err
}

// call has Run call f with its context, and waits for that.
func (s *Set) call(ctx context.Context, f func(context.Context)) error {
	done := make(chan struct{})
	select {
	case s.calls <- func(ctx context.Context) { defer close(done); f(ctx) }:
		<-done
		return nil
	case <-s.ended:
		return context.Canceled
	case <-ctx.Done():
		return ctx.Err()
	}
}

// isPaused reports whether a link would take the port of the reader that is being paired.
func (s *Set) isPaused(devices []config.Device) bool {
	return slices.ContainsFunc(devices, func(d config.Device) bool { return d.Name == s.paused })
}
