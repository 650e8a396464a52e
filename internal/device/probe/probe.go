// Package probe finds the devices on a serial port. It sends only requests to
// read, none of which holds a command for another kind of board.
package probe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/device/serialbus"
	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	passiveReaderBaud = 9600
	// pause separates two frames, so that a board drops the one it did not understand.
	pause = 25 * time.Millisecond
	// maxBurst is more than any reader sends for one card.
	maxBurst = 256
	// shortestID keeps stray digits from passing for a line reader.
	shortestID = 3
)

// Probe is a search for the devices on one port.
type Probe struct {
	Port string
	// Driver and Baud narrow the search, if they are set.
	Driver      string
	Baud        int
	LastAddress int
	// Timeout is the wait at each address. Listen is the wait for a card before any
	// device is asked, and ListenAgain the wait once none has answered.
	Timeout, Listen, ListenAgain time.Duration

	// Began is told of each step, and Found of each device, with the settings that
	// only the installer knows.
	Began func(report.SearchStep)
	Found func(d report.FoundDevice, missing string)
}

// search is a probe under way.
type search struct {
	Probe
	found int
}

// Run searches the port, and returns how many devices it has found.
func (p Probe) Run(ctx context.Context) (found int, err error) {
	if err := p.Check(); err != nil {
		return 0, err
	}
	s := &search{Probe: p}
	// A reader that talks has the port to itself.
	if err := s.listen(ctx, p.Listen); err != nil || s.found > 0 {
		return s.found, err
	}
	for _, f := range polledDevices() {
		if err := s.scan(ctx, f); err != nil {
			return s.found, err
		}
	}
	if s.found == 0 {
		err = s.listen(ctx, p.ListenAgain)
	}
	return s.found, err
}

// Drivers lists the drivers whose devices can be found.
func Drivers() (drivers []string) {
	for _, t := range passiveReaders() {
		drivers = append(drivers, t.driver)
	}
	for _, f := range polledDevices() {
		drivers = append(drivers, f.driver)
	}
	return drivers
}

// Check reports the first invalid setting.
func (p Probe) Check() error {
	switch {
	case p.Driver != "" && !slices.Contains(Drivers(), p.Driver):
		return yamlfile.KeyErrorf("driver", "%q is no serial driver (use one of %s)", p.Driver, strings.Join(Drivers(), ", "))
	case p.LastAddress < 0:
		return errors.New("the last address cannot be negative")
	case p.Timeout <= 0:
		return yamlfile.KeyErrorf("timeout", "must be a time such as 200ms")
	}
	return serialbus.Line{Port: p.Port, Baud: cmp.Or(p.Baud, passiveReaderBaud)}.Check()
}

func (p Probe) wants(driver string) bool { return p.Driver == "" || p.Driver == driver }

func (s *search) listen(ctx context.Context, wait time.Duration) error {
	kinds := slices.DeleteFunc(passiveReaders(), func(t passiveReader) bool { return !s.wants(t.driver) })
	if len(kinds) == 0 || wait <= 0 {
		return nil
	}
	line := serialbus.Line{Port: s.Port, Baud: cmp.Or(s.Baud, passiveReaderBaud)}
	c, err := serialbus.Open(ctx, line)
	if err != nil {
		return err
	}
	defer c.Close()
	s.Began(report.SearchStep{Listening: true, Baud: line.Baud})
	for end := time.Now().Add(wait); time.Now().Before(end); {
		heard, err := s.readBurst(ctx, c, time.Until(end))
		if err != nil {
			return err
		}
		for _, t := range kinds {
			if finds(t.parse, func(id []byte) bool { return len(id) >= shortestID })(heard) {
				s.add(t.driver, line, noAddress, t.missing)
				return nil
			}
		}
	}
	return nil
}

// readBurst waits for a burst of bytes, and returns all of it.
func (s *search) readBurst(ctx context.Context, c *serialbus.Conn, wait time.Duration) (heard []byte, err error) {
	for len(heard) < maxBurst {
		p, err := c.Receive(ctx, wait)
		if p == nil {
			return heard, err
		}
		heard, wait = append(heard, p...), s.Timeout
	}
	return heard, nil
}

func (s *search) scan(ctx context.Context, f polledDevice) error {
	if !s.wants(f.driver) {
		return nil
	}
	if s.Baud != 0 {
		f.bauds = []int{s.Baud}
	}
	// A bus has one speed, so the first that gets an answer is the last to try.
	before := s.found
	for _, baud := range f.bauds {
		if err := s.scanAt(ctx, f, serialbus.Line{Port: s.Port, Baud: baud}); err != nil || s.found > before {
			return err
		}
	}
	return nil
}

func (s *search) scanAt(ctx context.Context, f polledDevice, line serialbus.Line) error {
	c, err := serialbus.Open(ctx, line)
	if err != nil {
		return err
	}
	defer c.Close()
	s.Began(report.SearchStep{Driver: f.driver, Baud: line.Baud})
	for address := f.first; address <= min(f.last, s.LastAddress); address++ {
		q, err := f.ask(address)
		if err != nil {
			return err
		}
		err = c.Exchange(ctx, serialbus.Request{Frame: q.frame, Quiet: pause, Timeout: s.Timeout}, q.answered)
		if err == nil {
			s.add(f.driver, line, address, f.missing)
		} else if !errors.Is(err, serialbus.ErrNoReply) {
			return err
		}
	}
	return nil
}

func (s *search) add(driver string, line serialbus.Line, address int, missing string) {
	s.found++
	d := report.FoundDevice{Name: driver, Driver: driver, Port: line.Port, Baud: line.Baud}
	if address != noAddress {
		d.Name, d.Address = fmt.Sprintf("%s-%d", driver, address), &address
	}
	s.Found(d, missing)
}
