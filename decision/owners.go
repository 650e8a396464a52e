package decision

import (
	"cmp"
	"hash/maphash"
	"slices"
)

const ownerShards = 1024

// owners finds the person who has a badge. It stores the badge's hash only, and
// confirms each match against the person. Like a table it is immutable, and an
// edited copy shares the shards that the edit did not touch.
type owners struct {
	seed maphash.Seed
	// Each shard is sorted by hash.
	shards [ownerShards][]ownership
}

type ownership struct {
	hash   uint64
	person packedPerson
}

func newOwners() *owners { return &owners{seed: maphash.MakeSeed()} }

func (o *owners) hash(badge Badge) uint64 { return maphash.String(o.seed, string(badge)) }

// matches returns the entries that have the hash. Hashes are spread evenly, so
// it starts where the hash belongs and has few steps to go.
func matches(shard []ownership, hash uint64) []ownership {
	low := int(hash >> 32 * uint64(len(shard)) >> 32)
	for low > 0 && shard[low-1].hash >= hash {
		low--
	}
	for low < len(shard) && shard[low].hash < hash {
		low++
	}
	high := low
	for high < len(shard) && shard[high].hash == hash {
		high++
	}
	return shard[low:high]
}

// find reads the badge's owner into p.
func (o *owners) find(badge Badge, hash uint64, p *profile) bool {
	for _, match := range matches(o.shards[hash%ownerShards], hash) {
		if match.person.read(p); p.hasBadge(badge) {
			return true
		}
	}
	return false
}

// with returns the index after deduplicated edits of the people in before.
func (o *owners) with(before *table[PersonID, packedPerson], edits []edit[PersonID, packedPerson]) (*owners, error) {
	if len(edits) == 0 {
		return o, nil
	}
	next := ownersDraft{owners: new(*o), room: len(edits)/ownerShards*9/8 + 1}
	for i := range edits {
		if old, ok := before.get(edits[i].key); ok {
			next.remove(old)
		}
	}
	for i := range edits {
		if !edits[i].deletes() {
			next.add(edits[i].value)
		}
	}
	next.sort()
	for i := range edits {
		if !edits[i].deletes() {
			if err := next.checkSoleOwner(edits[i].value, o); err != nil {
				return nil, err
			}
		}
	}
	return next.owners, nil
}

// ownersDraft is an index under edit: first removals, then additions, then sort.
type ownersDraft struct {
	*owners
	copied [ownerShards]bool
	// room is a little more than a shard is likely to gain. Growing each step
	// by step would leave a large policy's load with twice the index in garbage.
	room int
}

func (d *ownersDraft) writable(hash uint64) *[]ownership {
	i := hash % ownerShards
	if !d.copied[i] {
		old := d.shards[i]
		d.shards[i], d.copied[i] = append(make([]ownership, 0, len(old)+d.room), old...), true
	}
	return &d.shards[i]
}

func (d *ownersDraft) remove(person packedPerson) {
	p := person.profile()
	for badge := range p.badges() {
		hash := d.hash(badge)
		found := matches(*d.writable(hash), hash)
		for i := range found {
			if found[i].person == person {
				found[i].person = ""
			}
		}
	}
}

func (d *ownersDraft) add(person packedPerson) {
	p := person.profile()
	for badge := range p.badges() {
		hash := d.hash(badge)
		shard := d.writable(hash)
		*shard = append(*shard, ownership{hash, person})
	}
}

func (d *ownersDraft) sort() {
	for i, copied := range d.copied {
		if copied {
			shard := slices.DeleteFunc(d.shards[i], func(o ownership) bool { return o.person == "" })
			slices.SortFunc(shard, func(a, b ownership) int { return cmp.Compare(a.hash, b.hash) })
			// Spare room would stay for the life of the engine.
			if cap(shard) > len(shard)+len(shard)/4 {
				shard = slices.Clone(shard)
			}
			d.shards[i] = shard
		}
	}
}

// checkSoleOwner blames a shared badge on the person who did not have it
// before or, if neither did, on the one with the higher id.
func (d *ownersDraft) checkSoleOwner(person packedPerson, before *owners) error {
	p := person.profile()
	for badge := range p.badges() {
		hash := d.hash(badge)
		for _, match := range matches(d.shards[hash%ownerShards], hash) {
			other := match.person.profile()
			if other.id == p.id || !other.hasBadge(badge) {
				continue
			}
			first, second := min(p.id, other.id), max(p.id, other.id)
			if old := new(profile); before.find(badge, hash, old) && old.id == second {
				first, second = second, first
			}
			return clash(NumberRef(KindPerson, second), NumberRef(KindPerson, first), phrasef("badge %s", badge))
		}
	}
	return nil
}
