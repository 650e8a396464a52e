package keyward

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"time"
	"unicode"

	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/device"
)

// ackWithin is the longest that a command waits for its Ack.
const ackWithin = 2 * time.Second

var errOffline = errors.New("the controller is offline")

// Unlock implements [device.Unlocker].
func (c *controller) Unlock(ctx context.Context, output int, d time.Duration) error {
	if err := c.checkOutput(output); err != nil {
		return err
	}
	return c.command(ctx, protocol.Unlock{Output: output, For: d})
}

// Relock implements [device.Relocker].
func (c *controller) Relock(ctx context.Context, output int) error {
	if err := c.checkOutput(output); err != nil {
		return err
	}
	return c.command(ctx, protocol.Relock{Output: output})
}

func (c *controller) checkOutput(output int) error {
	if output < 1 || output > c.settings.outputs() {
		return fmt.Errorf("there is no output %d: the configuration gives the controller %d", output, c.settings.outputs())
	}
	return nil
}

// Signal implements [device.Signaller].
func (c *controller) Signal(ctx context.Context, s device.Signal) error {
	signals := map[device.Signal]protocol.Signal{
		device.SignalGranted: protocol.SignalGranted, device.SignalDenied: protocol.SignalDenied,
		device.SignalWaiting: protocol.SignalWaiting, device.SignalAlarm: protocol.SignalAlarm,
	}
	return c.feedback(ctx, protocol.FeatureSignals, signals[s])
}

// Show implements [device.Display].
func (c *controller) Show(ctx context.Context, text string, d time.Duration) error {
	if c.settings.ASCII {
		text = asciiOf(text)
	}
	return c.feedback(ctx, protocol.FeatureDisplay, protocol.Show{Text: displayable(text), For: d})
}

// Light implements [device.SlotLights].
func (c *controller) Light(ctx context.Context, slots []int, d time.Duration) error {
	return c.feedback(ctx, protocol.FeatureLights, protocol.Light{Slots: slots, For: d})
}

// displayable blanks control characters, and truncates at a character boundary.
func displayable(text string) string {
	text = strings.Map(func(r rune) rune {
		if r != '\n' && unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
	return strings.ToValidUTF8(text[:min(len(text), protocol.MaxText)], "")
}

// feedback is command, except that a controller may do without the feature.
func (c *controller) feedback(ctx context.Context, feature protocol.Features, m protocol.Message) error {
	c.mu.Lock()
	lacking := c.hello != nil && c.hello.Features&feature == 0
	c.mu.Unlock()
	if lacking {
		return nil
	}
	return c.command(ctx, m)
}

// command sends m once, and waits for its Ack. The packet expires before the
// wait times out, and the wait outlasts even a lost link, so that a command
// which has been reported as unanswered cannot still be obeyed.
func (c *controller) command(ctx context.Context, m protocol.Message) error {
	ctx, cancel := context.WithTimeout(ctx, ackWithin)
	defer cancel()
	result := make(chan protocol.Result, 1)
	defer c.forget(result)
	if err := c.link.do(ctx, func(send sender) error { return c.send(ctx, send, m, result) }); err != nil {
		return err
	}
	select {
	case r := <-result:
		return explain(r)
	case <-ctx.Done():
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			c.report.Fault(device.FaultTimeout)
		}
		return fmt.Errorf("the controller did not confirm the command (check its connection): %w", context.Cause(ctx))
	}
}

func (c *controller) send(ctx context.Context, send sender, m protocol.Message, result chan<- protocol.Result) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.hello == nil {
		return errOffline
	}
	// The last quarter of the time is left for the Ack, and for clock drift.
	deadline, _ := ctx.Deadline()
	packet, counter, err := c.end.Seal(c.now(), time.Until(deadline)*3/4, m)
	if errors.Is(err, protocol.ErrNoSession) {
		return errOffline
	}
	if err != nil {
		return err
	}
	c.awaited[counter] = result
	return send(ctx, packet)
}

func (c *controller) forget(result chan<- protocol.Result) {
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.DeleteFunc(c.awaited, func(_ uint32, r chan<- protocol.Result) bool { return r == result })
}

func explain(r protocol.Result) error {
	switch r {
	case protocol.ResultDone:
		return nil
	case protocol.ResultUnsupported:
		return errors.New("the controller does not know this command (update its firmware)")
	case protocol.ResultNoSuchOutput:
		return errors.New("the controller has no such output (check the numbers in the configuration)")
	case protocol.ResultLate:
		return errors.New("the command reached the controller too late, and was refused (check the link for delays)")
	default:
		return fmt.Errorf("the controller reports a failure, with result %d (check the lock and its wiring)", r)
	}
}
