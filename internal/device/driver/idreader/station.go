package idreader

import (
	"bytes"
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
	settings Settings
	report   *device.Reporter
	decoder  *framing.Decoder[codec.Scan]
	heardAt  time.Time
	previous []byte
	// ranAt is when the station last ran, and stalledAt when it last found
	// that to be too long ago.
	ranAt, stalledAt time.Time
}

func start(env device.Env, settings Settings, parse framing.Parser[codec.Scan]) (device.Device, error) {
	bus, err := env.Serial.Bus(settings.Line)
	if err != nil {
		return nil, err
	}
	s := &station{settings: settings, report: env.Report, decoder: framing.NewDecoder(parse)}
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
	s.previous = nil
	if s.decoder.Reset() {
		s.report.Fault(device.FaultNoise)
	}
}

func (s *station) read(scan codec.Scan) {
	if s.ranAt.Sub(s.stalledAt) < drainFor {
		s.report.Fault(device.FaultStale)
		return
	}
	if scan.Code != "" {
		s.report.Scan(device.Scan{Digits: scan.Code})
		return
	}
	id := scan.ID
	if id == nil {
		s.noCard(scan.Text, device.FaultNoise)
		return
	}
	confirmed := !s.settings.Confirm || bytes.Equal(id, s.previous)
	s.previous = id
	badge, err := s.settings.Format.FromID(id)
	if err != nil {
		s.noCard(scan.Text, device.FaultOf(err))
	} else if confirmed {
		s.report.Read(device.Read{Badge: badge, Line: scan.Text})
	}
}

// noCard reports a read that is no card, but may be a code.
func (s *station) noCard(line string, fault device.Fault) {
	if device.MayBeCode(line) {
		s.report.Scan(device.Scan{Digits: line, Fault: fault})
	} else {
		s.report.Fault(fault)
	}
}

func (*station) Close() error { return nil }
