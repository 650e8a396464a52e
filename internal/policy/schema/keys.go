package schema

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// ofKeyGroups is the option of a group's field that the other two trees do not have.
func ofKeyGroups(tree decision.Kind) option {
	if tree == decision.KindKeyGroup {
		return occasional
	}
	return internal
}

func maintainers(tree decision.Kind) fieldOf[decision.Group] {
	at := func(g *decision.Group) *decision.GroupID { return &g.LookedAfterBy }
	if tree == decision.KindKeyGroup {
		return reference("looked_after_by", decision.KindGroup, Detach, at, occasional)
	}
	return field("looked_after_by", at, internal)
}

func ringKeys() fieldOf[decision.Key] {
	f := field("contains", func(k *decision.Key) *[]decision.RingKey { return &k.Contains }, occasional)
	f.Type, f.Target, f.OnDelete, f.ids = RingKeys, decision.KindDoor, Detach, ringDoors{}
	return f
}

// ringDoors are the doors that the keys on a ring open.
type ringDoors struct{}

func (ringDoors) get(record any) (ids []string) {
	for _, door := range (decision.Key{Contains: record.(*decision.Key).Contains}).Doors() {
		ids = append(ids, formatID(door))
	}
	return ids
}

// set keeps these doors, and every key on the ring. An id alone does not say which key opens it.
func (ringDoors) set(record any, ids []string) {
	key := record.(*decision.Key)
	key.Contains = slices.Clone(key.Contains)
	for i, part := range key.Contains {
		key.Contains[i].Opens = nil
		for _, door := range part.Opens {
			if slices.Contains(ids, formatID(door)) {
				key.Contains[i].Opens = append(key.Contains[i].Opens, door)
			}
		}
	}
}

func (r ringDoors) add(record any, _ string) int { return len(r.get(record)) }
