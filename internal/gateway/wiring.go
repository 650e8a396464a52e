package gateway

import (
	"slices"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/reader"
)

// wiring says what each device is for. A reload replaces it whole.
type wiring struct {
	*config.Gateway
	describe map[string]device.Description
	// readers, keypads and scanners are by the name of the device. A scanner is
	// any device that might scan a code there, wanted or not.
	readers, keypads, scanners map[string]*accessPoint
	inputs                     map[config.Point]inputUse
	doors                      map[string]*config.Door
	cabinets                   map[string]*cabinetWiring
	// boards are by the name of the device.
	boards map[string]board
}

// accessPoint is a place where people badge: one side of a door, or a cabinet.
type accessPoint struct {
	reader string
	// entry is that of the door or cabinet, in a binding.
	entry   string
	pin     config.PINRule
	door    string
	side    reader.Side
	cabinet string
	// codes says that it takes codes, and scanner names a device for those alone.
	codes   bool
	scanner string
}

// inputUse is what an input serves. purpose tells one use from another.
type inputUse struct {
	purpose string
	react   func(t *turn, active bool)
}

type cabinetWiring struct {
	*config.Cabinet
	// slots are the outputs of slot 1, 2 and so on.
	slots []config.Point
	// parts has an entry for each slot, unless the cabinet has boards.
	parts []slotParts
}

// board is a device's share of a cabinet's slots.
type board struct {
	cabinet     string
	first, last int
}

func newWiring(c *config.Gateway) *wiring {
	w := &wiring{
		Gateway:  c,
		describe: map[string]device.Description{},
		readers:  map[string]*accessPoint{},
		keypads:  map[string]*accessPoint{},
		scanners: map[string]*accessPoint{},
		inputs:   map[config.Point]inputUse{},
		doors:    map[string]*config.Door{},
		cabinets: map[string]*cabinetWiring{},
		boards:   map[string]board{},
	}
	for _, d := range c.Devices {
		w.describe[d.Name] = d.Settings.Describe()
	}
	for i := range c.Doors {
		w.addDoor(&c.Doors[i])
	}
	for i := range c.Cabinets {
		w.addCabinet(&c.Cabinets[i])
	}
	for _, f := range c.Fire {
		w.inputs[f.Input] = inputUse{"fire", func(t *turn, active bool) { t.fireInput(f, active) }}
	}
	for _, l := range c.Lockdowns {
		w.inputs[l.Input] = inputUse{"lockdown of " + l.DoorGroup, func(t *turn, active bool) { t.lockdownInput(l, active) }}
		w.inputs[l.Lift] = inputUse{"lift of " + l.DoorGroup, func(t *turn, active bool) { t.liftInput(l, active) }}
	}
	return w
}

func (w *wiring) addAccessPoint(p *accessPoint) {
	w.readers[p.reader], w.keypads[p.pin.Keypad] = p, p
	w.scanners[p.reader], w.scanners[p.scanner] = p, p
}

func (w *wiring) addDoor(d *config.Door) {
	w.doors[d.Name] = d
	w.addAccessPoint(&accessPoint{reader: d.Reader, entry: doorEntry(d), pin: d.PINRule, door: d.Name, side: reader.Entry, codes: d.Codes, scanner: d.Scanner})
	exit := &accessPoint{reader: d.ExitReader, door: d.Name, side: reader.Exit, codes: d.Codes}
	if _, taken := w.keypads[d.ExitReader]; d.Codes && !taken {
		exit.pin.Keypad = d.ExitReader // Whoever came in with a code must be able to leave with it.
	}
	w.addAccessPoint(exit)
	w.inputs[d.Contact] = inputUse{"contact of " + d.Name, func(t *turn, active bool) { t.contactInput(d.Name, active) }}
	w.inputs[d.ExitButton] = inputUse{"exit button of " + d.Name, func(t *turn, active bool) {
		if active {
			t.applyDoors(t.doors.ExitButton(t.now, d.Name))
		}
	}}
}

func (w *wiring) addCabinet(c *config.Cabinet) {
	wired := &cabinetWiring{Cabinet: c}
	for _, name := range c.Boards {
		count := w.describe[name].Slots
		w.boards[name] = board{cabinet: c.Name, first: len(wired.slots) + 1, last: len(wired.slots) + count}
		for n := 1; n <= count; n++ {
			wired.slots = append(wired.slots, config.Point{Device: name, Number: n})
		}
	}
	w.addSlots(wired)
	w.cabinets[c.Name] = wired
	w.addAccessPoint(&accessPoint{reader: c.Reader, entry: cabinetEntry(c), pin: c.PINRule, cabinet: c.Name, codes: c.Codes, scanner: c.Scanner})
}

// needsHoldings reports whether anything here depends on who holds which key, or on
// the uses of codes, which come with that.
func (w *wiring) needsHoldings() bool {
	return len(w.Cabinets) > 0 || slices.ContainsFunc(w.Doors, func(d config.Door) bool { return d.LeavingWithKey != "" || d.Codes })
}

// doorLayout describes the configured doors to their state machine.
func (w *wiring) doorLayout() reader.Layout {
	var layout reader.Layout
	for _, d := range w.Doors {
		layout.Doors = append(layout.Doors, reader.Door{
			Name: d.Name, Contact: d.Contact.IsSet(), ExitButton: d.ExitButton.IsSet(), FreeExit: d.FreeExit,
			Relocks:   w.describe[d.Lock.Device].Timed,
			UnlockFor: d.UnlockFor, ExtraUnlockFor: d.ExtraUnlockFor, HeldAfter: d.HeldAfter,
			UnlockSchedule: d.UnlockSchedule, FirstPerson: d.FirstPerson,
			Inside: d.Inside, Outside: d.Outside, LeavingWithKey: d.LeavingWithKey, KeysStay: d.KeysStay,
		})
	}
	for _, a := range w.Areas {
		layout.Areas = append(layout.Areas, reader.Area{Name: a.Name, AntiPassback: a.AntiPassback, ForgetAfter: a.ForgetAfter})
	}
	for _, i := range w.Interlocks {
		layout.Interlocks = append(layout.Interlocks, i.Doors)
	}
	return layout
}

// cabinetLayout describes the configured cabinets to their state machine.
func (w *wiring) cabinetLayout() []cabinet.Config {
	var layout []cabinet.Config
	for _, c := range w.Cabinets {
		layout = append(layout, cabinet.Config{
			Name: c.Name, Slots: len(w.cabinets[c.Name].slots), Locks: cabinet.LocksOf(w.cabinets[c.Name].slots),
			Presence: cabinet.Presence(c.Presence), Choose: cabinet.Choose(c.Choose), AnySlot: c.AnySlot,
			ReleaseFor: c.ReleaseFor, HeldAfter: c.HeldAfter, ChooseWithin: c.ChooseWithin, ApproveWithin: c.ApproveWithin,
			RequestFor: c.RequestFor,
		})
	}
	return layout
}
