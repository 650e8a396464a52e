package installer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/device/serialbus"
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
	// Timeout is the wait at each address, and Listen the wait for a card.
	Timeout, Listen time.Duration
}

// search is a probe under way.
type search struct {
	Probe
	out, progress io.Writer
	found         int
}

// Run prints a line for keyward.yaml to out for each device that it finds, and
// says on progress what it is doing. It sends only requests to read.
func (p Probe) Run(ctx context.Context, out, progress io.Writer) (found int, err error) {
	if err := p.check(); err != nil {
		return 0, err
	}
	s := &search{Probe: p, out: out, progress: progress}
	// A reader that talks has the port to itself.
	if err := s.listen(ctx); err != nil || s.found > 0 {
		return s.found, err
	}
	for _, f := range polledDevices() {
		if err := s.scan(ctx, f); err != nil {
			return s.found, err
		}
	}
	if s.found == 0 {
		fmt.Fprintln(progress, "Nothing answered. Check the power, try swapping A and B, or try --baud or a higher --last-address.")
	}
	return s.found, nil
}

func (p Probe) check() error {
	var drivers []string
	for _, t := range passiveReaders() {
		drivers = append(drivers, t.driver)
	}
	for _, f := range polledDevices() {
		drivers = append(drivers, f.driver)
	}
	switch {
	case p.Driver != "" && !slices.Contains(drivers, p.Driver):
		return fmt.Errorf("--driver: %q is no serial driver (use one of %s)", p.Driver, strings.Join(drivers, ", "))
	case p.LastAddress < 0:
		return errors.New("--last-address cannot be negative")
	case p.Timeout <= 0:
		return errors.New("--timeout must be a time such as 200ms")
	}
	return serialbus.Line{Port: p.Port, Baud: cmp.Or(p.Baud, passiveReaderBaud)}.Check()
}

func (p Probe) wants(driver string) bool { return p.Driver == "" || p.Driver == driver }

func (s *search) listen(ctx context.Context) error {
	kinds := slices.DeleteFunc(passiveReaders(), func(t passiveReader) bool { return !s.wants(t.driver) })
	if len(kinds) == 0 || s.Listen <= 0 {
		return nil
	}
	line := serialbus.Line{Port: s.Port, Baud: cmp.Or(s.Baud, passiveReaderBaud)}
	c, err := serialbus.Open(ctx, line)
	if err != nil {
		return err
	}
	defer c.Close()
	fmt.Fprintf(s.progress, "Listening at %d baud for %v. If this is a reader, present a card now.\n", line.Baud, s.Listen)
	for end := time.Now().Add(s.Listen); time.Now().Before(end); {
		heard, err := s.readBurst(ctx, c, time.Until(end))
		if err != nil {
			return err
		}
		for _, t := range kinds {
			if finds(t.parse, func(id []byte) bool { return len(id) >= shortestID })(heard) {
				return s.print(t.driver, line, noAddress, t.missing)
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
	fmt.Fprintf(s.progress, "Asking for %s at %d baud.\n", f.driver, line.Baud)
	for address := f.first; address <= min(f.last, s.LastAddress); address++ {
		q, err := f.ask(address)
		if err != nil {
			return err
		}
		err = c.Exchange(ctx, serialbus.Request{Frame: q.frame, Quiet: pause, Timeout: s.Timeout}, q.answered)
		if err == nil {
			err = s.print(f.driver, line, address, f.missing)
		}
		if err != nil && !errors.Is(err, serialbus.ErrNoReply) {
			return err
		}
	}
	return nil
}

func (s *search) print(driver string, line serialbus.Line, address int, missing string) error {
	s.found++
	name, at := driver, ""
	if address != noAddress {
		name, at = fmt.Sprintf("%s-%d", driver, address), fmt.Sprintf(", address: %d", address)
	}
	entry := fmt.Sprintf("- {name: %s, driver: %s, port: %q, baud: %d%s}", name, driver, line.Port, line.Baud, at)
	if missing != "" {
		entry += "   # add " + missing
	}
	_, err := fmt.Fprintln(s.out, entry)
	return err
}
