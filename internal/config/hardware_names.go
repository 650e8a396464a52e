package config

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/sync/report"
)

// Entry identifies the door in a [report.Binding].
func (d *Door) Entry() string { return "door " + d.Lock.String() }

// Entry identifies the cabinet in a [report.Binding].
func (c *Cabinet) Entry() string { return "cabinet " + c.Name }

// Entry identifies the lockdown in a [report.Binding].
func (l *Lockdown) Entry() string { return "lockdown " + l.Input.String() }

// nameField is a field that names a record of the policy.
type nameField struct {
	report.Binding
	field *string
}

func (h *Hardware) nameFields() (all []nameField) {
	add := func(entry, setting string, kind decision.Kind, field *string) {
		if *field != "" {
			all = append(all, nameField{report.Binding{Entry: entry, Setting: setting, Kind: kind, Name: *field}, field})
		}
	}
	addPINRule := func(entry string, rule *PINRule) {
		add(entry, binding.PINDuring, decision.KindSchedule, &rule.PINDuring)
		add(entry, binding.PINOutside, decision.KindSchedule, &rule.PINOutside)
	}
	for i := range h.Doors {
		d := &h.Doors[i]
		add(d.Entry(), binding.DoorName, decision.KindDoor, &d.Name)
		add(d.Entry(), binding.UnlockSchedule, decision.KindSchedule, &d.UnlockSchedule)
		for j := range d.KeysStay {
			add(d.Entry(), binding.KeysStay, decision.KindKeyGroup, &d.KeysStay[j])
		}
		addPINRule(d.Entry(), &d.PINRule)
	}
	for i := range h.Cabinets {
		c := &h.Cabinets[i]
		addPINRule(c.Entry(), &c.PINRule)
	}
	for i := range h.Lockdowns {
		l := &h.Lockdowns[i]
		add(l.Entry(), binding.DoorGroup, decision.KindDoorGroup, &l.DoorGroup)
	}
	return all
}

// Names lists every name that stands for a record of the policy, bound to none.
func (h *Hardware) Names() (names []report.Binding) {
	for _, f := range h.nameFields() {
		names = append(names, f.Binding)
	}
	return names
}

// FollowRenames writes each record's present name in place of the one that is bound to
// it. It returns the bindings of [Hardware.Names] as they are then.
func (h *Hardware) FollowRenames(bindings []report.Binding) []report.Binding {
	followed := binding.Pin(h.Names(), bindings)
	doors := map[string]string{}
	for i, f := range h.nameFields() {
		if current := followed[i].Current; current != "" {
			if *f.field = current; f.Kind == decision.KindDoor {
				doors[f.Name] = current
			}
		}
	}
	rename := func(names []string) {
		for i, name := range names {
			if current, ok := doors[name]; ok {
				names[i] = current
			}
		}
	}
	for _, interlock := range h.Interlocks {
		rename(interlock.Doors)
	}
	for _, fire := range h.Fire {
		rename(fire.Doors)
	}
	for i, name := range h.Names() {
		followed[i].Entry, followed[i].Name = name.Entry, name.Name
	}
	return followed
}
