package esprfid_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/broker/brokertest"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/driver/esprfid"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/esprfidsim"
	"github.com/keyward-project/keyward/internal/testenv"
)

const ann, ben = decision.Badge("uid:BA839D17"), decision.Badge("uid:94D8FC5F")

func newDevice(t *testing.T, o esprfidsim.Options) *esprfidsim.Device {
	t.Helper()
	o.Topic = "doors/gym"
	d, err := esprfidsim.New(o)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// watch starts a gateway that remembers an IP address, or "".
func watch(t *testing.T, b *brokertest.Broker, settings, remembered string) *drivertest.Watched {
	t.Helper()
	rig := drivertest.NewRig(t)
	rig.Remembered = remembered
	w, _ := rig.Watch(b.Options, esprfid.Driver(), "topic: doors/gym, "+settings, "doors/gym/send")
	return w
}

func TestConformance(t *testing.T) {
	t.Parallel()
	drivertest.Run(t, drivertest.Subject{
		Driver: esprfid.Driver(),
		MQTT: func(t *testing.T, broker mqttlink.Options, _ string) drivertest.Simulated {
			d := newDevice(t, esprfidsim.Options{Broker: broker, Relays: 4})
			s := drivertest.OnBoard(t, broker, d, "topic: doors/gym, relays: 4", "uid:BA839D07", "uid:04AF68DAC85A80", "uid:00000000")
			s.Momentary = 2
			return s
		},
	})
}

func TestConformanceOfVersion13(t *testing.T) {
	t.Parallel()
	drivertest.Run(t, drivertest.Subject{
		Driver:      esprfid.Driver(),
		Unconfirmed: true,
		MQTT: func(t *testing.T, broker mqttlink.Options, _ string) drivertest.Simulated {
			d := newDevice(t, esprfidsim.Options{Broker: broker, Old: true})
			return drivertest.OnBoard(t, broker, d, "topic: doors/gym, version: 1.3", ann, ben, "uid:00000000")
		},
	})
}

func TestSettings(t *testing.T) {
	drivertest.ExpectRefused(t, esprfid.Driver(), map[string]string{
		"":                                        "topic: missing",
		"topic: doors/+":                          "topic: ",
		"topic: a, version: 1.0":                  "use 1.3 or 2.0",
		"topic: a, ip: gym.local":                 "not an IPv4 address",
		"topic: a, ip: '::1'":                     "not an IPv4 address",
		"topic: a, relays: 5":                     "from 1 to 4",
		"topic: a, relays: 2, version: 1.3":       "from 1 to 1",
		"topic: a, heartbeat: 0s":                 "heartbeat: ",
		"topic: a, reader: acr122":                "not a reader",
		"topic: a, format: h10304":                "cannot read h10304",
		"topic: a, format: em4100, reader: pn532": "cannot read em4100",
	})
}

func TestOneCardIsOneBadge(t *testing.T) {
	t.Parallel()
	b := brokertest.Embedded(t)
	for _, c := range []struct {
		settings, uid string
		want          decision.Badge
	}{
		{"", "ba839d07", "uid:BA839D07"},
		{"format: uid-reversed", "079d83ba", "uid:BA839D07"},
		{"format: em4100", "14008ec793", "em4100:0009357203"},
		{"format: em4100, reader: wiegand", "8ec793", "em4100:0009357203"},
		{"format: h10301", "8ec793", "h10301:142:51091"},
		{"format: h10301, version: 1.3", "9357203", "h10301:142:51091"},
		{"format: h10301, reader: rdm6300", "14008ec793", "h10301:142:51091"},
		{"version: 1.3", "ba839d17", "uid:BA839D17"},
		// These have lost a zero, and must not pass for a UID.
		{"version: 1.3", "ba839d7", "raw:28:BA839D7"},
		{"version: 1.3", "ba3d17", "raw:24:BA3D17"},
		{"reader: pn532", "4af68dac85a80", "raw:52:4AF68DAC85A80"},
	} {
		t.Run(c.settings+" "+c.uid, func(t *testing.T) {
			w := watch(t, b, c.settings, "")
			brokertest.Connect(t, b.Options).Say("doors/gym/send", fmt.Sprintf(`{"type":"access","uid":%q}`, c.uid))
			w.ExpectReads(c.want)
		})
	}
}

func TestTheIPAddress(t *testing.T) {
	t.Parallel()
	const never = 1 << 62 // so that only a boot announces the address
	for name, c := range map[string]struct{ settings, remembered, wantError string }{
		"is remembered across a restart": {remembered: "192.0.2.10"},
		"can be set":                     {settings: "ip: 192.0.2.10", remembered: "192.0.2.99"},
		"is not known at first":          {wantError: "set ip"},
		"was stored damaged":             {remembered: "192.0.\x00", wantError: "set ip"},
		"has changed unseen":             {remembered: "192.0.2.99", wantError: "not 192.0.2.99"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := brokertest.Embedded(t)
			witness := brokertest.Connect(t, b.Options, "doors/gym/send")
			d := newDevice(t, esprfidsim.Options{Broker: b.Options, Heartbeat: never})
			drivertest.PowerUp(t, d)
			testenv.Eventually(t, "the boot message to pass", func() bool { return len(witness.Messages()) > 0 })
			err := watch(t, b, c.settings, c.remembered).Unlock(1, 0)
			if opened := len(d.Unlocks()) == 1; opened != (c.wantError == "") || opened != (err == nil) ||
				!strings.Contains(fmt.Sprint(err), c.wantError) {
				t.Errorf("unlocks %v with error %v, want error %q", d.Unlocks(), err, c.wantError)
			}
		})
	}
}

func TestANewIPAddressIsLearnedAndStored(t *testing.T) {
	t.Parallel()
	brokertest.Each(t, func(t *testing.T, b *brokertest.Broker) {
		w := watch(t, b, "", "192.0.2.10")
		d := newDevice(t, esprfidsim.Options{Broker: b.Options, IP: "192.0.2.77"})
		drivertest.PowerUp(t, d)
		w.AwaitOnline()
		if err := w.Unlock(1, 0); err != nil {
			t.Fatal(err)
		}
		if got, want := drivertest.Reports[device.Memory](w), []device.Memory{{Value: "192.0.2.77"}}; !slices.Equal(got, want) {
			t.Errorf("stored %v, want %v", got, want)
		}
	})
}

func TestTheEchoOfACommandAndTheExitButtonAreNoBadges(t *testing.T) {
	t.Parallel()
	brokertest.Each(t, func(t *testing.T, b *brokertest.Broker) {
		d := newDevice(t, esprfidsim.Options{Broker: b.Options, Relays: 2})
		drivertest.PowerUp(t, d)
		w := watch(t, b, "relays: 2", "192.0.2.10")
		if err := w.Unlock(2, 0); err != nil {
			t.Fatal(err)
		}
		d.SetInput(2, true)
		if err := d.Tap(ann); err != nil {
			t.Fatal(err)
		}
		w.ExpectReads(ann)
		if got, want := drivertest.Reports[device.Input](w), []device.Input{{Number: 2, Active: true}, {Number: 2}}; !slices.Equal(got, want) {
			t.Errorf("inputs %v, want %v", got, want)
		}
		if got, want := d.Unlocks(), []sim.Unlock{{Output: 2}, {Output: 1}}; !slices.Equal(got, want) {
			t.Errorf("unlocks %v, want %v", got, want)
		}
		if alarms := drivertest.Reports[device.Alarm](w); alarms != nil {
			t.Errorf("alarms %v, want none", alarms)
		}
	})
}

func TestACardInTheDevicesOwnListIsRecordedWithAnAlarm(t *testing.T) {
	t.Parallel()
	b := brokertest.Embedded(t)
	w := watch(t, b, "", "")
	brokertest.Connect(t, b.Options).Say("doors/gym/send", `{"uid":"ba839d17","username":"Ann","access":"Always","type":"access"}`)
	w.ExpectReads(ann)
	if alarms := drivertest.Reports[device.Alarm](w); len(alarms) != 1 || strings.Contains(alarms[0].Reason, "Ann") {
		t.Errorf("alarms %v, want one that names nobody", alarms)
	}
}

func TestHomeAssistantMode(t *testing.T) {
	t.Parallel()
	brokertest.Each(t, func(t *testing.T, b *brokertest.Broker) {
		brokertest.Retain(t, b.Options, "doors/gym/avty", "online")
		w := watch(t, b, "", "")
		w.AwaitOnline()
		d := brokertest.Dial(t, b.Options, mqttlink.Client{Will: &mqttlink.Message{Topic: "doors/gym/avty", Payload: []byte("offline")}})
		d.AwaitUp()
		d.Say("doors/gym/io/door", "ON")
		d.Say("doors/gym/tag", `{"uid":"ba839d17","username":"Unknown","access":"Denied","time":1700000000,"doorName":"Front"}`)
		w.AwaitInput(1, true)
		w.ExpectReads(ann)
		d.Stop()
		w.AwaitOffline()
	})
}

func TestVersion13IsNotCommandedOnceItHasFallenSilent(t *testing.T) {
	t.Parallel()
	b := brokertest.Embedded(t)
	w := watch(t, b, "version: 1.3, heartbeat: 1s", "192.0.2.10")
	if cause := w.AwaitOffline(); !strings.Contains(cause, `nothing heard on topic "doors/gym"`) {
		t.Errorf("offline because %q", cause)
	}
	if w.Unlock(1, 0) == nil {
		t.Error("Unlock succeeded without a device")
	}
}
