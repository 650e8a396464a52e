package gpio

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/device/gpioline"
)

var errNoLines = errors.New("its GPIO lines cannot be used")

// outputs switches the relays, and times their unlocks.
type outputs struct {
	numbers    []int
	unlockHigh bool
	// failed gets the error of a line that could not be switched. Requesting the
	// lines anew then puts them all to rest.
	failed chan error

	// mu guards the fields below. It is never held while reporting or logging,
	// so that a stuck gateway cannot keep a lock powered.
	mu sync.Mutex
	// lines is nil while the device is offline.
	lines gpioline.Lines
	// timers has the end of each unlock under way, by line.
	timers map[int]*time.Timer
}

func newOutputs(numbers []int, unlockHigh bool) *outputs {
	return &outputs{numbers: numbers, unlockHigh: unlockHigh, failed: make(chan error, 1), timers: map[int]*time.Timer{}}
}

func (o *outputs) attach(lines gpioline.Lines) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.lines = lines
	select {
	case <-o.failed: //nolint:errcheck // it was about the earlier lines
	default:
	}
}

// detach puts every output to rest, and stops using the lines.
func (o *outputs) detach() (err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, line := range o.numbers {
		err = errors.Join(err, o.set(line, false))
	}
	o.lines = nil
	return err
}

// Unlock implements [device.Unlocker].
func (o *outputs) Unlock(ctx context.Context, output int, d time.Duration) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	line, err := o.lineOf(ctx, output)
	if err != nil {
		return err
	}
	if err := o.set(line, true); err != nil {
		return err
	}
	var timer *time.Timer
	timer = time.AfterFunc(d, func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		if o.timers[line] == timer {
			_ = o.set(line, false) // The error goes to failed.
		}
	})
	o.timers[line] = timer
	return nil
}

// Relock implements [device.Relocker].
func (o *outputs) Relock(ctx context.Context, output int) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	line, err := o.lineOf(ctx, output)
	if err != nil {
		return err
	}
	return o.set(line, false)
}

// lineOf returns an output's line, if that can be switched now. The caller holds mu.
func (o *outputs) lineOf(ctx context.Context, output int) (int, error) {
	switch {
	case output < 1 || output > len(o.numbers):
		return 0, fmt.Errorf("the device has %d outputs, and no output %d", len(o.numbers), output)
	case o.lines == nil:
		return 0, errNoLines
	}
	return o.numbers[output-1], ctx.Err()
}

// set switches a line, and cancels the end of its earlier unlock. The caller holds mu.
func (o *outputs) set(line int, unlocked bool) error {
	if timer, ok := o.timers[line]; ok {
		timer.Stop()
		delete(o.timers, line)
	}
	err := o.lines.Set(line, unlocked == o.unlockHigh)
	if err != nil {
		err = fmt.Errorf("switch line %d: %w", line, err)
		select {
		case o.failed <- err:
		default:
		}
	}
	return err
}
