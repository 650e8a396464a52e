package decision

import (
	"cmp"
	"iter"
	"reflect"
)

// ChangedSince yields the records that were added, replaced by something else or
// deleted since an earlier policy, by kind and id. If e was made from that engine,
// it costs about the size of the changes.
func (e *Engine) ChangedSince(earlier *Engine) iter.Seq[Ref] {
	return func(yield func(Ref) bool) {
		for _, k := range kinds {
			for ref := range k.changed(earlier, e) {
				if !yield(ref) {
					return
				}
			}
		}
	}
}

// differingKeys yields in order the keys that two tables do not hold alike. It
// skips the leaves that they share.
func differingKeys[K cmp.Ordered, V any](a, b *table[K, V]) iter.Seq[K] {
	return func(yield func(K) bool) {
		x, y := tableCursor[K, V]{leaves: a.leaves}, tableCursor[K, V]{leaves: b.leaves}
		for {
			var key K
			switch p, q := x.peek(), y.peek(); {
			case p == nil && q == nil:
				return
			case p == q:
				x.rest, y.rest = nil, nil
				continue
			case q == nil || p != nil && p.key < q.key:
				key, x.rest = p.key, x.rest[1:]
			case p == nil || q.key < p.key:
				key, y.rest = q.key, y.rest[1:]
			default:
				if key, x.rest, y.rest = p.key, x.rest[1:], y.rest[1:]; reflect.DeepEqual(&p.value, &q.value) {
					continue
				}
			}
			if !yield(key) {
				return
			}
		}
	}
}

// tableCursor is a place in a table: the rest of one leaf, and the leaves after it.
type tableCursor[K cmp.Ordered, V any] struct {
	rest   []entry[K, V]
	leaves [][]entry[K, V]
}

// peek returns the next entry, or nil at the end.
func (c *tableCursor[K, V]) peek() *entry[K, V] {
	if len(c.rest) == 0 {
		if len(c.leaves) == 0 {
			return nil
		}
		c.rest, c.leaves = c.leaves[0], c.leaves[1:]
	}
	return &c.rest[0]
}
