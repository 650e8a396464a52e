package idreader_test

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	codec "github.com/keyward-project/keyward/firmware-protocol/idreader"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/driver/idreader"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/readersim"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	em4100 := [2]decision.Badge{"em4100:0009357203", "em4100:0033751555"}
	uids := [2]decision.Badge{"uid:1EA68600", "uid:02030203"}
	newLine := func(port *sim.Port) *readersim.Reader {
		return readersim.NewLine(port, codec.Line{Radix: 10, Reversed: true})
	}
	for _, c := range []struct {
		driver   device.Driver
		reader   func(*sim.Port) *readersim.Reader
		settings string
		badges   [2]decision.Badge
	}{
		{idreader.RDM6300(), readersim.NewRDM6300, "", em4100},
		{idreader.ID12LA(), readersim.NewID12LA, "", em4100},
		{idreader.EL125(), readersim.NewEL125, "", em4100},
		{idreader.Gwiot7941E(), readersim.New7941E, "format: uid", uids},
		{idreader.Line(), newLine, "format: uid, radix: 10, byte_order: reversed", uids},
	} {
		t.Run(c.driver.Name, func(t *testing.T) {
			t.Parallel()
			drivertest.Run(t, drivertest.Subject{Driver: c.driver, Serial: func(_ *testing.T, port *sim.Port, _ string) drivertest.Simulated {
				reader := c.reader(port)
				return drivertest.Simulated{Settings: c.settings, Badges: c.badges, Tap: reader.Tap, TapZero: reader.TapZero}
			}})
		})
	}
}

func TestWhatAnRDM6300Sends(t *testing.T) {
	t.Parallel()
	const card, invented = "\x0214008EC793CE\x03", "\x02C00C000000CC\x03"
	for _, c := range []struct {
		name, settings, sent string
		want                 decision.Badge
		fault                device.Fault
	}{
		{"a card is read from a single frame", "", card, "em4100:0009357203", ""},
		{"it can be the badge that Wiegand 26 gives", "format: h10301", card, "h10301:142:51091", ""},
		{"a wrong check is counted", "", "\x0214008EC794CE\x03" + card, "em4100:0009357203", device.FaultCheck},
		{"a frame cut short does not spoil the next", "", card[:6] + card, "em4100:0009357203", device.FaultNoise},
		{"confirm drops a card that noise invented", "confirm: true", invented + card + card, "em4100:0009357203", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			rig, port := drivertest.NewRig(t), drivertest.NewPort(t)
			reader := rig.AddOn(port, idreader.RDM6300(), c.settings)
			rig.Run()
			reader.AwaitOnline()
			port.Send([]byte(c.sent))
			reader.ExpectReads(c.want)
			if c.fault != "" {
				reader.AwaitFault(c.fault)
			}
		})
	}
}

func TestAnUnpluggedPortLeavesAnotherWorking(t *testing.T) {
	t.Parallel()
	const card decision.Badge = "em4100:0009357203"
	rig, loose, sound := drivertest.NewRig(t), drivertest.NewPort(t), drivertest.NewPort(t)
	lost, kept := rig.AddOn(loose, idreader.RDM6300(), ""), rig.AddOn(sound, idreader.RDM6300(), "")
	rig.Run()
	lost.AwaitOnline()
	kept.AwaitOnline()
	if err := loose.Unplug(); err != nil {
		t.Fatal(err)
	}
	lost.AwaitOffline()
	if err := readersim.NewRDM6300(sound).Tap(card); err != nil {
		t.Fatal(err)
	}
	kept.ExpectReads(card)
	if links := drivertest.Reports[device.Link](kept); len(links) != 1 {
		t.Errorf("the other reader's link went %v", links)
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for settings, want := range map[string]string{
		"radix: 10":                              "port",
		"port: p":                                "radix",
		"port: p, radix: 16, byte_order: little": "byte_order",
		"port: p, radix: 16, format: c1k48":      "cannot see c1k48",
		"port: p, radix: 16, repeat_gap: 0s":     "repeat_gap",
		"port: p, radix: 16, id_bytes: -1":       "id_bytes",
	} {
		if _, err := drivertest.Configure(idreader.Line(), settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", settings, err, want)
		}
	}
}
