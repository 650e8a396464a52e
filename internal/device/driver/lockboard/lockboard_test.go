package lockboard_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/firmware-protocol/lock8a"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/driver/lockboard"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/kerongsim"
	"github.com/keyward-project/keyward/internal/device/sim/lock8asim"
)

type family struct {
	driver device.Driver
	wire   func(port *sim.Port, address int) *sim.Cabinet
}

func families() []family {
	return []family{
		{lockboard.KerongCU16(), kerongsim.New},
		{lockboard.Lock8A(), func(port *sim.Port, address int) *sim.Cabinet {
			return lock8asim.New(port, address, lock8asim.Model{Bitmap: lock8a.Bitmap{Bytes: 3}})
		}},
	}
}

func eachFamily(t *testing.T, test func(*testing.T, family)) {
	t.Helper()
	t.Parallel()
	for _, f := range families() {
		t.Run(f.driver.Name, func(t *testing.T) {
			t.Parallel()
			test(t, f)
		})
	}
}

func TestConformance(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		drivertest.Run(t, drivertest.Subject{Driver: f.driver, Serial: func(_ *testing.T, port *sim.Port, _ string) drivertest.Simulated {
			cabinet := f.wire(port, 2)
			return drivertest.Simulated{
				Settings: "address: 2, poll: 20ms",
				Unlocks:  cabinet.Unlocks,
				SetSlot:  func(s device.Slot) { cabinet.Set(s.Number, sim.Slot{Open: s.Open, Present: s.Present}) },
			}
		}})
	})
}

func expectUnlocks(t *testing.T, cabinet *sim.Cabinet, want ...sim.Unlock) {
	t.Helper()
	if got := cabinet.Unlocks(); !slices.Equal(got, want) {
		t.Errorf("the board unlocked %v, want %v", got, want)
	}
}

func TestBoardsShareABusWithADeadOne(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		rig, port := drivertest.NewRig(t), drivertest.NewPort(t)
		port.SetWiring(sim.Wiring{Echo: true})
		first, third := f.wire(port, 1), f.wire(port, 3)
		var boards []*drivertest.Watched
		for i := range 3 {
			boards = append(boards, rig.AddOn(port, f.driver, fmt.Sprintf("address: %d", i+1)))
		}
		rig.Run()
		if cause := boards[1].AwaitOffline(); !strings.Contains(cause, "no reply from address 2") {
			t.Errorf("the dead board is offline because: %s", cause)
		}
		if err := boards[2].Unlock(5, 0); err != nil {
			t.Fatal(err)
		}
		boards[2].AwaitSlot(device.Slot{Number: 5, Open: true})
		boards[0].AwaitSlot(device.Slot{Number: 5})
		expectUnlocks(t, first)
		expectUnlocks(t, third, sim.Unlock{Output: 5})

		f.wire(port, 2)
		boards[1].AwaitOnline()
	})
}

func TestALatchThatStaysShut(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		rig, port := drivertest.NewRig(t), drivertest.NewPort(t)
		jammed, springless := f.wire(port, 1), f.wire(port, 2)
		jammed.Set(4, sim.Slot{Jammed: true})
		springless.Set(4, sim.Slot{Jammed: true})
		checked := rig.AddOn(port, f.driver, "address: 1, timeout: 2s")
		unchecked := rig.AddOn(port, f.driver, "address: 2, timeout: 2s, check_latch: false")
		rig.Run()
		checked.AwaitOnline()
		if err := checked.Unlock(4, 0); err == nil || !strings.Contains(err.Error(), "lock 4 stayed shut") {
			t.Errorf("a jammed lock gave %v", err)
		}
		expectUnlocks(t, jammed, sim.Unlock{Output: 4})
		if err := unchecked.Unlock(4, 0); err != nil {
			t.Errorf("without check_latch: %v", err)
		}
	})
}

func TestAnUnaskedEventRightBehindAReplyIsRead(t *testing.T) {
	t.Parallel()
	rig, port := drivertest.NewRig(t), drivertest.NewPort(t)
	// Every bitmap says that door 1 is open. Only the event says that it was shut.
	port.Attach(func(p []byte) {
		switch string(p) {
		case "\x80\x01\x01\x33\xB3":
			port.Send([]byte("\x80\x01\x01\x00\x80"))
		case "\x80\x01\x00\x33\xB2":
			port.Send([]byte("\x80\x01\x00\x00\x00\x33\xB2" + "\x82\x01\x01\x11\x93"))
		}
	})
	board := rig.AddOn(port, lockboard.Lock8A(), "slots: 8")
	rig.Run()
	board.AwaitSlot(device.Slot{Number: 1})
}

func TestMakesOf8ABoard(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, settings string
		model          lock8asim.Model
		shut           []int
	}{
		{"a bitmap that looks like the echo of its request", "", lock8asim.Model{Bitmap: lock8a.Bitmap{Bytes: 3}}, []int{2, 5, 6, 8, 9, 10, 13, 14}},
		{
			"four bytes, low first, with inverted locks", "slots: 32, bitmap_bytes: 4, low_first: true, invert: true",
			lock8asim.Model{Bitmap: lock8a.Bitmap{Bytes: 4, LowFirst: true}, Invert: true}, []int{1, 3, 32},
		},
	} {
		for _, echo := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, echo %t", c.name, echo), func(t *testing.T) {
				t.Parallel()
				rig, port := drivertest.NewRig(t), drivertest.NewPort(t)
				port.SetWiring(sim.Wiring{Echo: echo})
				cabinet := lock8asim.New(port, 1, c.model)
				for i := range cabinet.Slots() {
					cabinet.Set(i+1, sim.Slot{Open: !slices.Contains(c.shut, i+1)})
				}
				board := rig.AddOn(port, lockboard.Lock8A(), c.settings)
				rig.Run()
				for i, slot := range cabinet.Slots() {
					board.AwaitSlot(device.Slot{Number: i + 1, Open: slot.Open})
				}
				if err := board.Unlock(c.shut[0], 0); err != nil {
					t.Error(err)
				}
			})
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for _, c := range []struct {
		driver         device.Driver
		settings, want string
	}{
		{lockboard.KerongCU16(), "address: 16", "address: must be from 0 to 15"},
		{lockboard.KerongCU16(), "slots: 17", "slots: must be from 1 to 16"},
		{lockboard.KerongCU16(), "poll: 0s", "poll: must be from 10ms"},
		{lockboard.Lock8A(), "address: 0", "address: must be from 1"},
		{lockboard.Lock8A(), "slots: 32", "set bitmap_bytes"},
	} {
		if _, err := drivertest.Configure(c.driver, "port: p, "+c.settings); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want an error with %q", c.settings, err, c.want)
		}
	}
}
