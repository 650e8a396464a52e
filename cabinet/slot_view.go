package cabinet

import (
	"time"

	"github.com/keyward-project/keyward/decision"
)

// SlotView is what the machine believes of one slot. A caller that filters
// noisy sensors compares a new reading with it before passing that on.
type SlotView struct {
	// Sensed is the latest reading or, while the slot is offline, the stored one.
	Sensed
	// Online is false from a start or an [Offline] until the slot is [Sensed].
	Online bool
	// Known is false until the slot has been compared with the policy once.
	Known bool
	// Released says that the slot, or another behind its door, is unlocked for someone.
	Released bool
	// Expiring says that within a second the release ends, or the compartment
	// counts as held open, unless a reading says otherwise.
	Expiring bool
}

// Slot returns the view of one slot, which is zero if there is no such slot.
func (m *Machine) Slot(cabinet string, number int, now decision.Moment) SlotView {
	c := m.cabinet(cabinet)
	sl := c.slot(number)
	if sl == nil {
		return SlotView{}
	}
	r := sl.reading
	if sl.latest != nil {
		r = *sl.latest
	}
	view := SlotView{
		Sensed: Sensed{Cabinet: cabinet, Slot: number, Open: r.Open, Present: r.Present, Tag: r.Tag},
		Online: sl.latest != nil, Known: sl.Seen, Released: sl.Release.live(),
	}
	soon := now.Elapsed + time.Second
	ending := func(sl *slot) bool { return sl.Release.live() && !sl.Open && soon >= sl.releasedAt+c.ReleaseFor }
	view.Expiring = ending(sl) ||
		sl.Open && !sl.Held && (sl.home != nil || sl.OpenFor != 0) && soon >= sl.openedAt+c.HeldAfter && !sl.door.held()
	for _, other := range sl.door {
		if c.isReleased(other, now) {
			view.Released, view.Expiring = true, view.Expiring || ending(other)
		}
	}
	return view
}
