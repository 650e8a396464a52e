package source

import (
	"hash/maphash"
	"iter"
	"maps"
	"slices"
	"strconv"
	"sync"

	"github.com/keyward-project/keyward/decision"
)

// peopleIndex finds people by their [identifiers], so that adding one person does not
// read everyone. It is built on first use, and then follows the policy's changes.
// The zero value is ready.
type peopleIndex struct {
	mu     sync.Mutex
	policy *decision.Engine
	seed   maphash.Seed
	byHash map[uint64][]decision.PersonID
}

// find yields the policy's people who have any of the keys, and now and then another.
func (x *peopleIndex) find(policy *decision.Engine, keys iter.Seq[string]) iter.Seq[decision.Person] {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.follow(policy)
	found := map[decision.PersonID]decision.Person{}
	for key := range keys {
		for _, id := range x.byHash[maphash.String(x.seed, key)] {
			found[id], _ = policy.Person(id)
		}
	}
	return maps.Values(found)
}

func (x *peopleIndex) follow(policy *decision.Engine) {
	earlier := x.policy
	if x.policy = policy; earlier == nil {
		x.seed, x.byHash = maphash.MakeSeed(), map[uint64][]decision.PersonID{}
		for p := range policy.People() {
			x.set(p, true)
		}
		return
	}
	for ref := range policy.ChangedSince(earlier) {
		if ref.Kind != decision.KindPerson {
			continue
		}
		id, _ := strconv.ParseInt(ref.ID, 10, 64) // a person's id is a number
		if p, existed := earlier.Person(decision.PersonID(id)); existed {
			x.set(p, false)
		}
		if p, exists := policy.Person(decision.PersonID(id)); exists {
			x.set(p, true)
		}
	}
}

func (x *peopleIndex) set(p decision.Person, present bool) {
	for _, key := range identifiersOf(p.Name, p.Email, p.StaffNumber).keys() {
		hash := maphash.String(x.seed, key)
		if present {
			x.byHash[hash] = append(x.byHash[hash], p.ID)
		} else if x.byHash[hash] = slices.DeleteFunc(x.byHash[hash], func(id decision.PersonID) bool { return id == p.ID }); len(x.byHash[hash]) == 0 {
			delete(x.byHash, hash)
		}
	}
}
