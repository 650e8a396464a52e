package osdp

import (
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/keyfile"
	"github.com/keyward-project/keyward/internal/device/serialbus"
	"github.com/keyward-project/keyward/internal/device/sim/osdpsim"
	"github.com/keyward-project/keyward/internal/testenv"
)

// expectShutOut requires that the driver keeps asking for its own key, and
// meanwhile has nothing else to do with the reader.
func (d *door) expectShutOut(alarm string) {
	d.t.Helper()
	d.must(d.Tap(ann))
	d.run()
	d.expectAlarm(alarm)
	d.expectError(d.Unlock(1, time.Second), "offline")
	for _, challenge := range d.awaitCommands(wire.CmdChallenge, 2) {
		if challenge.Security[1] != 1 || challenge.Sequence != 0 {
			d.t.Errorf("sent the challenge %+v", challenge)
		}
	}
	if sent := d.commands(wire.CmdSetKey, wire.CmdOutput, wire.CmdLED); len(sent) > 0 {
		d.t.Errorf("sent %+v", sent)
	}
	if reads := drivertest.Reports[device.Read](d.Watched); len(reads) > 0 {
		d.t.Errorf("read %v", reads)
	}
}

func TestSecureChannel(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*door){
		"a reader that cannot encrypt is not used": func(d *door) {
			d.keyFile("lab.key")
			d.mount(osdpsim.Options{}).expectShutOut("NAK 5")
		},
		"a reader in install mode is an alarm, and is not given a key": func(d *door) {
			d.keyFile("lab.key")
			d.mount(osdpsim.Options{Install: true, Key: &wire.Key{}}).expectShutOut("another key")
		},
		"a reader cannot choose the default key": func(d *door) {
			d.paired().meddle(wire.CmdChallenge, always, altering(func(f *wire.Frame) { f.Security[1] = 0 }))
			d.expectShutOut("offered another key")
		},
		"a handshake that ends in a failure status is no session": func(d *door) {
			d.paired().meddle(wire.CmdCryptogram, always, altering(func(f *wire.Frame) { f.Security[1] = 0xFF }))
			d.expectShutOut("did not confirm")
		},
		"capabilities altered to deny encryption change nothing": func(d *door) {
			d.paired().meddle(wire.CmdCapabilities, 1, altering(func(f *wire.Frame) { f.Data = []byte{8, 0, 0, 9, 0, 0} }))
			d.online()
			d.expectWorking()
			for _, f := range d.commands(wire.CmdOutput, wire.CmdLED) {
				if !slices.Equal(f.Security, []byte{0x17}) || f.Checksum {
					d.t.Errorf("%+v is not encrypted, or has no CRC", f)
				}
			}
		},
		"a card offered before the handshake is not read": func(d *door) {
			d.paired().meddle(wire.CmdPoll, 1, replying(cardOf(26, 0xBD, 0xD9, 0x37, 0x40)))
			d.online()
			d.expectWorking()
		},
		"a plain card in the session ends it with an alarm": func(d *door) {
			d.endsSession(replying(cardOf(26, 0xBD, 0xD9, 0x37, 0x40)), "no MAC")
		},
		"the first wrong MAC ends the session with an alarm": func(d *door) {
			d.endsSession(altering(func(f *wire.Frame) { f.Data[0] ^= 1 }), "MAC is wrong")
		},
		"a handshake reply in mid-session ends it with an alarm": func(d *door) {
			d.endsSession(altering(func(f *wire.Frame) {
				f.Security, f.Code, f.Data = []byte{0x14, 1}, wire.ReplyFirstMAC, make([]byte, 16)
			}), "no MAC")
		},
		"sessions are renewed with fresh randomness, and without an outage": func(d *door) {
			driver := Driver()
			settings := driver.Settings().(*Settings)
			settings.renewEvery = time.Nanosecond
			driver.Settings = func() device.Settings { return settings }
			d.paired().start(driver, "key_file: lab.key, reply_within: 1s")
			challenges := d.awaitCommands(wire.CmdChallenge, 3)
			if slices.Equal(challenges[0].Data, challenges[2].Data) {
				d.t.Error("a challenge was used again")
			}
			d.expectWorking()
			if links := drivertest.Reports[device.Link](d.Watched); len(links) != 1 {
				d.t.Errorf("the link went %v", links)
			}
		},
		"a card held back on the cable opens nothing": func(d *door) {
			d.paired().online()
			release := time.Now().Add(commandTimeout + time.Second)
			d.meddle(wire.CmdPoll, always, func(command wire.Frame, reader answer) []byte {
				if time.Now().Before(release) {
					return replyingAtZero(wire.Message{Code: wire.ReplyBusy})(command, reader)
				}
				return passOn(command, reader)
			})
			d.awaitCommands(wire.CmdPoll, len(d.commands(wire.CmdPoll))+2)
			d.must(d.Tap(ann))
			d.SetInput(2, true)
			d.SetInput(2, false)
			d.AwaitFault(device.FaultStale)
			d.expectWorking()
			if inputs := drivertest.Reports[device.Input](d.Watched); slices.Contains(inputs, device.Input{Number: 2, Active: true}) {
				d.t.Error("an old press of the exit button was reported")
			}
		},
		"an opened case is reported, also from before the start": func(d *door) {
			d.paired().SetTamper(true)
			d.SetTamper(false)
			d.online()
			d.Report(wire.Message{Code: wire.ReplyReaderStatus, Data: []byte{0, 2}})
			testenv.Eventually(d.t, "tamper to come, go and come", func() bool {
				return slices.Equal(drivertest.Reports[device.Tamper](d.Watched), []device.Tamper{{Active: true}, {}, {Active: true}})
			})
		},
		"a paired reader with Secure Channel turned off says so": func(d *door) {
			d.paired().start(Driver(), "secure_channel: false")
			if cause := d.AwaitOffline(); !strings.Contains(cause, "give it a key_file") {
				d.t.Errorf("offline because %s", cause)
			}
		},
	})
}

func (d *door) endsSession(forge osdpsim.Interceptor, alarm string) {
	d.t.Helper()
	d.paired().online()
	before := time.Now()
	d.meddle(wire.CmdPoll, 1, forge)
	d.expectAlarm(alarm)
	d.expectWorking()
	if waited := time.Since(before); waited < securityBackoff {
		d.t.Errorf("the next session began after only %v", waited)
	}
}

func cardOf(bits int, data ...byte) wire.Message { return wire.Card{Bits: bits, Data: data}.Message() }

func TestWhatStartMakesOfTheKeys(t *testing.T) {
	t.Parallel()
	dir, good, ring := t.TempDir(), wire.NewKey(), &keyfile.Ring{}
	defaultKey := wire.DefaultKey()
	for name, key := range map[string][]byte{"a": good[:], "copy": good[:], "default": defaultKey[:], "short": good[:8]} {
		if err := keyfile.Write(filepath.Join(dir, name), key); err != nil {
			t.Fatal(err)
		}
	}
	for _, tt := range []struct{ settings, want string }{
		{"key_file: a", "authenticated"},
		{"key_file: copy", `same key as device "key_file: a"`},
		{"key_file: default", "easily guessed"},
		{"key_file: short", "exactly 32 hexadecimal digits"},
		{"key_file: none", "run `keyward osdp pair`"},
		{"secure_channel: false", "Secure Channel is off"},
	} {
		s, err := drivertest.Configure(Driver(), "port: /dev/null, "+tt.settings)
		if err != nil {
			t.Fatal(err)
		}
		var said strings.Builder
		env := device.Env{Name: tt.settings, Dir: dir, Keys: ring, Serial: serialbus.NewPorts(), Log: slog.New(slog.NewTextHandler(&said, nil))}
		if _, err := s.Start(env); err != nil {
			said.WriteString(err.Error())
		} else if s.Describe().Authenticated {
			said.Reset()
			said.WriteString("authenticated")
		}
		if !strings.Contains(said.String(), tt.want) {
			t.Errorf("%s: got %q, want %q", tt.settings, said.String(), tt.want)
		}
	}
}

func TestBadSettings(t *testing.T) {
	t.Parallel()
	for settings, want := range map[string]string{
		"address: 1":                         "key_file: is missing",
		"key_file: k, secure_channel: false": "would not be used",
		"key_file: k, address: 127":          "use 0 to 126",
		"key_file: k, address: -1":           "use 0 to 126",
		"key_file: k, baud: 4800":            "not an OSDP speed",
		"key_file: k, format: wiegand":       "not a badge format",
		"key_file: k, reader_number: 0":      "reader_number",
		"key_file: k, poll_every: 5s":        "poll_every",
		"key_file: k, reply_within: 1ms":     "reply_within",
	} {
		if _, err := drivertest.Configure(Driver(), "port: /dev/null, "+settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error = %v, want %q", settings, err, want)
		}
	}
}
