package tasmota_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/broker/brokertest"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/driver/tasmota"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim/tasmotasim"
	"github.com/keyward-project/keyward/internal/testenv"
)

const sensor = "tele/entrance/SENSOR"

func newDevice(t *testing.T, o tasmotasim.Options) *tasmotasim.Device {
	t.Helper()
	o.Topic = "entrance"
	d, err := tasmotasim.New(o)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func watch(t *testing.T, b *brokertest.Broker, settings string) *drivertest.Watched {
	t.Helper()
	w, _ := drivertest.NewRig(t).Watch(b.Options, tasmota.Driver(), "topic: entrance, "+settings, sensor)
	return w
}

func TestConformance(t *testing.T) {
	t.Parallel()
	drivertest.Run(t, drivertest.Subject{
		Driver: tasmota.Driver(),
		MQTT: func(t *testing.T, broker mqttlink.Options, _ string) drivertest.Simulated {
			d := newDevice(t, tasmotasim.Options{Broker: broker, Channels: 8})
			s := drivertest.OnBoard(t, broker, d, "topic: entrance, keypad: true", "uid:BA839D07", "h10301:123:45678", "uid:00000000")
			s.Press = d.Press
			return s
		},
	})
}

func TestSettings(t *testing.T) {
	drivertest.ExpectRefused(t, tasmota.Driver(), map[string]string{
		"":                        "topic: missing",
		"topic: 'a/#'":            "topic: ",
		"topic: tasmotas":         "every Tasmota device",
		"topic: a, format: c1k35": "cannot read c1k35",
	})
}

func TestReaders(t *testing.T) {
	t.Parallel()
	b := brokertest.Embedded(t)
	for name, c := range map[string]struct {
		settings, read string
		want           decision.Badge
		fault          device.Fault
	}{
		"RC522":              {read: `"RC522":{"UID":"BA839D07","Data":"","Type":"MIFARE 1KB"}`, want: "uid:BA839D07"},
		"PN532":              {read: `"PN532":{"UID":"04AF68DAC85A80"}`, want: "uid:04AF68DAC85A80"},
		"RDM6300":            {read: `"RDM6300":{"UID":"008EC793"}`, want: "em4100:0009357203"},
		"RDM6300 as Wiegand": {settings: "format: h10301", read: `"RDM6300":{"UID":"008EC793"}`, want: "h10301:142:51091"},
		"Wiegand":            {read: `"Wiegand":{"UID":9357203,"Size":26}`, want: "h10301:142:51091"},
		"Wiegand in hex":     {read: `"Wiegand":{"UID":"8EC793h","Size":26}`, want: "h10301:142:51091"},
		"Wiegand of 34 bits": {settings: "format: em4100", read: `"Wiegand":{"UID":9357203,"Size":34}`, want: "em4100:0009357203"},
		"another length":     {read: `"Wiegand":{"UID":9357203,"Size":34}`, fault: device.FaultFormat},
		"wrong parity":       {read: `"Wiegand":{"UID":0,"Size":26}`, fault: device.FaultParity},
		"a bare 32-bit UID":  {settings: "format: uid", read: `"Wiegand":{"UID":490851971,"Size":32}`, fault: device.FaultFormat},
		"an id of zeros":     {read: `"RDM6300":{"UID":"00000000"}`, fault: device.FaultZero},
		"a whole PIN":        {settings: "keypad: true", read: `"Wiegand":{"UID":1234,"Size":4}`, fault: device.FaultFormat},
		"an unwanted keypad": {read: `"Wiegand":{"UID":1,"Size":8}`, fault: device.FaultFormat},
	} {
		t.Run(name, func(t *testing.T) {
			w := watch(t, b, c.settings)
			brokertest.Connect(t, b.Options).Say(sensor, fmt.Sprintf(`{"Time":"2021-01-23T13:10:50",%s}`, c.read))
			if c.want != "" {
				w.ExpectReads(c.want)
				return
			}
			w.AwaitFault(c.fault)
			if reads, keys := drivertest.Reports[device.Read](w), drivertest.Reports[device.Keypress](w); reads != nil || keys != nil {
				t.Errorf("got reads %v and keys %v, want none", reads, keys)
			}
		})
	}
}

func TestSetOption19IsAnAlarm(t *testing.T) {
	t.Parallel()
	b := brokertest.Embedded(t)
	w := watch(t, b, "")
	drivertest.PowerUp(t, newDevice(t, tasmotasim.Options{Broker: b.Options, SetOption19: true}))
	testenv.Eventually(t, "an alarm that names the remedy", func() bool {
		alarms := drivertest.Reports[device.Alarm](w)
		return len(alarms) == 1 && strings.Contains(alarms[0].Reason, "SetOption19 0")
	})
}

func TestADoorThatWasOpenAlreadyIsReported(t *testing.T) {
	t.Parallel()
	brokertest.Each(t, func(t *testing.T, b *brokertest.Broker) {
		d := newDevice(t, tasmotasim.Options{Broker: b.Options})
		d.SetInput(1, true)
		cut := drivertest.PowerUp(t, d)
		w := watch(t, b, "")
		w.AwaitInput(1, true)

		cut()
		w.AwaitOffline()
		d.SetInput(1, false)
		drivertest.PowerUp(t, d)
		w.AwaitInput(1, false)
	})
}

func TestTheGatewayEndsAnUnlockWhosePulseWasLost(t *testing.T) {
	t.Parallel()
	b := brokertest.Embedded(t)
	d := newDevice(t, tasmotasim.Options{Broker: b.Options, LosePulseTime: true})
	drivertest.PowerUp(t, d)
	if err := watch(t, b, "").Unlock(1, 100*time.Millisecond); err != nil {
		t.Fatal(err)
	}
	testenv.Eventually(t, "the relay to be off", func() bool { return !d.Powered(1) })
}

func TestARetainedRelayStateConfirmsNothing(t *testing.T) {
	t.Parallel()
	brokertest.Each(t, func(t *testing.T, b *brokertest.Broker) {
		brokertest.Retain(t, b.Options, "stat/entrance/POWER", "ON")
		brokertest.Retain(t, b.Options, "tele/entrance/LWT", "Online")
		w := watch(t, b, "")
		w.AwaitOnline()
		if w.Unlock(1, time.Second) == nil {
			t.Fatal("Unlock succeeded without a device")
		}
		// The retained greeting comes again with the new connection, and is no
		// longer believed.
		sender := brokertest.Connect(t, b.Options)
		testenv.Eventually(t, "the driver to reconnect", func() bool {
			sender.Say(sensor, `{"RC522":{"UID":"?"}}`)
			faults := drivertest.Reports[device.Fault](w)
			return slices.Index(faults, device.FaultTimeout) < len(faults)-1
		})
		if links := drivertest.Reports[device.Link](w); len(links) != 2 || links[1].Online {
			t.Errorf("the link went %v, want online and then offline", links)
		}
	})
}
