package binding

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/report"
)

// maxListed is how many keys one warning names. It counts the rest.
const maxListed = 5

// Concerns reports whether a change could cause any of the [Warnings].
func Concerns(change decision.Change) bool {
	named := []decision.Kind{decision.KindDoor, decision.KindSchedule, decision.KindDoorGroup, decision.KindKeyGroup}
	put := change.Put
	return len(put.Doors)+len(put.Schedules)+len(put.DoorGroups)+len(put.KeyGroups)+len(put.Keys) > 0 ||
		slices.ContainsFunc(change.Delete, func(ref decision.Ref) bool { return slices.Contains(named, ref.Kind) })
}

// Warnings says what a change of policy breaks or redirects in the gateways'
// configurations, going by the status that each last reported, by its name. Of
// the policy, a warning names only records that the change touches.
func Warnings(gateways map[string]report.Status, before, after *decision.Engine) []string {
	var warnings []string
	for _, name := range slices.Sorted(maps.Keys(gateways)) {
		if status := gateways[name]; status.BindsNames {
			warnings = append(warnings, boundWarnings(name, status.Bindings, before, after)...)
		} else {
			warnings = append(warnings, byNameWarnings(name, status, before, after)...)
		}
	}
	return append(warnings, slotWarnings(gateways, before, after)...)
}

func boundWarnings(gateway string, reported []report.Binding, before, after *decision.Engine) []string {
	var warnings []string
	now := Follow(reported, before, before)
	for i, next := range Follow(now, before, after) {
		oldName, existed := nameOf(before, next.Kind, next.Record())
		text := fmt.Sprintf("The configuration of gateway %q names %s %q", gateway, decision.Ref{Kind: next.Kind}, next.Name)
		switch was := now[i].Record(); {
		case next.Record() == was:
			continue
		case next.Record() == 0:
			text += fmt.Sprintf(". Without that record, %s.", Effect(next.Setting))
		case existed:
			text += fmt.Sprintf(", which with this change means the one that was called %q.", oldName)
		case was != 0:
			text += ", which with this change means a new record."
		default:
			continue // the record that the configuration was waiting for
		}
		if !slices.Contains(warnings, text) {
			warnings = append(warnings, text)
		}
	}
	return warnings
}

// byNameWarnings is for a gateway of the first release. It reports its doors,
// but not the schedules and groups that it names.
func byNameWarnings(gateway string, status report.Status, before, after *decision.Engine) []string {
	var warnings []string
	warn := func(format string, args ...any) {
		warnings = append(warnings, fmt.Sprintf("Gateway %q runs an older release, which goes by name. ", gateway)+
			fmt.Sprintf(format, args...)+" Upgrade the gateway first, or correct its configuration.")
	}
	for _, door := range status.Doors {
		was, is := idOf(before, decision.KindDoor, door.Name), idOf(after, decision.KindDoor, door.Name)
		switch oldName, existed := nameOf(before, decision.KindDoor, is); {
		case was == is:
		case is == 0:
			warn("With this change its door %q refuses everyone, and no lockdown of a door group reaches it.", door.Name)
		case existed:
			warn("With this change its door %q opens by the rules of the one that was called %q.", door.Name, oldName)
		case was != 0:
			warn("With this change its door %q opens by the rules of a new record.", door.Name)
		}
	}
	for _, use := range []struct {
		kind    decision.Kind
		applies bool
		effect  string
	}{
		{decision.KindSchedule, len(status.Doors)+len(status.Cabinets) > 0, Effect(UnlockSchedule) + " and " + Effect(PINDuring)},
		{decision.KindDoorGroup, len(status.Doors)+len(status.Cabinets) > 0, Effect(DoorGroup) + ", and one that stands there may be lifted"},
		{decision.KindKeyGroup, len(status.Doors) > 0, Effect(KeysStay)},
	} {
		for _, id := range idsOf(before, use.kind) {
			name, _ := nameOf(before, use.kind, id)
			switch is := idOf(after, use.kind, name); {
			case !use.applies || is == id:
			case is == 0:
				warn("If it names %s %q, then with this change %s.", decision.Ref{Kind: use.kind}, name, use.effect)
			default:
				warn("If it names %s %q, then with this change that means another one.", decision.Ref{Kind: use.kind}, name)
			}
		}
	}
	return warnings
}

// slotWarnings is about keys that the change puts where no gateway can release them.
func slotWarnings(gateways map[string]report.Status, before, after *decision.Engine) []string {
	slots := map[string]int{}
	for _, status := range gateways {
		for _, c := range status.Cabinets {
			id := after.Cabinet(c.Name).ID
			slots[id] = max(slots[id], len(c.Slots))
		}
	}
	stranded := map[string][]string{}
	for key := range after.Keys() {
		if old, _ := before.Key(key.ID); key.Cabinet != "" && key.Slot > slots[key.Cabinet] && (old.Cabinet != key.Cabinet || old.Slot != key.Slot) {
			stranded[key.Cabinet] = append(stranded[key.Cabinet], fmt.Sprintf("key %q in slot %d", key.ID, key.Slot))
		}
	}
	var warnings []string
	for _, cabinet := range slices.Sorted(maps.Keys(stranded)) {
		keys := stranded[cabinet]
		list := strings.Join(keys[:min(len(keys), maxListed)], ", ")
		if len(keys) > maxListed {
			list += fmt.Sprintf(" and %d more", len(keys)-maxListed)
		}
		if slots[cabinet] == 0 {
			warnings = append(warnings, fmt.Sprintf("No gateway has reported cabinet %q, so nobody can take or return %s. "+
				"Spell it as the gateway's configuration does, or connect that gateway.", after.Cabinet(cabinet).Name, list))
		} else {
			warnings = append(warnings, fmt.Sprintf("Cabinet %q ends at slot %d, so nobody can take or return %s. "+
				"Choose another slot, or add a board.", after.Cabinet(cabinet).Name, slots[cabinet], list))
		}
	}
	return warnings
}
