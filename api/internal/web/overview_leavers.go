package web

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/keystate"
)

// maxLeavers is generous, because someone who cannot use the desk has no other list of them.
const maxLeavers = 50

// leaversOf returns the keys of each holder who has left, by the holder's name. Holders
// whom the viewer may not know get a row for each key.
func leaversOf(l *locale.Locale, keys []keyRow) [][]keyRow {
	var leavers [][]keyRow
	index := map[decision.PersonID]int{}
	for _, k := range keys {
		switch i, known := index[k.Holder]; {
		case k.HolderLeft == "":
		case known && k.Holder != 0:
			leavers[i] = append(leavers[i], k)
		default:
			index[k.Holder], leavers = len(leavers), append(leavers, []keyRow{k})
		}
	}
	search.SortIn(l, leavers, func(keys []keyRow) string { return keys[0].HolderName })
	return leavers
}

// LeftTag says how the key's holder has left.
func (k keyRow) LeftTag() tag {
	how := map[keystate.Departure]locale.Phrase{"disabled": locale.T("Disabled"), "expired": locale.T("Expired"), "deleted": locale.T("Deleted")}
	return tag{toneWarn, "leave", how[k.HolderLeft]}
}
