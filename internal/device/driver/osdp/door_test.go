package osdp

import (
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/osdpsim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/reader"
)

const ann, bob decision.Badge = "h10301:123:45678", "h10301:31:337"

// answer is how an [osdpsim.Interceptor] reaches the reader.
type answer = func(wire.Frame) wire.Frame

// door is a simulated reader at address 1 with the driver in front of it.
type door struct {
	*osdpsim.Reader
	*drivertest.Watched
	t    *testing.T
	rig  *drivertest.Rig
	port *sim.Port

	mu   sync.Mutex // guards sent
	sent []wire.Frame
}

// together runs cases that mostly wait, all at once however few cores there are.
func together(t *testing.T, cases map[string]func(*door)) {
	t.Helper()
	var all sync.WaitGroup
	for name, run := range cases {
		all.Go(func() {
			t.Run(name, func(t *testing.T) {
				run(&door{t: t, rig: drivertest.NewRig(t), port: drivertest.NewPort(t)})
			})
		})
	}
	all.Wait()
}

func newKeyFile(t *testing.T, dir, name string) *wire.Key {
	t.Helper()
	key, err := osdpsim.NewKeyFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func (d *door) keyFile(name string) *wire.Key { return newKeyFile(d.t, d.rig.Dir, name) }

func (d *door) mount(o osdpsim.Options) *door {
	o.Address, o.Format = 1, reader.H10301
	d.Reader = osdpsim.New(d.port, o)
	d.cable(passOn)
	return d
}

func (d *door) paired() *door { return d.mount(osdpsim.Options{Key: d.keyFile("lab.key")}) }

func (d *door) start(driver device.Driver, settings string) {
	d.Watched = d.rig.AddOn(d.port, driver, "address: 1, format: h10301, "+settings)
	d.rig.Run()
}

func (d *door) run() { d.start(Driver(), "key_file: lab.key") }

// online starts the driver, and waits for the end of its start-up.
func (d *door) online() {
	d.t.Helper()
	d.run()
	d.awaitLight(wire.Red)
}

func (d *door) awaitLight(want wire.Colour) {
	d.t.Helper()
	testenv.Eventually(d.t, "the light to change", func() bool { return d.Light() == want })
}

func passOn(command wire.Frame, reader answer) []byte { return reader(command).Append(nil) }

// cable puts f between the driver and the reader, and notes every command.
func (d *door) cable(f osdpsim.Interceptor) {
	d.Intercept(func(command wire.Frame, reader answer) []byte {
		d.mu.Lock()
		d.sent = append(d.sent, command)
		d.mu.Unlock()
		return f(command, reader)
	})
}

// meddle gives the next n commands with this code to f, and passes on the rest.
func (d *door) meddle(code wire.Code, n int, f osdpsim.Interceptor) {
	d.cable(func(command wire.Frame, reader answer) []byte {
		if command.Code != code || n == 0 {
			return passOn(command, reader)
		}
		n--
		return f(command, reader)
	})
}

const always = -1

// replying answers in the reader's place, in plain text.
func replying(m wire.Message) osdpsim.Interceptor {
	return func(command wire.Frame, _ answer) []byte {
		return wire.Frame{Address: 1, Reply: true, Sequence: command.Sequence, Message: m}.Append(nil)
	}
}

func replyingAtZero(m wire.Message) osdpsim.Interceptor {
	return func(_ wire.Frame, reader answer) []byte { return replying(m)(wire.Frame{}, reader) }
}

func altering(alter func(*wire.Frame)) osdpsim.Interceptor {
	return func(command wire.Frame, reader answer) []byte {
		reply := reader(command)
		reply.Data, reply.Security = slices.Clone(reply.Data), slices.Clone(reply.Security)
		alter(&reply)
		return reply.Append(nil)
	}
}

func losingCommand(wire.Frame, answer) []byte { return nil }

func losingReply(command wire.Frame, reader answer) []byte {
	reader(command)
	return nil
}

// commands returns the commands so far that have one of these codes, or all.
func (d *door) commands(codes ...wire.Code) []wire.Frame {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(d.sent), func(f wire.Frame) bool {
		return len(codes) > 0 && !slices.Contains(codes, f.Code)
	})
}

func (d *door) awaitCommands(code wire.Code, n int) []wire.Frame {
	d.t.Helper()
	testenv.Eventually(d.t, "more commands", func() bool { return len(d.commands(code)) >= n })
	return d.commands(code)
}

func (d *door) must(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

func (d *door) expectError(err error, text string) {
	d.t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		d.t.Fatalf("error = %v, want %q", err, text)
	}
}

// expectWorking also requires that nothing was read or unlocked before.
func (d *door) expectWorking() {
	d.t.Helper()
	d.AwaitOnline()
	d.must(d.Unlock(2, time.Second))
	d.must(d.Tap(bob))
	d.ExpectReads(bob)
	if got := d.Unlocks(); !slices.Equal(got, []sim.Unlock{{Output: 2, For: time.Second}}) {
		d.t.Errorf("the reader unlocked %v", got)
	}
}

func (d *door) expectAlarm(text string) {
	d.t.Helper()
	testenv.Eventually(d.t, "an alarm", func() bool { return len(drivertest.Reports[device.Alarm](d.Watched)) > 0 })
	if got := drivertest.Reports[device.Alarm](d.Watched)[0].Reason; !strings.Contains(got, text) {
		d.t.Errorf("the alarm says %q, want %q", got, text)
	}
}

func (d *door) expectNoAlarm() {
	d.t.Helper()
	if alarms := drivertest.Reports[device.Alarm](d.Watched); len(alarms) > 0 {
		d.t.Errorf("raised %v", alarms)
	}
}

func (d *door) expectIdentical(frames []wire.Frame) {
	d.t.Helper()
	for _, f := range frames {
		if !slices.Equal(f.Append(nil), frames[0].Append(nil)) {
			d.t.Fatalf("%+v was repeated as %+v", frames[0], f)
		}
	}
}
