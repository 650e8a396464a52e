package modbus_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/internal/codectest"
	"github.com/keyward-project/keyward/firmware-protocol/modbus"
)

type exchange struct {
	request       modbus.Request
	reply         modbus.Reply
	asked, answer string
}

func published() []exchange {
	off := modbus.Request{Unit: 1, Function: modbus.WriteRelay, Channel: 1}
	on, pulse := off, off
	on.On = true
	pulse.On, pulse.Pulse = true, 700*time.Millisecond
	relays := modbus.Request{Unit: 1, Function: modbus.ReadRelays, Channel: 8}
	inputs := modbus.Request{Unit: 1, Function: modbus.ReadInputs, Channel: 8}
	return []exchange{
		{pulse, modbus.Reply{}, "01 05 02 00 00 07 8D B0", "01 05 02 00 00 07 8D B0"},
		{on, modbus.Reply{}, "01 05 00 00 FF 00 8C 3A", "01 05 00 00 FF 00 8C 3A"},
		{off, modbus.Reply{Exception: modbus.IllegalValue}, "01 05 00 00 00 00 CD CA", "01 85 03 02 91"},
		{relays, modbus.Reply{Bits: 0x41}, "01 01 00 00 00 08 3D CC", "01 01 01 41 91 B8"},
		{inputs, modbus.Reply{}, "01 02 00 00 00 08 79 CC", "01 02 01 00 A1 88"},
	}
}

func TestPublishedExchanges(t *testing.T) {
	for _, c := range published() {
		asked, answer := codectest.Bytes(t, c.asked), codectest.Bytes(t, c.answer)
		if got, err := c.request.Encode(); !bytes.Equal(got, asked) {
			t.Errorf("%+v is % X, %v; want %s", c.request, got, err, c.asked)
		}
		if got, err := c.request.EncodeReply(c.reply); !bytes.Equal(got, answer) {
			t.Errorf("%+v is % X, %v; want %s", c.reply, got, err, c.answer)
		}
		codectest.Expect(t, modbus.ParseRequest, asked, c.request)
		codectest.Expect(t, c.request.ParseReply, slices.Concat([]byte{0x00, 0x01, 0xFF}, answer), c.reply)
		codectest.ExpectChecked(t, c.request.ParseReply, answer)
	}
}

func TestALateAnswerToAnotherWriteConfirmsNothing(t *testing.T) {
	off := modbus.Request{Unit: 1, Function: modbus.WriteRelay, Channel: 1}
	codectest.Expect(t, off.ParseReply, codectest.Bytes(t, "01 05 00 00 FF 00 8C 3A"))
}

func TestNoRequestSwitchesEveryRelayOrEveryBoard(t *testing.T) {
	for _, unit := range []int{-1, 0, 1, 256} {
		for channel := -2; channel < 0x500; channel++ {
			for _, pulse := range []time.Duration{-time.Second, 0, 1, modbus.MaxPulse, modbus.MaxPulse + 1} {
				request := modbus.Request{Unit: unit, Function: modbus.WriteRelay, Channel: channel, On: true, Pulse: pulse}
				frame, err := request.Encode()
				if err != nil {
					continue
				}
				steps := int(frame[4])<<8 | int(frame[5])
				if frame[0] == 0 || frame[3] == 0xFF || int(frame[3]) != channel-1 || pulse != 0 && (steps < 1 || steps > 0x7FFF) {
					t.Fatalf("%+v is % X", request, frame)
				}
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	exchanges := published()
	for _, c := range exchanges {
		f.Add(codectest.Bytes(f, c.asked+c.answer))
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		codectest.Decode(t, modbus.ParseRequest, stream)
		for _, c := range exchanges {
			replies, _ := codectest.Decode(t, c.request.ParseReply, stream)
			for _, reply := range replies {
				if frame, err := c.request.EncodeReply(reply); err != nil || !bytes.Contains(stream, frame) {
					t.Errorf("%+v was never sent", reply)
				}
			}
		}
	})
}

func ExampleRequest_Encode() {
	frame, err := modbus.Request{Unit: 1, Function: modbus.WriteRelay, Channel: 1, On: true, Pulse: 700 * time.Millisecond}.Encode()
	fmt.Printf("% X %v\n", frame, err)
	// Output: 01 05 02 00 00 07 8D B0 <nil>
}
