package keyward

import (
	"strings"
	"testing"
	"time"

	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

var _ interface {
	device.Unlocker
	device.Relocker
	device.Signaller
	device.Display
	device.SlotLights
} = (*controller)(nil)

func TestAKeyIsFollowedFromSlotToSlot(t *testing.T) {
	onWire(t, cabinetOptions(), func(t *testing.T, w *wire) {
		must.Do(t, w.cabinet.Put(1, "04a1b2c3"))
		must.Do(t, w.Unlock(t.Context(), 1, unlockFor))
		w.pass(0)
		must.Do(t, w.cabinet.Put(7, w.cabinet.Take(1)))
		w.cabinet.Shut(1)
		expect(t, "changes", reported[device.Slot](w)[w.settings.Slots:],
			device.Slot{Number: 1, Present: true, Tag: "04A1B2C3"},
			device.Slot{Number: 1, Open: true, Present: true, Tag: "04A1B2C3"},
			device.Slot{Number: 1, Open: true},
			device.Slot{Number: 7, Present: true, Tag: "04A1B2C3"},
			device.Slot{Number: 1})
	})
}

func TestALostChangeIsMadeGood(t *testing.T) {
	for name, alsoLose := range map[string]func(*wire){
		"by a query": func(*wire) {},
		"when the query is lost too": func(w *wire) {
			w.pass(protocol.Interval)
			w.toDevice.withhold(func() { w.pass(protocol.Interval) })
		},
	} {
		t.Run(name, func(t *testing.T) {
			onWire(t, cabinetOptions(), func(t *testing.T, w *wire) {
				w.toGateway.withhold(func() {
					must.Do(t, w.cabinet.Put(3, "AB"))
					w.cabinet.SetTamper(true)
				})
				alsoLose(w)
				w.pass(2 * protocol.Interval)
				expect(t, "slots", w.slots(), w.cabinet.Slots()...)
				expect(t, "tamper", reported[device.Tamper](w), device.Tamper{Active: true})
				expect(t, "online", w.online(), true)
			})
		})
	}
}

func TestARebootedControllerIsBackWithinFiveSeconds(t *testing.T) {
	onWire(t, cabinetOptions(), func(t *testing.T, w *wire) {
		must.Do(t, w.Unlock(t.Context(), 41, time.Hour))
		w.cabinet.Reboot()
		if w.cabinet.Powered(41) || w.cabinet.Tap(first) == nil {
			t.Error("the reboot left a lock powered, or a session")
		}
		must.Do(t, w.cabinet.Put(40, "CD"))
		w.pass(5 * time.Second)
		expect(t, "online", w.online(), true, false, true)
		expect(t, "slots", w.slots(), w.cabinet.Slots()...)
		expect(t, "badges", w.badges())
	})
}

func TestTheControllerEndsAnUnlockWithoutTheGateway(t *testing.T) {
	onWire(t, cabinetOptions(), func(t *testing.T, w *wire) {
		must.Do(t, w.Unlock(t.Context(), 41, unlockFor))
		w.toDevice.withhold(func() {
			w.pass(unlockFor - time.Millisecond)
			before := w.cabinet.Powered(41)
			w.pass(time.Millisecond)
			expect(t, "powered before and at the end", []bool{before, w.cabinet.Powered(41)}, true, false)
		})
	})
}

func TestRelockEndsAnUnlock(t *testing.T) {
	onWire(t, cabinetOptions(), func(t *testing.T, w *wire) {
		must.Do(t, w.Unlock(t.Context(), 41, time.Hour))
		must.Do(t, w.Relock(t.Context(), 41))
		if w.cabinet.Powered(41) {
			t.Error("the lock is still powered")
		}
	})
}

func TestSignalsLightsAndText(t *testing.T) {
	onWire(t, cabinetOptions(), func(t *testing.T, w *wire) {
		for _, s := range []device.Signal{device.SignalGranted, device.SignalDenied, device.SignalWaiting, device.SignalAlarm} {
			must.Do(t, w.Signal(t.Context(), s))
		}
		expect(t, "signals", w.cabinet.Signals(), protocol.SignalGranted, protocol.SignalDenied, protocol.SignalWaiting, protocol.SignalAlarm)

		must.Do(t, w.Light(t.Context(), []int{40, 1, 9}, time.Second))
		expect(t, "lights", w.cabinet.Lit(), 1, 9, 40)

		for text, want := range map[string]string{
			"Zoë\nSlot 3":                  "Zoë\nSlot 3",
			"\x1b[2Ja\xff":                 " [2Ja\uFFFD",
			"x" + strings.Repeat("é", 100): "x" + strings.Repeat("é", 63),
		} {
			must.Do(t, w.Show(t.Context(), text, time.Second))
			expect(t, "text", []string{w.cabinet.Text()}, want)
		}

		w.pass(time.Second)
		expect(t, "lights afterwards", w.cabinet.Lit())
		expect(t, "text afterwards", []string{w.cabinet.Text()}, "")
	})
}

func TestAControllerMayLackADisplay(t *testing.T) {
	options := cabinetOptions()
	options.Without = protocol.FeatureDisplay
	onWire(t, options, func(t *testing.T, w *wire) {
		expect(t, "packets", []int{len(w.toDevice.withhold(func() { must.Do(t, w.Show(t.Context(), "Hello", time.Second)) }))}, 0)
	})
}

func TestAControllerSmallerThanConfiguredStaysOffline(t *testing.T) {
	options := cabinetOptions()
	options.Slots = 8
	onWire(t, options, func(t *testing.T, w *wire) {
		must.Do(t, w.cabinet.Tap(first))
		w.pass(10 * time.Second)
		if links := reported[device.Link](w); len(links) != 1 || !strings.Contains(links[0].Cause, "has slots: 8") {
			t.Errorf("got %+v", links)
		}
		expect(t, "badges", w.badges())
	})
}

func TestSlotsAndInputsThatAreNotConfiguredAreIgnored(t *testing.T) {
	options := cabinetOptions()
	options.Slots, options.Inputs = 255, 255
	onWire(t, options, func(t *testing.T, w *wire) {
		expect(t, "slots and inputs", []int{len(reported[device.Slot](w)), len(reported[device.Input](w))}, 40, 2)
	})
}

func TestWhatComesOverWiegand(t *testing.T) {
	onWire(t, cabinetOptions(), func(t *testing.T, w *wire) {
		must.Do(t, w.cabinet.Report(
			protocol.Badge{Bits: 26, Data: []byte{0x3D, 0xD9, 0x37, 0x40}},
			protocol.Badge{Bits: 34, Data: []byte{1, 2, 3, 4, 0}},
			protocol.Badge{Bits: 4, Data: []byte{0x70}},
			protocol.Badge{Bits: 26, Data: []byte{0xBD, 0xD9, 0x37, 0x40}}))
		expect(t, "faults", reported[device.Fault](w), device.FaultParity, device.FaultFormat)
		expect(t, "keys", reported[device.Keypress](w), device.Keypress{Key: '7'})
		expect(t, "reads", reported[device.Read](w), device.Read{Badge: first, Raw: "26:BDD93740"})
	})
}

func TestACardHeldForAMinuteIsOneRead(t *testing.T) {
	onWire(t, cabinetOptions(), func(t *testing.T, w *wire) {
		for range 240 {
			must.Do(t, w.cabinet.Tap(first))
			w.pass(250 * time.Millisecond)
		}
		expect(t, "badges", w.badges(), first)
	})
}
