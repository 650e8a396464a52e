package idreader

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
	codec "github.com/keyward-project/keyward/firmware-protocol/idreader"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/serialdev"
	"github.com/keyward-project/keyward/internal/device/serialbus"
)

const (
	// staleAfter is the silence that ends an unfinished or unconfirmed read. What
	// came before must not turn into a badge when the next card arrives.
	staleAfter = time.Second
	// A station that has not run for stalledAfter finds cards in the port whose
	// holders may have left. It drops what it reads in the next drainFor.
	stalledAfter = 3 * time.Second
	drainFor     = 250 * time.Millisecond
	wakeEvery    = 500 * time.Millisecond
)

// station is a started reader. Its state belongs to the bus's goroutine.
type station struct {
	report  *device.Reporter
	decoder *framing.Decoder[codec.Scan]
	heardAt time.Time
	reads   Reads
	// ranAt is when the station last ran, and stalledAt when it last found
	// that to be too long ago.
	ranAt, stalledAt time.Time
}

func start(env device.Env, settings Settings, parse framing.Parser[codec.Scan]) (device.Device, error) {
	bus, err := env.Serial.Bus(settings.Line)
	if err != nil {
		return nil, err
	}
	s := &station{report: env.Report, decoder: framing.NewDecoder(parse)}
	s.reads = Reads{Format: settings.Format, Confirm: settings.Confirm, Report: env.Report}
	bus.Attach(s)
	return s, nil
}

func (s *station) Up() {
	s.ranAt = time.Now()
	s.forget()
	s.report.Online()
}

func (s *station) Down(cause error) { s.report.Offline(cause) }

// Poll asks nothing. It runs so that the station can tell a stalled gateway from a
// reader with nothing to send.
func (s *station) Poll(context.Context, *serialbus.Conn) (time.Duration, error) {
	s.noticeStall()
	return wakeEvery, nil
}

func (s *station) noticeStall() {
	now := time.Now()
	if now.Sub(s.ranAt) > stalledAfter {
		s.stalledAt = now
	}
	s.ranAt = now
}

func (s *station) Hear(_ context.Context, _ *serialbus.Conn, p []byte) {
	s.noticeStall()
	if time.Since(s.heardAt) > staleAfter {
		s.forget()
	}
	serialdev.Decode(s.report, s.decoder, p, s.read)
	s.heardAt = time.Now()
}

func (s *station) forget() {
	s.reads.previous = nil
	if s.decoder.Reset() {
		s.report.Fault(device.FaultNoise)
	}
}

func (s *station) read(scan codec.Scan) {
	if s.ranAt.Sub(s.stalledAt) < drainFor {
		s.report.Fault(device.FaultStale)
		return
	}
	s.reads.Take(scan)
}

func (*station) Close() error { return nil }
