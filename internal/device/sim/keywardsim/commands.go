package keywardsim

import (
	"slices"
	"time"

	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/device/sim"
)

const (
	allFeatures = protocol.FeatureReader | protocol.FeatureKeypad | protocol.FeatureSignals | protocol.FeatureDisplay |
		protocol.FeatureLights | protocol.FeaturePresence | protocol.FeatureTags
	maxSignals = 100
)

func (c *Controller) execute(counter uint32, command protocol.Message) {
	ack := protocol.Ack{Counter: counter}
	switch m := command.(type) {
	case protocol.Heartbeat:
	case protocol.Query:
		c.reportState(append(c.state(), ack)...)
		return
	case protocol.Unlock:
		c.unlock(ack, m)
		return
	case protocol.Relock:
		if m.Output > c.options.Outputs {
			ack.Result = protocol.ResultNoSuchOutput
		}
		delete(c.poweredUntil, m.Output)
	default:
		ack.Result = c.giveFeedback(command)
	}
	c.reportState(ack)
}

func (c *Controller) state() []protocol.Message {
	o := c.options
	state := []protocol.Message{protocol.Hello{
		Outputs: o.Outputs, Inputs: o.Inputs, Slots: o.Slots, Features: allFeatures &^ o.Without, Firmware: "keywardsim",
	}}
	for i, active := range c.inputs {
		state = append(state, protocol.Input{Number: i + 1, Active: active})
	}
	for _, slot := range c.slots {
		state = append(state, slot)
	}
	return append(state, protocol.Tamper{Active: c.tampered})
}

// unlock powers an output. A slot's latch springs open, and stays so until it is shut.
func (c *Controller) unlock(ack protocol.Ack, m protocol.Unlock) {
	if m.Output > c.options.Outputs {
		ack.Result = protocol.ResultNoSuchOutput
		c.reportState(ack)
		return
	}
	c.poweredUntil[m.Output] = time.Now().Add(m.For)
	isSlot := m.Output <= len(c.slots)
	if isSlot {
		c.slots[m.Output-1].Open = true
	}

	// Whoever watches the unlocks may act on the controller in turn.
	c.mu.Unlock()
	c.Record(sim.Unlock{Output: m.Output, For: m.For})
	c.mu.Lock()

	c.reportState(ack)
	if isSlot {
		c.reportState(c.slots[m.Output-1])
	}
}

func (c *Controller) giveFeedback(command protocol.Message) protocol.Result {
	has := func(f protocol.Features) bool { return c.options.Without&f == 0 }
	if m, ok := command.(protocol.Signal); ok && has(protocol.FeatureSignals) && m <= protocol.SignalAlarm {
		c.signals = append(c.signals[max(0, len(c.signals)+1-maxSignals):], m)
		return protocol.ResultDone
	}
	if m, ok := command.(protocol.Light); ok && has(protocol.FeatureLights) {
		c.lit = expiring[[]int]{m.Slots, time.Now().Add(m.For)}
		return protocol.ResultDone
	}
	if m, ok := command.(protocol.Show); ok && has(protocol.FeatureDisplay) {
		c.text = expiring[string]{m.Text, time.Now().Add(m.For)}
		return protocol.ResultDone
	}
	return protocol.ResultUnsupported
}

// Powered reports whether an output is released now.
func (c *Controller) Powered(output int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Now().Before(c.poweredUntil[output])
}

// Signals returns the last hundred signals, oldest first.
func (c *Controller) Signals() []protocol.Signal {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.signals)
}

// Lit returns the slots whose lights are on now.
func (c *Controller) Lit() []int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.lit.get())
}

// Text returns what the display shows now.
func (c *Controller) Text() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.text.get()
}
