package decision

import (
	"cmp"
	"slices"
	"time"
)

// What a [Site] that says nothing allows.
const (
	// DefaultCollectWithin is for reservations of a pool. Others do not lapse by default.
	DefaultCollectWithin     = time.Hour
	DefaultReservationLength = 7 * 24 * time.Hour
	DefaultReservationLimit  = 20
)

// compilePools also refuses what only a key group may have on any other group.
func (c *catalogue) compilePools() error {
	for _, t := range []*tree{&c.groupTree, &c.doorTree} {
		for _, group := range t.parentsFirst() {
			if group.Pool || !group.AskOnReturn.IsZero() || group.LookedAfterBy != 0 {
				return &RecordError{Ref: t.ref(group.ID), Err: wordedErrorf("only a group of keys can be a pool, be looked after, or ask questions at return")}
			}
		}
	}
	c.poolKeys, c.poolsOf = map[GroupID][]KeyID{}, map[KeyID][]GroupID{}
	for key := range c.keys.all() {
		for _, id := range key.Groups {
			for ; id != 0; id = c.keyTree.byID[id].Parent {
				if c.keyTree.byID[id].Pool && !slices.Contains(c.poolsOf[key.ID], id) {
					c.poolKeys[id], c.poolsOf[key.ID] = append(c.poolKeys[id], key.ID), append(c.poolsOf[key.ID], id)
				}
			}
		}
	}
	return nil
}

// PoolKeys returns, in order of id, the keys in and below a key group that is a
// pool. Any other group has none.
func (e *Engine) PoolKeys(pool GroupID) []KeyID { return slices.Clone(e.poolKeys[pool]) }

// PoolsOf returns the pools that hold a key, each before those above it.
func (e *Engine) PoolsOf(key KeyID) []GroupID { return slices.Clone(e.poolsOf[key]) }

// KeptUntil returns when a reservation stops keeping a key that is not collected:
// when it lapses, or else when it ends.
func (e *Engine) KeptUntil(r Reservation) time.Time {
	within := e.site.CollectWithin
	if r.Pool != 0 {
		within = cmp.Or(within, DefaultCollectWithin)
	}
	if lapse := r.From.Add(within); within > 0 && lapse.Before(r.Until) {
		return lapse
	}
	return r.Until
}

func checkDuration(what string, d time.Duration) error {
	if d < 0 || d > maxLoan {
		return wordedErrorf("the %s must be between nothing and ten years", fieldNoun(what))
	}
	return nil
}
