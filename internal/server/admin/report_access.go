package admin

import (
	"context"
	"iter"
	"maps"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Opening is one way in which a person can open something: a door by badge, or by a
// key that they hold or may take.
type Opening struct {
	Person Someone
	// Door is zero for a key that opens no door of the principal's scope.
	Door     decision.DoorID
	DoorName string
	// Key is empty for a badge.
	Key   decision.KeyID
	Label string
	// Held says that the person has the key, whatever the rules say.
	Held bool
	// Now is false for what they get only at other hours of the coming week.
	Now bool
}

// Openings yields, by the person's name, all that the people in the principal's scope
// can open there, as if no lockdown were set.
func (s *Service) Openings(ctx context.Context, who authz.Principal) (iter.Seq2[Opening, error], error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return nil, err
	}
	holdings, err := s.store.Holdings(ctx)
	if err != nil {
		return nil, err
	}
	v.policy = v.policy.WithoutLockdowns()
	lister := v.newOpeningLister(holdings)
	var people []Someone
	for p := range v.policy.People() {
		if v.canViewPerson(p) {
			people = append(people, Someone{p.ID, p.Name})
		}
	}
	for id := range lister.held {
		// A gateway can lend a key before it hears of a deletion.
		if _, listed := v.policy.Person(id); !listed && v.canViewPersonOrSelf(id) {
			people = append(people, Someone{id, message.Reader{Policy: v.policy, Locale: v.who.Locale, FormerName: v.formerName}.PersonName(id)})
		}
	}
	search.SortIn(who.Locale, people, func(p Someone) string { return p.Name })
	return func(yield func(Opening, error) bool) {
		for _, person := range people {
			if err := ctx.Err(); err != nil {
				yield(Opening{}, err)
				return
			}
			for _, o := range lister.of(person) {
				if !yield(o, nil) {
					return
				}
			}
		}
	}, nil
}

// openingLister has the doors and keys of one scope.
type openingLister struct {
	policy  *decision.Engine
	moments []decision.Moment
	doors   map[decision.DoorID]string
	keys    map[decision.KeyID]visibleKey
	held    map[decision.PersonID][]decision.KeyID
}

type visibleKey struct {
	label string
	doors []decision.DoorID
}

func (v view) newOpeningLister(holdings []decision.Holding) openingLister {
	l := openingLister{
		policy: v.policy, moments: analysis.WeekAhead(v.policy, v.now),
		doors: map[decision.DoorID]string{}, keys: map[decision.KeyID]visibleKey{}, held: map[decision.PersonID][]decision.KeyID{},
	}
	for door := range v.policy.Doors() {
		if v.canViewDoor(door) {
			l.doors[door.ID] = door.Name
		}
	}
	locks := analysis.LocksOf(v.policy)
	for key := range v.policy.Keys() {
		if v.canViewKey(key) {
			l.keys[key.ID] = visibleKey{key.Label, slices.DeleteFunc(slices.Clone(locks.DoorsOf(key.ID)), v.isHiddenDoor)}
		}
	}
	for _, h := range holdings {
		if h.State == decision.Issued {
			l.held[h.Holder] = append(l.held[h.Holder], h.Key)
		}
	}
	return l
}

// of lists a person's doors and then their keys, each by id.
func (l openingLister) of(person Someone) (openings []Opening) {
	doors := grantedAt(l.moments, person.ID, l.policy.AppendDoors)
	for _, id := range slices.Sorted(maps.Keys(doors)) {
		if name, visible := l.doors[id]; visible {
			openings = append(openings, Opening{Person: person, Door: id, DoorName: name, Now: doors[id]})
		}
	}
	keys := grantedAt(l.moments, person.ID, l.policy.AppendKeys)
	for _, id := range l.held[person.ID] {
		keys[id] = true
	}
	for _, id := range slices.Sorted(maps.Keys(keys)) {
		key, visible := l.keys[id]
		if !visible {
			continue
		}
		o := Opening{Person: person, Key: id, Label: key.label, Held: slices.Contains(l.held[person.ID], id), Now: keys[id]}
		if len(key.doors) == 0 {
			openings = append(openings, o)
		}
		for _, door := range key.doors {
			o.Door, o.DoorName = door, l.doors[door]
			openings = append(openings, o)
		}
	}
	return openings
}

// grantedAt maps what a person gets at any of the moments to whether they get it at the first.
func grantedAt[ID comparable](moments []decision.Moment, person decision.PersonID, list func([]ID, decision.PersonID, decision.Moment) []ID) map[ID]bool {
	granted := map[ID]bool{}
	var ids []ID
	for i, at := range moments {
		ids = list(ids[:0], person, at)
		for _, id := range ids {
			granted[id] = granted[id] || i == 0
		}
	}
	return granted
}
