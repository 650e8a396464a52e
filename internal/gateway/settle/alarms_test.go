package settle_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/gateway/settle"
	"github.com/keyward-project/keyward/sync/event"
)

func TestRepeatsFoldIntoOneAlarm(t *testing.T) {
	slot := func(t event.Type, number int, alarm bool) event.Event {
		return event.Event{Type: t, Cabinet: "Office", Slot: number, Alarm: alarm}
	}
	events := map[rune]event.Event{
		'F': slot("slot.forced", 1, true), 'f': slot("slot.closed", 1, false), 'G': slot("slot.forced", 2, true), 'u': slot(event.KeyTaken, 1, false),
		'D': {Type: event.DoorForced, Door: "Lab", Alarm: true}, 'd': {Type: "door.closed", Door: "Lab"},
		'T': {Type: event.DeviceTamper, Device: "lab", Alarm: true}, 't': {Type: "device.restored", Device: "lab"},
		'M': {Type: event.KeyMissing, Cabinet: "Office", Key: "K1", Alarm: true}, 'm': {Type: "key.found", Cabinet: "Office", Key: "K1"},
		'R': {Type: event.KeyMissing, Cabinet: "Office", Key: "K1", Alarm: true, By: "person:1"},
		'L': {Type: event.LockdownStarted, Device: "lab", Alarm: true}, 'l': {Type: event.LockdownLifted},
		'U': slot(event.KeyMissing, 1, true), 'V': slot(event.KeyMissing, 2, true),
		'A': {Type: event.DoorForced, Door: "Gym", DoorID: 1, Alarm: true}, 'B': {Type: event.DoorForced, Door: "Gym", DoorID: 2, Alarm: true},
		'P': {Type: event.AccessDuress, Door: "Lab", Alarm: true},
	}
	// Each letter takes a second, and '.' is a minute of quiet. What is wanted
	// are the alarms, with '+' for a summary that is none and '*' for one that is.
	for name, c := range map[string]struct{ happens, want string }{
		"a slot":                           {strings.Repeat("Ff", 500) + ".", "F+"},
		"a door, a case and a key at once": {strings.Repeat("DdTtMm", 50) + ".", "DTM+++"},
		"so are two with no key on record": {"UV.", "UV"},
		"and two doors that had one name":  {"AB.", "AB"},
		"two slots are two alarms":         {"FG.", "FG"},
		"after a quiet minute it is news":  {"Dd.Dd", "DD"},
		"and after an hour of repeats":     {strings.Repeat("Dd", 1801), "D+D"},
		"and after the slot has been used": {"FfuF", "FF"},
		"a theft among false alarms":       {"MmMmM.", "M*"},
		"a reported loss is no repeat":     {"MmR", "MR"},
		"a bouncing panic button":          {"LLL.", "L+"},
		"a lockdown after a lift":          {"LlL", "LL"},
		"duress never folds":               {"PP", "PP"},
	} {
		t.Run(name, func(t *testing.T) {
			var (
				alarms settle.Alarms
				now    time.Duration
				got    strings.Builder
			)
			for _, letter := range c.happens {
				if now += time.Second; letter == '.' {
					now += settle.Quiet
				}
				for _, summary := range alarms.End(now, false) {
					got.WriteRune(map[bool]rune{false: '+', true: '*'}[summary.Alarm])
				}
				if alarms.Fold(now, events[letter]).Alarm {
					got.WriteRune(letter)
				}
			}
			if got.String() != c.want {
				t.Errorf("got %q, want %q", &got, c.want)
			}
		})
	}
}
