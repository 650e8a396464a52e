package reader

import (
	"maps"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// maxHeld bounds the cards remembered for one reader, so that a device which
// invents ids cannot use up memory.
const maxHeld = 16

// Repeats turns a held card into one read. Many readers send a card's id again
// and again for as long as it is in range.
type Repeats struct {
	gap  time.Duration
	seen map[decision.Badge]time.Duration
}

// NewRepeats returns a filter for one reader, on which a card counts as taken
// away once it has not been read for gap.
func NewRepeats(gap time.Duration) *Repeats {
	return &Repeats{gap: gap, seen: map[decision.Badge]time.Duration{}}
}

// Fresh reports whether reading badge at the monotonic time now is a new
// presentation. Each card has its own timer, which every repeat restarts, so
// two cards in one wallet are one read each.
func (r *Repeats) Fresh(badge decision.Badge, now time.Duration) bool {
	maps.DeleteFunc(r.seen, func(_ decision.Badge, at time.Duration) bool { return now-at >= r.gap })
	_, held := r.seen[badge]
	if held || len(r.seen) < maxHeld {
		r.seen[badge] = now
	}
	return !held
}
