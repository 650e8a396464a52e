package keyboard

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/idreader"
	"github.com/keyward-project/keyward/internal/device/driver/serialdev"
	"github.com/keyward-project/keyward/internal/device/evdev"
)

const (
	// quietFor is the silence which shows that a reader is not in the middle of a number.
	quietFor = 100 * time.Millisecond
	// staleAfter is the age at which a card's holder may have left.
	staleAfter = 3 * time.Second
	bufferSize = 64 * evdev.EventSize
)

// serve reads the device until it fails or ctx ends.
func (s *Settings) serve(ctx context.Context, report *device.Reporter) error {
	f, err := s.grab(s.Port)
	if err != nil {
		return err
	}
	defer f.Close()
	defer context.AfterFunc(ctx, func() { _ = f.Close() })()
	if err = awaitQuiet(f); err == nil {
		report.Online()
		err = s.readLines(f, report)
	}
	return fmt.Errorf("%w (plug the reader in again)", err)
}

// awaitQuiet drops what is being typed, since the end of a number is another card's.
func awaitQuiet(f *os.File) error {
	for buffer := make([]byte, bufferSize); ; {
		if err := f.SetReadDeadline(time.Now().Add(quietFor)); err != nil {
			return err
		}
		if _, err := f.Read(buffer); errors.Is(err, os.ErrDeadlineExceeded) {
			return f.SetReadDeadline(time.Time{})
		} else if err != nil {
			return err
		}
	}
}

func (s *Settings) readLines(f *os.File, report *device.Reporter) error {
	keys := typing{dropped: func() { report.Fault(device.FaultNoise) }}
	decoder := framing.NewDecoder(s.Codec().ParseScan)
	reads := idreader.Reads{Format: s.Format, Report: report}
	for buffer := make([]byte, bufferSize); ; {
		n, err := f.Read(buffer)
		if err != nil {
			return err
		}
		for raw := range slices.Chunk(buffer[:n-n%evdev.EventSize], evdev.EventSize) {
			e := evdev.ParseEvent(raw)
			switch line := keys.take(e); {
			case line == nil:
			case evdev.Now()-e.At > staleAfter:
				report.Fault(device.FaultStale)
			default:
				serialdev.Decode(report, decoder, line, reads.Take)
			}
		}
	}
}
