package keyward

import (
	"errors"
	"fmt"

	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/reader"
)

// handle takes one authentic report, with c.mu held.
func (c *controller) handle(m protocol.Message) {
	switch m := m.(type) {
	case protocol.Hello:
		c.handleHello(m)
	case protocol.Ack:
		c.handleAck(m)
	default:
		if c.hello != nil {
			c.handleSensed(m)
		}
	}
}

func (c *controller) handleHello(h protocol.Hello) {
	s := &c.settings
	if h.Slots < s.Slots || h.Outputs < s.outputs() || h.Inputs < s.Inputs {
		c.offline(fmt.Errorf("the controller has slots: %d, outputs: %d, inputs: %d, and the configuration expects %d, %d and %d (correct it)",
			h.Slots, h.Outputs, h.Inputs, s.Slots, s.outputs(), s.Inputs))
		return
	}
	if c.hello == nil {
		c.log.Info("controller connected", "firmware", h.Firmware, "slots", h.Slots, "outputs", h.Outputs, "inputs", h.Inputs,
			"presence", h.Features&protocol.FeaturePresence != 0, "tags", h.Features&protocol.FeatureTags != 0)
	}
	c.hello = &h
	c.report.Online()
}

func (c *controller) handleAck(ack protocol.Ack) {
	if result, ok := c.awaited[ack.Counter]; ok {
		delete(c.awaited, ack.Counter)
		result <- ack.Result
	}
	// Commands are answered in order, so a later Ack means that the Query was lost.
	if c.query != nil && ack.Counter >= *c.query {
		c.behind = c.behind || ack != protocol.Ack{Counter: *c.query, Result: protocol.ResultDone}
		c.query = nil
	}
}

// handleSensed passes a report on, unless it is of an input or slot that is not in use.
func (c *controller) handleSensed(m protocol.Message) {
	switch m := m.(type) {
	case protocol.Badge:
		if m.Bits == 0 {
			c.readID(m.Data)
		} else {
			c.readBits(reader.Bits{Count: m.Bits, Data: m.Data})
		}
	case protocol.Keys:
		for _, key := range []byte(m) {
			c.report.Keypress(key)
		}
	case protocol.Input:
		if m.Number <= c.settings.Inputs {
			c.report.Input(m.Number, m.Active)
		}
	case protocol.Slot:
		if m.Number <= c.settings.Slots {
			c.report.Slot(device.Slot{Number: m.Number, Open: m.Open, Present: m.Present, Tag: fmt.Sprintf("%X", m.Tag)})
		}
	case protocol.Tamper:
		c.report.Tamper(m.Active)
	}
}

func (c *controller) readID(id []byte) {
	badge, err := c.settings.Format.FromID(id)
	if err != nil {
		c.report.Unreadable(err)
		return
	}
	c.report.Read(device.Read{Badge: badge})
}

// readBits also takes a Wiegand keypad's bursts, which would otherwise put a
// PIN in the history as raw badges.
func (c *controller) readBits(bits reader.Bits) {
	key, err := bits.Key()
	if err == nil {
		c.report.Keypress(key)
		return
	}
	read := device.Read{Raw: bits.String()}
	if errors.Is(err, reader.ErrLength) {
		read.Badge, err = c.settings.Format.FromBits(bits)
	}
	if err != nil {
		c.report.Unreadable(err)
		return
	}
	c.report.Read(read)
}
