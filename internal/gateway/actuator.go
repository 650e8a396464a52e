package gateway

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
)

// errNotSent marks an order that certainly never reached its device.
var errNotSent = errors.New("the unlock was not sent")

// order is one thing for a device to do.
type order struct {
	device string
	// output is the lock that the order moves, or zero for feedback.
	output int
	do     func(context.Context, device.Device) error
	// done, if not nil, is told how it went. It may take a turn.
	done     func(error)
	deadline time.Time
}

// using returns an order's work for a device with the capability C. On one
// without it, the order does nothing.
func using[C any](do func(context.Context, C) error) func(context.Context, device.Device) error {
	return func(ctx context.Context, d device.Device) error {
		if capable, ok := d.(C); ok {
			return do(ctx, capable)
		}
		return errors.ErrUnsupported
	}
}

func unlockOrder(at config.Point, d time.Duration, done func(error)) order {
	return order{device: at.Device, output: at.Number, done: done, do: using(func(ctx context.Context, u device.Unlocker) error {
		return u.Unlock(ctx, at.Number, d)
	})}
}

func relockOrder(at config.Point) order {
	return order{device: at.Device, output: at.Number, do: using(func(ctx context.Context, r device.Relocker) error {
		return r.Relock(ctx, at.Number)
	})}
}

func signalOrder(name string, s device.Signal) order {
	return order{device: name, do: using(func(ctx context.Context, d device.Signaller) error { return d.Signal(ctx, s) })}
}

func showOrder(name, text string, duration time.Duration) order {
	return order{device: name, do: using(func(ctx context.Context, d device.Display) error { return d.Show(ctx, text, duration) })}
}

// actuators carry out orders. Each lock has its own lane (a queue with a goroutine),
// and so has each device's feedback. A lane runs its orders in sequence, and a slow
// one delays no other lane.
type actuators struct {
	find func(name string) device.Device

	mu sync.Mutex // guards lanes
	// lanes has an entry for each lane that is being served.
	lanes map[config.Point][]order
	idle  *sync.Cond
}

func newActuators() *actuators {
	a := &actuators{lanes: map[config.Point][]order{}}
	a.idle = sync.NewCond(&a.mu)
	return a
}

// wait returns once no order is under way, and reports whether any was.
func (a *actuators) wait() (waited bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for len(a.lanes) > 0 {
		waited = true
		a.idle.Wait()
	}
	return waited
}

// dispatch never blocks. A lane cannot grow for long, since orders expire.
func (a *actuators) dispatch(o order) {
	lane := config.Point{Device: o.device, Number: o.output}
	a.mu.Lock()
	defer a.mu.Unlock()
	waiting, served := a.lanes[lane]
	a.lanes[lane] = append(waiting, o)
	if !served {
		go a.serve(lane)
	}
}

func (a *actuators) serve(lane config.Point) {
	for {
		a.mu.Lock()
		orders := a.lanes[lane]
		if len(orders) == 0 {
			delete(a.lanes, lane)
			a.idle.Broadcast()
			a.mu.Unlock()
			return
		}
		a.lanes[lane] = nil
		a.mu.Unlock()

		for _, o := range orders {
			err := a.carryOut(o)
			if err != nil {
				err = fmt.Errorf("device %q: %w", o.device, err)
			}
			if o.done != nil {
				o.done(err)
			}
		}
	}
}

func (a *actuators) carryOut(o order) error {
	d := a.find(o.device)
	switch {
	case d == nil:
		return fmt.Errorf("%w, because the device could not be started", errNotSent)
	case !time.Now().Before(o.deadline):
		return fmt.Errorf("%w, because it had waited too long", errNotSent)
	}
	ctx, cancel := context.WithDeadline(context.Background(), o.deadline)
	defer cancel()
	return o.do(ctx, d)
}
