package osdp

import (
	"slices"
	"testing"
	"time"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/sim/osdpsim"
)

func busy() osdpsim.Interceptor { return replyingAtZero(wire.Message{Code: wire.ReplyBusy}) }

// These are things that real readers have been reported to do.
func TestReadersQuirks(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*door){
		"it ignores everything until it is polled": func(d *door) {
			polled := false
			d.paired().cable(func(command wire.Frame, reader answer) []byte {
				if polled = polled || command.Code == wire.CmdPoll; !polled {
					return nil
				}
				return passOn(command, reader)
			})
			d.run()
			d.expectWorking()
		},
		"it misses the first commands while it boots": func(d *door) {
			d.paired().meddle(wire.CmdPoll, 2, losingCommand)
			d.online()
			d.expectIdentical(d.commands()[:3])
			d.expectWorking()
		},
		"it is busy during the handshake": func(d *door) {
			d.paired().meddle(wire.CmdChallenge, 2, busy())
			d.online()
			d.expectIdentical(d.commands(wire.CmdChallenge)[:3])
			d.expectWorking()
		},
		"it is busy, in plain text, during a session": func(d *door) { d.repeatsUnlock(busy()) },
		"it gets a command damaged": func(d *door) {
			d.repeatsUnlock(replying(wire.RefusedCheck.Message()))
			if slices.ContainsFunc(d.commands(), func(f wire.Frame) bool { return f.Checksum }) {
				d.t.Error("the driver changed to checksums")
			}
		},
		"its confirmation is lost": func(d *door) { d.repeatsUnlock(losingReply) },
		"its confirmation is damaged": func(d *door) {
			d.repeatsUnlock(func(command wire.Frame, reader answer) []byte {
				reply := passOn(command, reader)
				reply[len(reply)-1]++
				return reply
			})
			d.AwaitFault(device.FaultCheck)
		},
		"it refuses a challenge, and repeats that until it sees sequence 0": func(d *door) {
			refusing, refusedOnce := false, false
			d.paired().cable(func(command wire.Frame, reader answer) []byte {
				refusing = refusing && command.Sequence != 0 || command.Code == wire.CmdChallenge && !refusedOnce
				if refusing {
					refusedOnce = true
					return replying(wire.RefusedWithoutSession.Message())(command, reader)
				}
				return passOn(command, reader)
			})
			d.run()
			d.expectWorking()
		},
		"it asks for a restart with a NAK at sequence 0": func(d *door) {
			d.paired().online()
			d.meddle(wire.CmdOutput, 1, replyingAtZero(wire.RefusedRecord.Message()))
			d.expectError(d.Unlock(1, time.Second), "lost track")
			d.expectWorking()
			if second := d.awaitCommands(wire.CmdChallenge, 2)[1]; second.Sequence != 0 {
				d.t.Errorf("the new handshake began at %d", second.Sequence)
			}
			d.expectNoAlarm()
		},
		"it reboots": func(d *door) {
			d.paired().online()
			d.Reboot()
			d.awaitLight(wire.Red)
			d.expectWorking()
			d.expectNoAlarm()
		},
		"it sends no mark byte": func(d *door) {
			d.paired().cable(func(command wire.Frame, reader answer) []byte { return passOn(command, reader)[1:] })
			d.run()
			d.expectWorking()
		},
		"it knows only checksums": func(d *door) {
			d.paired().cable(func(command wire.Frame, reader answer) []byte {
				if !command.Checksum {
					return nil
				}
				return passOn(command, reader)
			})
			d.start(Driver(), "key_file: lab.key, checksum: true")
			d.expectWorking()
		},
		"it sends cards as text, with a length of its own": func(d *door) {
			d.paired().online()
			d.Report(wire.Message{Code: wire.ReplyCardText, Data: []byte("\x00\x00\x401234")})
			d.AwaitFault(device.FaultFormat)
			d.expectWorking()
		},
		"its reply is joined to another reader's, and followed by more": func(d *door) {
			d.paired().cable(func(command wire.Frame, reader answer) []byte {
				other := wire.Frame{Address: 2, Reply: true, Sequence: command.Sequence, Message: cardOf(26, 0xBD, 0xD9, 0x37, 0x40)}
				return other.Append(reader(command).Append(other.Append(nil)))
			})
			d.run()
			d.expectWorking()
		},
		"noise before its reply poses as a long frame": func(d *door) {
			d.paired().online()
			d.meddle(wire.CmdOutput, always, func(command wire.Frame, reader answer) []byte {
				return reader(command).Append([]byte{0x53, 0x81, 0x00, 0x04})
			})
			d.expectWorking()
			d.AwaitFault(device.FaultNoise)
		},
	})
}

// repeatsUnlock has the first two tries of an unlock meet with trouble.
func (d *door) repeatsUnlock(trouble osdpsim.Interceptor) {
	d.t.Helper()
	d.paired().online()
	d.meddle(wire.CmdOutput, 2, trouble)
	d.expectWorking()
	d.expectIdentical(d.awaitCommands(wire.CmdOutput, 3))
	d.expectNoAlarm()
}
