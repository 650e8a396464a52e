package decision

import (
	"cmp"
	"iter"
	"slices"
)

// leafSize bounds what one edit of a table copies.
const leafSize = 256

type entry[K cmp.Ordered, V any] struct {
	key   K
	value V
}

// table is an immutable sorted map. An edited table shares every leaf that the
// edit did not touch. The zero value is empty.
type table[K cmp.Ordered, V any] struct {
	// firsts holds the first key of each leaf. No leaf is empty.
	firsts []K
	leaves [][]entry[K, V]
	size   int
}

// locate returns the place of the first entry that is not before key. The
// index may be the length of the leaf. The table must not be empty.
func (t *table[K, V]) locate(key K) (leaf, index int) {
	leaf, exact := slices.BinarySearch(t.firsts, key)
	if exact || leaf == 0 {
		return leaf, 0
	}
	entries := t.leaves[leaf-1]
	low, high := 0, len(entries)
	for low < high {
		if middle := (low + high) / 2; entries[middle].key < key {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return leaf - 1, low
}

func (t *table[K, V]) get(key K) (value V, ok bool) {
	if t.size == 0 {
		return value, false
	}
	leaf, i := t.locate(key)
	if entries := t.leaves[leaf]; i < len(entries) && entries[i].key == key {
		return entries[i].value, true
	}
	return value, false
}

func (t *table[K, V]) has(key K) bool {
	_, ok := t.get(key)
	return ok
}

// all yields the values in order of key.
func (t *table[K, V]) all() iter.Seq[V] {
	return func(yield func(V) bool) {
		for _, leaf := range t.leaves {
			for _, e := range leaf {
				if !yield(e.value) {
					return
				}
			}
		}
	}
}

// edit puts or deletes one key.
type edit[K cmp.Ordered, V any] struct {
	entry[K, V]
	// order ranks the edits of one key, and the highest counts. It is even
	// for a deletion and odd for a put.
	order int
}

func (e *edit[K, V]) deletes() bool { return e.order%2 == 0 }

// dedupeEdits sorts edits and keeps the last of each key. It stops at a key that
// was put twice in one step.
func dedupeEdits[K cmp.Ordered, V any](edits []edit[K, V]) (unique []edit[K, V], repeated *K) {
	slices.SortFunc(edits, func(a, b edit[K, V]) int {
		return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.order, b.order))
	})
	unique = edits[:0]
	for i := range edits {
		switch e := &edits[i]; {
		case i+1 == len(edits) || edits[i+1].key != e.key:
			unique = append(unique, *e)
		case edits[i+1].order == e.order && !e.deletes():
			return nil, &e.key
		}
	}
	return unique, nil
}

// with returns the table after edits that have passed through dedupeEdits.
func (t *table[K, V]) with(edits []edit[K, V]) table[K, V] {
	if len(edits) == 0 {
		return *t
	}
	room := len(t.leaves) + len(edits)/leafSize + 1
	next := table[K, V]{firsts: make([]K, 0, room), leaves: make([][]entry[K, V], 0, room)}
	for i, leaf := range t.leaves {
		n := 0
		for n < len(edits) && (i+1 == len(t.leaves) || edits[n].key < t.firsts[i+1]) {
			n++
		}
		if n == 0 {
			next.push(t.firsts[i], leaf)
			continue
		}
		next.merge(leaf, edits[:n])
		edits = edits[n:]
	}
	next.merge(nil, edits)
	return next
}

// merge appends an edited leaf, split into equal parts if it has grown too long.
func (t *table[K, V]) merge(leaf []entry[K, V], edits []edit[K, V]) {
	total := len(leaf) + len(edits)
	size := total/(total/leafSize+1) + 1
	var part []entry[K, V]
	for len(leaf) > 0 || len(edits) > 0 {
		if part == nil {
			part = make([]entry[K, V], 0, size)
		}
		if len(edits) == 0 || len(leaf) > 0 && leaf[0].key < edits[0].key {
			part, leaf = append(part, leaf[0]), leaf[1:]
		} else {
			if len(leaf) > 0 && leaf[0].key == edits[0].key {
				leaf = leaf[1:]
			}
			if !edits[0].deletes() {
				part = append(part, edits[0].entry)
			}
			edits = edits[1:]
		}
		if len(part) == size {
			t.push(part[0].key, part)
			part = nil
		}
	}
	if len(part) > 0 {
		t.push(part[0].key, part)
	}
}

func (t *table[K, V]) push(first K, leaf []entry[K, V]) {
	t.firsts = append(t.firsts, first)
	t.leaves = append(t.leaves, leaf)
	t.size += len(leaf)
}
