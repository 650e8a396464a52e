package gpio

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/gpioline"
)

// board is a started set of lines.
type board struct {
	*device.Keeper
	*outputs
	settings *Settings
	report   *device.Reporter
}

// serve holds the lines until one fails or ctx ends.
func (b *board) serve(ctx context.Context) error {
	s := b.settings
	request := gpioline.Request{
		Chip: s.Chip, Outputs: s.Outputs, StartHigh: s.UnlockLevel == levelLow,
		Inputs: s.Inputs, PullUp: s.Pull == pullUp, Pulses: s.Wiegand,
	}
	lines, err := s.open(request)
	if err != nil {
		return err
	}
	defer lines.Close()
	if err := s.notes.write(request); err != nil {
		return err
	}
	b.attach(lines)
	defer func() {
		if b.detach() == nil {
			s.notes.remove(request)
		}
	}()
	b.report.Online()
	return b.watch(ctx, lines)
}

func (b *board) watch(ctx context.Context, lines gpioline.Lines) error {
	cards := wiegand{settings: b.settings, report: b.report}
	var before []bool
	ticks := time.Tick(readEvery)
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-b.failed:
			return err
		case <-ticks:
		}
		r, err := lines.Read()
		if err != nil {
			return err
		}
		// A level counts once it is read twice running, which a spike from a lock's coil is not.
		for i := range before {
			if r.High[i] == before[i] {
				b.report.Input(i+1, r.High[i] == (b.settings.Pull == pullDown))
			}
		}
		before = r.High
		cards.take(r.Edges, r.Now)
	}
}
