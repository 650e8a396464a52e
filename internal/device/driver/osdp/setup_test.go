package osdp

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/sim/osdpsim"
)

func (d *door) configure(settings string) device.Settings {
	d.t.Helper()
	s, err := drivertest.Configure(Driver(), fmt.Sprintf("port: %q, %s", d.port.Name(), settings))
	d.must(err)
	return s
}

func (d *door) setup(settings string) Setup {
	return Setup{Name: "lab", Devices: map[string]device.Settings{"lab": d.configure(settings)}, Dir: d.rig.Dir, Out: d.t.Output()}
}

func (d *door) pair(ctx context.Context, replace bool) error {
	return d.setup("address: 1, key_file: lab.key").Pair(ctx, replace)
}

func (d *door) keyPath() string { return filepath.Join(d.rig.Dir, "lab.key") }

// expectPaired requires that the reader's key is the only one on disk.
func (d *door) expectPaired() {
	d.t.Helper()
	keys, err := readKeys(d.keyPath())
	d.must(err)
	if _, err := os.Stat(d.keyPath()); err != nil || len(keys) != 1 || d.Key() == nil || keys[0] != *d.Key() {
		d.t.Fatalf("%d keys on disk (%v), want only the reader's", len(keys), err)
	}
}

func (d *door) usedDefaultKey() bool {
	return slices.ContainsFunc(d.commands(wire.CmdChallenge), func(f wire.Frame) bool { return f.Security[1] == 0 })
}

func TestPairing(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*door){
		"a new reader gets a key, in a session that carries nothing else": func(d *door) {
			d.must(d.mount(osdpsim.Options{Install: true}).pair(d.t.Context(), false))
			d.expectPaired()
			for _, f := range d.commands() {
				if len(f.Security) > 0 && !slices.Contains([]wire.Code{wire.CmdChallenge, wire.CmdCryptogram, wire.CmdSetKey}, f.Code) {
					d.t.Errorf("sent %+v", f)
				}
			}
			d.run()
			d.expectWorking()
		},
		"a paired reader keeps its key, unless told": func(d *door) {
			old := *d.paired().Key()
			d.must(d.pair(d.t.Context(), false))
			kept := *d.Key() == old
			d.must(d.pair(d.t.Context(), true))
			d.expectPaired()
			if !kept || *d.Key() == old || d.usedDefaultKey() {
				d.t.Errorf("kept: %t, changed: %t, default key used: %t", kept, *d.Key() != old, d.usedDefaultKey())
			}
		},
		"a reader that lost its key gets a new one only when told": func(d *door) {
			old := *d.keyFile("lab.key")
			d.expectError(d.mount(osdpsim.Options{Install: true}).pair(d.t.Context(), false), "--replace")
			if d.usedDefaultKey() {
				d.t.Error("the default key was tried")
			}
			d.must(d.pair(d.t.Context(), true))
			if d.expectPaired(); *d.Key() == old {
				d.t.Error("the old key was sent again")
			}
		},
		"a reader that is not in install mode leaves no file": func(d *door) {
			d.expectError(d.mount(osdpsim.Options{Key: new(wire.NewKey())}).pair(d.t.Context(), false), "install mode")
			if files, _ := os.ReadDir(d.rig.Dir); len(files) > 0 {
				d.t.Errorf("left %v", files)
			}
		},
		"the reader acknowledges the key in plain text": func(d *door) {
			d.pairsDespite(altering(func(f *wire.Frame) { f.Security, f.Data = nil, nil }))
		},
		"the reader never acknowledges the key": func(d *door) { d.pairsDespite(losingReply) },
		"an acknowledgement alone is not believed": func(d *door) {
			d.mount(osdpsim.Options{Install: true}).meddle(wire.CmdSetKey, always, replying(wire.Message{Code: wire.ReplyAck}))
			d.expectError(d.pair(d.t.Context(), false), "not confirmed")
			if _, err := os.Stat(d.keyPath()); err == nil {
				d.t.Error("the key file was made")
			}
		},
		"a key that cannot be stored is not sent": func(d *door) {
			d.mount(osdpsim.Options{Install: true}).meddle(wire.CmdCryptogram, 1, func(command wire.Frame, reader answer) []byte {
				_ = os.Mkdir(d.keyPath()+pendingSuffix, 0o700) // The error below shows that this worked.
				return passOn(command, reader)
			})
			d.expectError(d.pair(d.t.Context(), false), "write key file")
			if len(d.commands(wire.CmdSetKey)) > 0 {
				d.t.Error("the key was sent")
			}
		},
		"mistakes in the configuration are named": func(d *door) {
			d.expectError(d.setup("secure_channel: false").Pair(d.t.Context(), false), "no key would be used")
			u := d.setup("key_file: lab.key")
			u.Devices["gym"] = d.configure("address: 2, key_file: ./lab.key")
			d.expectError(u.Pair(d.t.Context(), true), `also the key file of device "gym"`)
			u.Name = "hall"
			d.expectError(u.Pair(d.t.Context(), true), "gym, lab")
		},
		"the gateway works with the new key of an unfinished pairing": func(d *door) { d.worksWith("lab.key.pending", "lab.key") },
		"the gateway works with the old key of an unfinished pairing": func(d *door) { d.worksWith("lab.key", "lab.key.pending") },
	})
}

func (d *door) pairsDespite(trouble osdpsim.Interceptor) {
	d.t.Helper()
	d.mount(osdpsim.Options{Install: true}).meddle(wire.CmdSetKey, always, trouble)
	d.must(d.pair(d.t.Context(), false))
	d.expectPaired()
}

func (d *door) worksWith(held, other string) {
	d.t.Helper()
	d.keyFile(other)
	d.mount(osdpsim.Options{Key: d.keyFile(held)}).run()
	d.expectWorking()
	d.expectNoAlarm()
}

func TestPairingCanBeCutOffAtAnyExchange(t *testing.T) {
	t.Parallel()
	const exchanges = 8 // the greeting, a handshake, the key and another handshake
	cases := map[string]func(*door){}
	for at := range int32(exchanges) {
		for what, lose := range map[string]osdpsim.Interceptor{"command": losingCommand, "reply": losingReply} {
			cases[fmt.Sprintf("a new reader, %s %d", what, at+1)] = func(d *door) {
				d.mount(osdpsim.Options{Install: true}).cutPairing(at, lose, false)
			}
			cases[fmt.Sprintf("a change of key, %s %d", what, at+1)] = func(d *door) { d.paired().cutPairing(at, lose, true) }
		}
	}
	together(t, cases)
}

func (d *door) cutPairing(at int32, lose osdpsim.Interceptor, replace bool) {
	ctx, crash := context.WithCancel(d.t.Context())
	defer crash()
	var seen atomic.Int32
	lost := make(chan struct{})
	d.cable(func(command wire.Frame, reader answer) []byte {
		if seen.Add(1)-1 != at {
			return passOn(command, reader)
		}
		defer close(lost)
		defer crash()
		return lose(command, reader)
	})
	// A long timeout keeps retries from shifting the count on a busy machine.
	d.expectError(d.setup("address: 1, key_file: lab.key, reply_within: 1s").Pair(ctx, replace), "canceled")
	<-lost
	if keys, _ := readKeys(d.keyPath()); d.Key() != nil && !slices.Contains(keys, *d.Key()) {
		d.t.Fatal("the reader holds a key that is not on disk")
	}
	d.must(d.pair(d.t.Context(), false))
	d.expectPaired()
}

func TestMoving(t *testing.T) {
	t.Parallel()
	move := func(d *door) (string, error) {
		var out strings.Builder
		u := d.setup("address: 7, baud: 115200, key_file: lab.key")
		u.Out = &out
		err := u.Move(d.t.Context(), 1, 9600)
		return out.String(), err
	}
	says := func(d *door, want string) {
		if got, err := move(d); err != nil || !strings.Contains(got, want) {
			d.t.Errorf("said %q, %v; want %q", got, err, want)
		}
	}
	together(t, map[string]func(*door){
		"a paired reader moves": func(d *door) { says(d.paired(), "moved to address 7, 115200 baud") },
		"a new reader moves, and its answer is garbled": func(d *door) {
			d.mount(osdpsim.Options{}).meddle(wire.CmdSetLine, 1, func(command wire.Frame, reader answer) []byte {
				return passOn(command, reader)[3:]
			})
			says(d, "moved to address 7")
		},
		"it does not move onto another reader": func(d *door) {
			osdpsim.New(d.port, osdpsim.Options{Address: 7})
			says(d.paired(), "nothing was changed")
		},
		"one that will not move is found where it was": func(d *door) {
			d.mount(osdpsim.Options{}).meddle(wire.CmdSetLine, always, replying(wire.RefusedCommand.Message()))
			_, err := move(d)
			d.expectError(err, "stays at address 1, 9600 baud")
		},
	})
}
