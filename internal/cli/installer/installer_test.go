package installer

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/idreader"
	"github.com/keyward-project/keyward/firmware-protocol/lock8a"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/kerongsim"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/device/sim/lock8asim"
	"github.com/keyward-project/keyward/internal/device/sim/modbussim"
	"github.com/keyward-project/keyward/internal/device/sim/osdpsim"
	"github.com/keyward-project/keyward/internal/device/sim/readersim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/report"
)

func configure(t *testing.T, devices string) *config.Config {
	t.Helper()
	path := filepath.Join(t.TempDir(), "keyward.yaml")
	must.Do(t, os.WriteFile(path, []byte("gateway:\n devices:\n  "+strings.ReplaceAll(devices, "\n", "\n  ")), 0o600))
	cfg, err := config.Load(path)
	must.Do(t, err)
	return cfg
}

// terminal is what a command has printed.
type terminal struct{ testenv.Transcript }

func (t *terminal) await(tb testing.TB, text string) {
	tb.Helper()
	testenv.Eventually(tb, "the output "+text, func() bool { return strings.Contains(t.String(), text) })
}

func TestPortsAreListedOnceByTheirMostStableName(t *testing.T) {
	dev, err := filepath.EvalSymlinks(t.TempDir())
	must.Do(t, err)
	var out strings.Builder
	must.Do(t, ListPorts(&out, dev, &config.Config{}))
	if !strings.Contains(out.String(), "No serial adapter") {
		t.Errorf("without adapters: %s", &out)
	}
	for _, name := range []string{"ttyUSB0", "ttyUSB1", "ttyAMA0", "tty1"} {
		must.Do(t, os.WriteFile(filepath.Join(dev, name), nil, 0o600))
	}
	for link, target := range map[string]string{"by-id/usb-\x1bA": "ttyUSB0", "by-path/1": "ttyUSB0", "by-path/2": "ttyUSB1", "by-id/gone": "ttyUSB9"} {
		link = filepath.Join(dev, "serial", link)
		must.Do(t, os.MkdirAll(filepath.Dir(link), 0o700))
		must.Do(t, os.Symlink("../../"+target, link))
	}
	out.Reset()
	must.Do(t, ListPorts(&out, dev, configure(t, fmt.Sprintf("- {name: hall, driver: rdm6300, port: %q}", dev+"/ttyUSB1"))))
	got := strings.Join(strings.Fields(strings.ReplaceAll(out.String(), dev+"/", "")), " ")
	if want := "PORT NOW AT USED BY serial/by-id/usb-?A ttyUSB0 serial/by-path/2 ttyUSB1 hall ttyAMA0 ttyAMA0"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestProbeFindsEachKindOfDeviceAndUnlocksNothing(t *testing.T) {
	t.Parallel()
	for driver, wire := range map[string]func(*sim.Port) (unlocks func() []sim.Unlock){
		"kerong-cu16": func(p *sim.Port) func() []sim.Unlock { return kerongsim.New(p, 1).Unlocks },
		"lock-8a": func(p *sim.Port) func() []sim.Unlock {
			return lock8asim.New(p, 1, lock8asim.Model{Bitmap: lock8a.Bitmap{Bytes: 3}}).Unlocks
		},
		"modbus-relay": func(p *sim.Port) func() []sim.Unlock { return modbussim.New(p, 1, modbussim.Model{Relays: 8}).Unlocks },
		"osdp":         func(p *sim.Port) func() []sim.Unlock { return osdpsim.New(p, osdpsim.Options{Address: 1}).Unlocks },
		"keyward": func(p *sim.Port) func() []sim.Unlock {
			controller := keywardsim.New(keywardsim.Options{Key: [16]byte{7}, Outputs: 1})
			controller.AttachSerial(p)
			return controller.Unlocks
		},
	} {
		t.Run(driver, func(t *testing.T) {
			t.Parallel()
			port := drivertest.NewPort(t)
			port.SetWiring(sim.Wiring{Echo: true})
			unlocks := wire(port)
			var out strings.Builder
			probe := Probe{Port: port.Name(), LastAddress: 1, Timeout: 20 * time.Millisecond}
			// A loaded machine needs a longer timeout, as a slow adapter does.
			testenv.Eventually(t, "the probe to find something", func() bool {
				found, err := probe.Run(t.Context(), &out, io.Discard)
				must.Do(t, err)
				probe.Timeout *= 2
				return found > 0
			})
			if strings.Count(out.String(), "\n") != 1 || !strings.Contains(out.String(), "driver: "+driver+",") ||
				driver != "keyward" && (!strings.Contains(out.String(), "address: 1}") || !strings.Contains(out.String(), "name: "+driver+"-1,")) {
				t.Errorf("found %s", &out)
			}
			if len(unlocks()) > 0 {
				t.Errorf("the probe unlocked %v", unlocks())
			}
		})
	}
}

func TestProbeOverhearsReadersAndPrintsTheirConfiguration(t *testing.T) {
	t.Parallel()
	for driver, wire := range map[string]func(*sim.Port) *readersim.Reader{
		"rdm6300": readersim.NewRDM6300, "id-12la": readersim.NewID12LA, "el125": readersim.NewEL125, "7941e": readersim.New7941E,
		"line": func(p *sim.Port) *readersim.Reader { return readersim.NewLine(p, idreader.Line{Radix: 10}) },
	} {
		t.Run(driver, func(t *testing.T) {
			t.Parallel()
			port := drivertest.NewPort(t)
			var out, progress terminal
			done := make(chan error, 1)
			go func() {
				_, err := Probe{Port: port.Name(), Timeout: 50 * time.Millisecond, Listen: testenv.Patience}.Run(t.Context(), &out, &progress)
				done <- err
			}()
			progress.await(t, "present a card now")
			must.Do(t, wire(port).Tap("em4100:0009357203"))
			must.Do(t, <-done)
			entry := strings.Replace(out.String(), "}   # add radix and format", ", radix: 10}", 1)
			if got := configure(t, entry).Gateway.Devices; len(got) != 1 || got[0].Driver != driver {
				t.Errorf("found %s", &out)
			}
		})
	}
}

func TestWatchShowsAReadBesideTheNumbersOnTheCard(t *testing.T) {
	t.Parallel()
	for name, watch := range map[string]func(port string) Watch{
		"a configured device": func(string) Watch { return Watch{Devices: []string{"hall"}} },
		"one given by flags": func(port string) Watch {
			return Watch{Driver: "rdm6300", Port: port, Set: map[string]string{"confirm": "true"}}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			port := drivertest.NewPort(t)
			cfg := configure(t, fmt.Sprintf("- {name: hall, driver: rdm6300, port: %q}\n- {name: other, driver: el125, port: absent}", port.Name()))
			ctx, stop := context.WithCancel(t.Context())
			var out terminal
			done := make(chan error, 1)
			go func() { done <- watch(port.Name()).Run(ctx, cfg, &out, slog.New(slog.DiscardHandler)) }()
			out.await(t, "online")
			must.Do(t, readersim.NewRDM6300(port).Tap("em4100:0009357203"))
			out.await(t, "badge em4100:0009357203   printed as 0009357203 or 142,51091")
			stop()
			must.Do(t, <-done)
			if strings.Contains(out.String(), "other") {
				t.Errorf("it also watched another device: %s", &out)
			}
		})
	}
}

func TestWatchHidesPINsAndControlCodesAndRepeatedFaults(t *testing.T) {
	var out strings.Builder
	s := &screen{out: &out}
	for _, r := range []device.Report{
		device.Keypress{Key: '7'}, device.Alarm{Reason: "\x1b[2J"}, device.FaultTimeout, device.FaultTimeout,
		device.Slot{Number: 2, Present: true, Tag: "04A1"}, device.Memory{Value: "x"}, device.Scan{Digits: "48213907"},
	} {
		s.show("d", r, false)
	}
	var got []string
	for line := range strings.Lines(out.String()) {
		got = append(got, strings.TrimSpace(line[len("15:04:05  d"):]))
	}
	want := []string{"typed a digit", "alarm: ?[2J", "fault: no answer in time", "slot 2 shut, key present, tag 04A1", "scanned a code of 8 digits"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestMistakesAreExplained(t *testing.T) {
	cfg := configure(t, "- {name: hall, driver: rdm6300, port: absent}")
	watch := func(w Watch) error { return w.Run(t.Context(), cfg, io.Discard, slog.New(slog.DiscardHandler)) }
	probe := func(p Probe) error {
		p.Timeout = time.Second
		_, err := p.Run(t.Context(), io.Discard, io.Discard)
		return err
	}
	for want, err := range map[string]error{
		`the nearest is "hall"`:       watch(Watch{Devices: []string{"hal"}}),
		"not both":                    watch(Watch{Devices: []string{"hall"}, Driver: "el125"}),
		"driver: is missing":          watch(Watch{Port: "p"}),
		"port: is missing":            watch(Watch{Driver: "el125"}),
		`nearest known key is "baud"`: watch(Watch{Driver: "el125", Port: "p", Set: map[string]string{"bauds": "1"}}),
		"is no serial driver":         probe(Probe{Port: "p", Driver: "tasmota"}),
		"no such port":                probe(Probe{Port: filepath.Join(t.TempDir(), "absent")}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	const noHint = `no device "" is configured`
	if err := watch(Watch{Devices: []string{""}}); err == nil || err.Error() != noHint {
		t.Errorf("got %v, want %q", err, noHint)
	}
}

func TestARemoteSearchPrintsEachThingOnce(t *testing.T) {
	var out, progress strings.Builder
	p := SearchPrinter{Out: &out, Progress: &progress}
	board := []report.FoundDevice{{Name: "osdp-0", Driver: "osdp", Port: "/dev/a", Baud: 9600, Address: new(0)}}
	asking := report.SearchStep{Driver: "osdp", Baud: 9600}
	done := []report.Search{{Port: "/dev/a", Found: board, Done: true}, {Port: "/dev/b", Done: true}}
	for _, searches := range [][]report.Search{{{Port: "/dev/a", Step: asking}}, {{Port: "/dev/a", Step: asking, Found: board}}, done, done} {
		must.Do(t, p.Print(searches))
	}
	if want := `- {name: osdp-0, driver: osdp, port: "/dev/a", baud: 9600, address: 0}` + "\n"; out.String() != want || p.Found != 1 {
		t.Errorf("found %d: %s", p.Found, &out)
	}
	if want := "/dev/a: Asking for osdp at 9600 baud.\n/dev/b: " + nothingFound + "\n"; progress.String() != want {
		t.Errorf("the progress is %q", &progress)
	}
}
