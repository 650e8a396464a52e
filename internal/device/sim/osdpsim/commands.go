package osdpsim

import (
	"math"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device/sim"
)

// The methods of this file run with the reader's lock held.

func (r *Reader) carryOut(m osdp.Message) osdp.Message {
	switch m.Code {
	case osdp.CmdPoll:
		if len(r.reports) == 0 {
			return confirm(nil)
		}
		report := r.reports[0]
		r.reports = r.reports[1:]
		return report
	case osdp.CmdIdentify:
		return osdp.Identity{Model: 1, Serial: uint32(r.options.Address), Firmware: [3]byte{1}}.Message()
	case osdp.CmdCapabilities:
		return r.capabilities().Message()
	case osdp.CmdLocalStatus:
		return r.localStatus()
	case osdp.CmdInputStatus:
		return r.inputStatus()
	case osdp.CmdLED:
		return confirm(r.setLight(m.Data))
	case osdp.CmdBuzzer:
		buzzer, err := osdp.ParseBuzzer(m.Data)
		r.beeps += int(buzzer.Count)
		return confirm(err)
	case osdp.CmdSetLine:
		line, err := osdp.ParseLine(m.Data)
		if err != nil {
			return confirm(err)
		}
		r.end.Address = line.Address // a pty has no speed to change
		return osdp.Message{Code: osdp.ReplyLine, Data: m.Data}
	default:
		return osdp.RefusedCommand.Message()
	}
}

func confirm(err error) osdp.Message {
	if err != nil {
		return osdp.RefusedLength.Message()
	}
	return osdp.Message{Code: osdp.ReplyAck}
}

func (r *Reader) capabilities() osdp.Capabilities {
	var outputs, light, buzzer byte = 3, 4, 2
	if r.options.Basic {
		outputs, light, buzzer = 1, 1, 1
	}
	return osdp.Capabilities{
		{Function: osdp.FunctionInputs, Level: 1, Count: byte(len(r.inputs))},
		{Function: osdp.FunctionOutputs, Level: outputs, Count: byte(len(r.onUntil))},
		{Function: osdp.FunctionLEDs, Level: light, Count: 1},
		{Function: osdp.FunctionBuzzer, Level: buzzer, Count: 1},
		{Function: osdp.FunctionSecurity, Level: 1},
	}
}

func (r *Reader) setLight(data []byte) error {
	led, err := osdp.ParseLED(data)
	if led.Temporary != (osdp.Pattern{}) {
		r.signal, r.signalUntil = led.Temporary.OnColour, time.Now().Add(led.For)
	}
	if led.Permanent != (osdp.Pattern{}) {
		r.resting = led.Permanent.OnColour
	}
	return err
}

// switchOutput returns the reply, and the unlock if the command was one.
func (r *Reader) switchOutput(data []byte) (osdp.Message, *sim.Unlock) {
	o, err := osdp.ParseOutput(data)
	switch {
	case err != nil:
		return confirm(err), nil
	case int(o.Number) >= len(r.onUntil):
		return osdp.RefusedCommand.Message(), nil
	case o.Action == osdp.SwitchOff:
		r.onUntil[o.Number] = time.Time{}
		return confirm(nil), nil
	case o.Action == osdp.SwitchOn:
		r.onUntil[o.Number] = time.Now().Add(math.MaxInt64)
	case o.Action == osdp.Pulse && !r.options.Basic:
		r.onUntil[o.Number] = time.Now().Add(o.For)
	default:
		return osdp.RefusedRecord.Message(), nil
	}
	return confirm(nil), &sim.Unlock{Output: int(o.Number) + 1, For: o.For}
}
