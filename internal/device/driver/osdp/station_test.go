package osdp

import (
	"fmt"
	"sync"
	"testing"
	"time"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/sim/osdpsim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/reader"
)

// neighbour adds another reader to the door's bus.
func (d *door) neighbour(address int) (*osdpsim.Reader, *drivertest.Watched) {
	file := fmt.Sprintf("%d.key", address)
	r := osdpsim.New(d.port, osdpsim.Options{Address: address, Format: reader.H10301, Key: d.keyFile(file)})
	return r, d.rig.AddOn(d.port, Driver(), fmt.Sprintf("address: %d, format: h10301, key_file: %s", address, file))
}

func (d *door) signal(s device.Signal) {
	d.t.Helper()
	d.must(d.Device.(device.Signaller).Signal(d.t.Context(), s))
}

func TestAReaderAtWork(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*door){
		"readers share a bus, also with absent ones": func(d *door) {
			gym, atGym := d.neighbour(2)
			var absent []*drivertest.Watched
			for address := 3; address <= 5; address++ {
				r, w := d.neighbour(address)
				r.Intercept(losingCommand)
				absent = append(absent, w)
			}
			d.paired().online()
			for _, w := range absent {
				w.AwaitOffline()
			}
			atGym.AwaitOnline()
			d.must(gym.Tap(ann))
			d.must(atGym.Unlock(1, time.Minute))
			d.expectWorking()
			atGym.ExpectReads(ann)
			if links := drivertest.Reports[device.Link](d.Watched); !gym.Output(1) || len(links) != 1 {
				d.t.Errorf("the gym is unlocked: %t; the lab's link went %v", gym.Output(1), links)
			}
		},
		"a reader that stays busy fails its unlock for good, and holds up no other": func(d *door) {
			gym, atGym := d.neighbour(2)
			d.paired().online()
			atGym.AwaitOnline()
			d.meddle(wire.CmdOutput, always, busy())
			failed := make(chan error)
			go func() { failed <- d.Unlock(1, time.Second) }()
			d.awaitCommands(wire.CmdOutput, 2)
			d.must(gym.Tap(ann))
			atGym.ExpectReads(ann)
			if err := <-failed; err == nil {
				d.t.Fatal("Unlock succeeded")
			}
			d.awaitCommands(wire.CmdChallenge, 2)
			d.cable(passOn)
			d.expectWorking()
		},
		"unlocks at the same moment all happen, once": func(d *door) {
			d.paired().online()
			var all sync.WaitGroup
			for range 8 {
				all.Go(func() {
					if err := d.Unlock(1, time.Second); err != nil {
						d.t.Error(err)
					}
				})
			}
			if all.Wait(); len(d.Unlocks()) != 8 {
				d.t.Errorf("the reader unlocked %v", d.Unlocks())
			}
		},
		"the reader locks again by itself when the gateway is gone": func(d *door) {
			d.paired().online()
			d.must(d.Unlock(1, wire.Tick))
			d.must(d.port.Unplug())
			testenv.Eventually(d.t, "the output to go off", func() bool { return len(d.Unlocks()) == 1 && !d.Output(1) })
		},
		"an unlock can be ended early": func(d *door) {
			d.paired().online()
			d.must(d.Unlock(1, time.Hour))
			wasOn := d.Output(1)
			d.must(d.Device.(device.Relocker).Relock(d.t.Context(), 1))
			if !wasOn || d.Output(1) {
				d.t.Errorf("the output went from %t to %t", wasOn, d.Output(1))
			}
		},
		"a reader without timers is given nothing that would never end": func(d *door) {
			d.mount(osdpsim.Options{Key: d.keyFile("lab.key"), Basic: true}).run()
			d.AwaitOnline()
			d.signal(device.SignalAlarm)
			d.expectError(d.Unlock(1, time.Second), "cannot time its outputs")
			d.must(d.Tap(ann))
			d.ExpectReads(ann)
			if sent := d.commands(wire.CmdOutput, wire.CmdLED, wire.CmdBuzzer); len(sent) > 0 {
				d.t.Errorf("sent %+v", sent)
			}
		},
		"a refused command fails, and the reader stays online": func(d *door) {
			d.mount(osdpsim.Options{}).start(Driver(), "secure_channel: false")
			d.AwaitOnline()
			d.meddle(wire.CmdOutput, 1, func(command wire.Frame, reader answer) []byte {
				command.Data = nil
				return passOn(command, reader)
			})
			d.expectError(d.Unlock(1, time.Second), "NAK 2")
			d.expectWorking()
		},
		"each signal shows and sounds, and ends by itself": func(d *door) {
			d.paired().online()
			beeps := 0
			for _, tt := range []struct {
				signal device.Signal
				light  wire.Colour
				beeps  int
			}{
				{device.SignalAlarm, wire.Red, 10},
				{device.SignalWaiting, wire.Amber, 2},
				{device.SignalDenied, wire.Red, 3},
				{device.SignalGranted, wire.Green, 1},
			} {
				d.signal(tt.signal)
				d.awaitLight(tt.light)
				beeps += tt.beeps
				testenv.Eventually(d.t, "the beeps", func() bool { return d.Beeps() == beeps })
			}
			d.awaitLight(wire.Red)
		},
		"keys come several to a reply, or as Wiegand bursts": func(d *door) {
			d.paired().online()
			for _, m := range []wire.Message{wire.Keys{Typed: "*1A2"}.Message(), cardOf(4, 0x30), cardOf(8, 0x44), cardOf(8, 0x4B)} {
				d.Report(m)
			}
			d.expectWorking()
			var typed []byte
			for _, press := range drivertest.Reports[device.Keypress](d.Watched) {
				typed = append(typed, press.Key)
			}
			if string(typed) != "*123#" {
				d.t.Errorf("typed %q", typed)
			}
		},
		"bad cards are counted, and are no badges": func(d *door) {
			d.paired().online()
			d.Report(cardOf(26, 0xBD, 0xD9, 0x37, 0x00))
			d.AwaitFault(device.FaultParity)
			d.Report(wire.Card{Reader: 1, Bits: 26, Data: []byte{0xBD, 0xD9, 0x37, 0x40}}.Message())
			d.AwaitFault(device.FaultFormat)
			d.Report(cardOf(26, 0xBD))
			d.AwaitFault(device.FaultNoise)
			d.expectWorking()
		},
		"a shorted input is an alarm, not a pressed button": func(d *door) {
			d.paired().online()
			d.Report(wire.Message{Code: wire.ReplyInputStatus, Data: []byte{1, 2}})
			d.expectAlarm("input 2")
			d.AwaitInput(1, true)
			d.AwaitInput(2, false)
		},
		"a reader whose old cards never end is offline": func(d *door) {
			d.paired()
			for range maxBacklog + 10 {
				d.must(d.Tap(ann))
			}
			d.start(Driver(), "key_file: lab.key, poll_every: 10ms")
			testenv.Eventually(d.t, "an outage and its end", func() bool { return len(drivertest.Reports[device.Link](d.Watched)) == 2 })
			d.expectWorking()
		},
	})
}
