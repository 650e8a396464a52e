package binding

import (
	"maps"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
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
func Warnings(l *locale.Locale, gateways map[string]report.Status, before, after *decision.Engine) []string {
	var warnings []string
	for _, name := range slices.Sorted(maps.Keys(gateways)) {
		if status := gateways[name]; status.BindsNames {
			warnings = append(warnings, boundWarnings(l, name, status.Bindings, before, after)...)
		} else {
			warnings = append(warnings, byNameWarnings(l, name, status, before, after)...)
		}
	}
	return append(warnings, slotWarnings(l, gateways, before, after)...)
}

func boundWarnings(l *locale.Locale, gateway string, reported []report.Binding, before, after *decision.Engine) []string {
	var warnings []string
	now := Follow(reported, before, before)
	for i, next := range Follow(now, before, after) {
		oldName, existed := nameOf(before, next.Kind, next.Record())
		var text string
		switch was, kind := now[i].Record(), (decision.Ref{Kind: next.Kind}); {
		case next.Record() == was:
			continue
		case next.Record() == 0:
			text = l.T("The configuration of gateway %q names %s %q. Without that record, %s.", gateway, kind, next.Name, effect(next.Setting))
		case existed:
			text = l.T("The configuration of gateway %q names %s %q, which with this change means the one that was called %q.", gateway, kind, next.Name, oldName)
		case was != 0:
			text = l.T("The configuration of gateway %q names %s %q, which with this change means a new record.", gateway, kind, next.Name)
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
func byNameWarnings(l *locale.Locale, gateway string, status report.Status, before, after *decision.Engine) []string {
	var warnings []string
	warn := func(what locale.Phrase) {
		warnings = append(warnings, l.T("Gateway %q runs an older release, which goes by name. %s Upgrade the gateway first, or correct its configuration.", gateway, what))
	}
	for _, door := range status.Doors {
		was, is := idOf(before, decision.KindDoor, door.Name), idOf(after, decision.KindDoor, door.Name)
		switch oldName, existed := nameOf(before, decision.KindDoor, is); {
		case was == is:
		case is == 0:
			warn(locale.T("With this change its door %q refuses everyone, and no lockdown of a door group reaches it.", door.Name))
		case existed:
			warn(locale.T("With this change its door %q opens by the rules of the one that was called %q.", door.Name, oldName))
		case was != 0:
			warn(locale.T("With this change its door %q opens by the rules of a new record.", door.Name))
		}
	}
	for _, use := range []struct {
		kind    decision.Kind
		applies bool
		effect  locale.Phrase
	}{
		{decision.KindSchedule, len(status.Doors)+len(status.Cabinets) > 0, locale.T("%s and %s", effect(UnlockSchedule), effect(PINDuring))},
		{decision.KindDoorGroup, len(status.Doors)+len(status.Cabinets) > 0, locale.T("%s, and one that stands there may be lifted", effect(DoorGroup))},
		{decision.KindKeyGroup, len(status.Doors) > 0, effect(KeysStay)},
	} {
		for _, id := range idsOf(before, use.kind) {
			name, _ := nameOf(before, use.kind, id)
			switch is := idOf(after, use.kind, name); {
			case !use.applies || is == id:
			case is == 0:
				warn(locale.T("If it names %s %q, then with this change %s.", decision.Ref{Kind: use.kind}, name, use.effect))
			default:
				warn(locale.T("If it names %s %q, then with this change that means another one.", decision.Ref{Kind: use.kind}, name))
			}
		}
	}
	return warnings
}

// slotWarnings is about keys that the change puts where no gateway can release them.
func slotWarnings(l *locale.Locale, gateways map[string]report.Status, before, after *decision.Engine) []string {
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
			stranded[key.Cabinet] = append(stranded[key.Cabinet], l.T("key %q in slot %d", key.ID, key.Slot))
		}
	}
	var warnings []string
	for _, cabinet := range slices.Sorted(maps.Keys(stranded)) {
		keys := stranded[cabinet]
		list := strings.Join(keys[:min(len(keys), maxListed)], ", ")
		if len(keys) > maxListed {
			list = l.T("%s and %d more", list, len(keys)-maxListed)
		}
		if slots[cabinet] == 0 {
			warnings = append(warnings, l.T("No gateway has reported cabinet %q, so nobody can take or return %s. "+
				"Spell it as the gateway's configuration does, or connect that gateway.", after.Cabinet(cabinet).Name, list))
		} else {
			warnings = append(warnings, l.T("Cabinet %q ends at slot %d, so nobody can take or return %s. "+
				"Choose another slot, or add a board.", after.Cabinet(cabinet).Name, slots[cabinet], list))
		}
	}
	return warnings
}
