// Package binding ties the names in a gateway's configuration to records of the
// policy. A name is resolved once, and keeps its record through renames until
// the name in its entry changes.
//
// The gateway runs these functions on what it has stored, and the server on what
// the gateway has reported, so a preview says what the gateway will do.
package binding

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/sync/report"
)

// The settings that name a record. They are stored and reported.
const (
	DoorName       = "name"
	UnlockSchedule = "unlock_schedule"
	PINDuring      = "pin_during"
	PINOutside     = "pin_outside"
	KeysStay       = "keys_stay"
	DoorGroup      = "door_group"
)

// effect says what happens while the name in a setting stands for no record.
func effect(setting string) locale.Phrase {
	switch setting {
	case DoorName:
		return locale.T("no badge or schedule opens it")
	case UnlockSchedule:
		return locale.T("it unlocks no door")
	case KeysStay:
		return locale.T("every key must stay")
	case DoorGroup:
		return locale.T("its lockdown covers the whole gateway")
	default:
		return locale.T("a PIN is always needed")
	}
}

// Carry returns the configured names, each with the record that it had before.
// It recognises an entry by its wiring or, if that is new and has replaced
// another, by its name. Names that have changed are left for [Follow].
func Carry(before, configured []report.Binding) []report.Binding {
	was, is := byEntry(before), byEntry(configured)
	carried := slices.Clone(configured)
	for i, b := range carried {
		candidates, known := was[b.Entry]
		if !known {
			candidates = slices.DeleteFunc(slices.Clone(before), func(old report.Binding) bool { return is[old.Entry] != nil })
		}
		for _, old := range candidates {
			if old.Setting == b.Setting && old.Name == b.Name {
				carried[i], carried[i].Entry = old, b.Entry
				break
			}
			if known && old.Setting == b.Setting && b.Setting != KeysStay {
				carried[i].Former = old.Record()
			}
		}
	}
	return carried
}

func byEntry(bindings []report.Binding) map[string][]report.Binding {
	entries := map[string][]report.Binding{}
	for _, b := range bindings {
		entries[b.Entry] = append(entries[b.Entry], b)
	}
	return entries
}

// Follow returns the bindings as they stand once one policy has replaced another.
func Follow(bindings []report.Binding, before, after *decision.Engine) []report.Binding {
	followed := slices.Clone(bindings)
	taken := map[int64]bool{} // the doors that have an entry
	for i := range followed {
		b := &followed[i]
		if name, _ := nameOf(after, b.Kind, b.Former); name == b.Name {
			// The file was following a rename that had not reached the gateway.
			b.ID = b.Former
		}
		if name, exists := nameOf(after, b.Kind, b.ID); exists {
			b.Current, b.DeletedAfter = name, 0
			taken[b.ID] = taken[b.ID] || b.Kind == decision.KindDoor
		} else if b.Record() != 0 {
			b.DeletedAfter = max(b.ID, highestID(before, b.Kind))
		}
	}
	for i := range followed {
		b := &followed[i]
		if id := idOf(after, b.Kind, b.Name); b.Record() == 0 && id > b.DeletedAfter && (b.Kind != decision.KindDoor || !taken[id]) {
			b.ID, b.Current, b.DeletedAfter = id, b.Name, 0
		}
	}
	return followed
}

// Restore is [Follow] for a policy that does not descend from the last one, as
// after a restore from a backup. An id may then be another record's, so it is
// kept only if the name agrees.
func Restore(bindings []report.Binding, policy *decision.Engine) []report.Binding {
	restored := slices.Clone(bindings)
	for i := range restored {
		b := &restored[i]
		if name, exists := nameOf(policy, b.Kind, b.ID); !exists || name != b.Current && name != b.Name {
			b.ID = idOf(policy, b.Kind, b.Current)
		}
		b.Current, b.DeletedAfter, b.Former = "", 0, 0
	}
	return Follow(restored, policy, policy)
}
