package analysis

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/search"
)

// Locks says which metal keys open which doors. Copies of one number open the same
// doors, whichever of them lists a door. The caller must not change its lists.
type Locks struct {
	doorsOf map[decision.KeyID][]decision.DoorID
	keysTo  map[decision.DoorID][]decision.KeyID
	// These go by number, in the form of [Numbers].
	byNumber map[string][]decision.DoorID
	copies   map[string][]Copy
}

// Copy is one metal key with a number. Key is what it is lent as: itself, or its ring.
type Copy struct {
	Key    decision.KeyID `json:"key"`
	Number string         `json:"number"`
	Copy   int            `json:"copy,omitempty"`
}

// String names the copy as "GMK copy 2".
func (c Copy) String() string {
	if c.Copy == 0 {
		return c.Number
	}
	return fmt.Sprintf("%s copy %d", c.Number, c.Copy)
}

// LocksOf reads every key of a policy.
func LocksOf(e *decision.Engine) Locks {
	l := Locks{map[decision.KeyID][]decision.DoorID{}, map[decision.DoorID][]decision.KeyID{}, map[string][]decision.DoorID{}, map[string][]Copy{}}
	var keys []decision.Key
	for key := range e.Keys() {
		if key.Number != "" || len(key.Opens)+len(key.Contains) > 0 {
			keys = append(keys, key)
		}
	}
	search.Sort(keys, func(k decision.Key) string { return string(k.ID) })
	for _, key := range keys {
		for _, part := range numberedParts(key) {
			number := foldNumber(part.Number)
			l.byNumber[number] = union(l.byNumber[number], sortedSet(part.Opens))
			l.copies[number] = append(l.copies[number], Copy{key.ID, part.Number, part.Copy})
		}
	}
	for _, key := range keys {
		doors := key.Doors()
		for _, number := range Numbers(key) {
			doors = union(doors, l.byNumber[number])
		}
		l.doorsOf[key.ID] = doors
		for _, door := range doors {
			l.keysTo[door] = append(l.keysTo[door], key.ID)
		}
	}
	return l
}

// DoorsOf returns, in order of id, the doors that the keys open between them.
func (l Locks) DoorsOf(keys ...decision.KeyID) (doors []decision.DoorID) {
	for _, key := range keys {
		doors = union(doors, l.doorsOf[key])
	}
	return doors
}

// KeysTo returns the keys and rings that open a door, in the order of a list of keys.
func (l Locks) KeysTo(door decision.DoorID) []decision.KeyID { return l.keysTo[door] }

// DoorsOfNumber returns the doors that one of [Numbers] opens.
func (l Locks) DoorsOfNumber(number string) []decision.DoorID { return l.byNumber[number] }

// CopiesOf returns every copy of one of [Numbers].
func (l Locks) CopiesOf(number string) []Copy { return l.copies[number] }

// Numbers returns the numbers of a key and of those on its ring, sorted and in lower case.
func Numbers(key decision.Key) []string {
	return sortedSet(mapped(numberedParts(key), func(part decision.RingKey) string { return foldNumber(part.Number) }))
}

func foldNumber(number string) string { return strings.ToLower(number) }

func numberedParts(key decision.Key) []decision.RingKey {
	if key.Number == "" {
		return key.Contains
	}
	return append([]decision.RingKey{{Number: key.Number, Copy: key.Copy, Opens: key.Opens}}, key.Contains...)
}

// Loss is what follows when a key is lost.
type Loss struct {
	// Doors are those whose locks need changing.
	Doors []decision.DoorID
	// Copies are the others of the key's numbers.
	Copies []Copy
	// Others are the further keys to those doors, which a new lock may shut out too.
	Others []decision.KeyID
}

// LossOf counts only the doors that shown accepts.
func (l Locks) LossOf(key decision.Key, shown func(decision.DoorID) bool) Loss {
	loss, listed := Loss{Doors: filtered(l.doorsOf[key.ID], shown)}, map[decision.KeyID]bool{key.ID: true}
	for _, number := range Numbers(key) {
		copies := filtered(l.copies[number], func(c Copy) bool { return c.Key != key.ID })
		slices.SortStableFunc(copies, func(a, b Copy) int { return cmp.Compare(a.Copy, b.Copy) })
		for _, c := range copies {
			loss.Copies, listed[c.Key] = append(loss.Copies, c), true
		}
	}
	for _, door := range loss.Doors {
		for _, id := range l.keysTo[door] {
			if !listed[id] {
				loss.Others, listed[id] = append(loss.Others, id), true
			}
		}
	}
	search.Sort(loss.Others, func(id decision.KeyID) string { return string(id) })
	return loss
}

// LockChange is a key that a change of the policy makes open other doors.
type LockChange struct {
	Key   decision.KeyID
	Doors Shift[decision.DoorID]
}

// LockChanges compares the keys that are in both policies, in order of id. It leaves
// out the doors that are deleted.
func LockChanges(before, after *decision.Engine) (changes []LockChange) {
	was, is := LocksOf(before), LocksOf(after)
	remains := func(id decision.DoorID) bool { _, ok := after.Door(id); return ok }
	for _, id := range sortedSet(slices.AppendSeq(slices.Collect(maps.Keys(was.doorsOf)), maps.Keys(is.doorsOf))) {
		_, existed := before.Key(id)
		_, exists := after.Key(id)
		shift := Shift[decision.DoorID]{without(is.doorsOf[id], was.doorsOf[id]), filtered(without(was.doorsOf[id], is.doorsOf[id]), remains)}
		if existed && exists && !shift.isEmpty() {
			changes = append(changes, LockChange{id, shift})
		}
	}
	return changes
}
