package web

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// maxDrawnSlots bounds the rows that a cabinet's form can be asked for.
const maxDrawnSlots = 200

// placeForm is the form of a door or a cabinet.
type placeForm struct {
	wiringForm
	// Records are those of the policy that it can be for, and MayAdd says that it can make another.
	Records []string
	MayAdd  bool
}

// NamesNew reports whether the form has nothing to pick from, and only asks for a new record's name.
func (f placeForm) NamesNew() bool { return f.MayAdd && f.Entry == 0 && len(f.Records) == 0 }

func drawDoor(c *call, f wiringForm) (reply, error) {
	f.suggest("reader", f.Free.Readers...)
	if reader := f.values.Get("reader"); reader != "" {
		f.suggest("lock", slices.DeleteFunc(slices.Clone(f.Free.Outputs), func(output string) bool { return !strings.HasPrefix(output, reader+"/") })...)
	}
	return page{"gateway-door", placeForm{f, without(f.Policy.Doors, f.Doors()), c.who.CanEverywhere(authz.Doors, authz.Create)}}, nil
}

func readDoor(_ *call, e *wiringEdit, d config.Door) (config.Door, error) {
	e.nameRecord(&e.policy.Doors, func(name string) admin.Edit {
		return admin.Add(schema.Doors, func(d *decision.Door) { d.Name = name })
	})
	return patchEntry(d, e.form)
}

// cabinetForm has either Boards or Slots. With neither, it first asks how many slots there are.
type cabinetForm struct {
	placeForm
	Boards []control
	Slots  []slotControls
	// OneDoor says that all Slots have the lock and the latch of the first.
	OneDoor bool
}

type slotControls struct {
	Number               int
	Lock, Latch, Present control
}

// drawCabinet draws as many slots as the field "slots" asks for, or else as the cabinet
// has. With none, it offers boards.
func drawCabinet(c *call, f wiringForm) (reply, error) {
	wired := namesOf(f.Others.Cabinets, func(c config.Cabinet) string { return c.Name })
	form := cabinetForm{placeForm: placeForm{f, without(f.Policy.Cabinets, wired), c.who.CanEverywhere(authz.Keys, authz.Create)}}
	f.suggest("name", without(f.Policy.unwired, wired)...)
	f.suggest("reader", f.Free.Readers...)
	f.suggest("boards", f.Free.Boards...)

	if c.values.Has("slots") && f.values.Get("presence") == "none" {
		f.values.Del("presence") // which then follows from the slots' sensors
	}
	locks := f.values["slots.lock"]
	count := len(locks)
	form.OneDoor = count > 1 && len(slices.Compact(slices.Clone(locks))) == 1
	if c.values.Has("slots") {
		if count, form.OneDoor = number[int](c, "slots"), c.checked("one_door"); count > max(maxDrawnSlots, len(locks)) {
			return nil, invalid("the form draws up to %d slots (set more with `keyward gateways configure`)", maxDrawnSlots)
		}
	}
	for i := range count {
		cell := func(key string, parts []string) control {
			return choose("select", key, "", optionsOf(parts), itemAt(f.values[key], i))
		}
		form.Slots = append(form.Slots,
			slotControls{i + 1, cell("slots.lock", f.Free.Outputs), cell("slots.latch", f.Free.Inputs), cell("slots.present", f.Free.Inputs)})
	}
	if boards := f.values["boards"]; count == 0 {
		for i := range max(len(boards), min(len(f.Free.Boards), len(boards)+3)) {
			form.Boards = append(form.Boards, choose("select", "boards", c.T("Lock board %d", i+1), optionsOf(f.Free.Boards), itemAt(boards, i)))
		}
	}
	return page{"gateway-cabinet", form}, c.err
}

// itemAt is empty beyond the end of the list.
func itemAt(list []string, i int) string {
	return cmp.Or(list[min(i, len(list)):min(i+1, len(list))]...)
}

func readCabinet(c *call, e *wiringEdit, was config.Cabinet) (config.Cabinet, error) {
	e.nameRecord(&e.policy.Cabinets, admin.CheckNewCabinet)
	if c.checked("one_door") {
		hooks := len(e.form["slots.present"])
		for hooks > 1 && e.form["slots.present"][hooks-1] == "" {
			hooks--
		}
		for _, key := range []string{"slots.lock", "slots.latch"} {
			e.form[key] = slices.Repeat([]string{e.form.Get(key)}, hooks)
		}
	}
	cabinet, err := patchEntry(was, e.form)
	if err != nil {
		return cabinet, err
	}
	if name := cabinet.Name; name != was.Name && name != "" && !slices.Contains(e.policy.Cabinets, name) {
		return cabinet, errNameGone(name)
	}
	if cabinet.Presence == "" && !sensesKeys(e.hardware, cabinet) {
		cabinet.Presence = "none"
	}
	return cabinet, nil
}

// sensesKeys reports whether any slot of a cabinet can tell that its key is in.
func sensesKeys(h *config.Hardware, c config.Cabinet) bool {
	return slices.ContainsFunc(c.Slots, func(s config.Slot) bool { return s.Present.IsSet() }) ||
		slices.ContainsFunc(h.Devices, func(d config.Device) bool { return slices.Contains(c.Boards, d.Name) && d.Settings.Describe().Presence })
}
