package admin

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Entrants is [Service.WhoCan] for a door, with those who may take one of the
// principal's keys to it at that time, and those who hold one now.
func (s *Service) Entrants(ctx context.Context, who authz.Principal, door decision.DoorID, at time.Time, w Window) (Page[analysis.Entrant], error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return Page[analysis.Entrant]{}, err
	}
	if _, err := v.door(door); err != nil {
		return Page[analysis.Entrant]{}, err
	}
	holdings, err := s.store.Holdings(ctx)
	if err != nil {
		return Page[analysis.Entrant]{}, err
	}
	reader := v.reader()
	reader.FormerName = v.formerName
	return pageOf(w, analysis.Entrants(v.policy, door, v.keysTo(analysis.LocksOf(v.policy), door), holdings, v.moment(at)),
		func(e analysis.Entrant) bool { return v.personInScope(authz.People, authz.View, e.Person) },
		func(e analysis.Entrant) analysis.Entrant {
			if v.isHidden(decision.NumberRef(decision.KindRule, e.Rule)) {
				e.Rule = 0
			}
			if e.Name == "" {
				e.Name = reader.PersonName(e.Person)
			}
			return e
		}), nil
}

// keysTo returns the keys to a door that the principal may see.
func (v view) keysTo(locks analysis.Locks, door decision.DoorID) []decision.KeyID {
	return listOf(slices.Values(locks.KeysTo(door)), func(id decision.KeyID) bool { return v.keyInScope(authz.Keys, authz.View, id) }, itself)
}

// KeysTo lists the keys in the principal's scope that open a door, and where they are.
func (s *Service) KeysTo(ctx context.Context, who authz.Principal, door decision.DoorID) ([]Key, error) {
	v, keys, err := s.keys(ctx, who.WithoutOwnKeys())
	if err != nil {
		return nil, err
	}
	if _, err := v.door(door); err != nil {
		return nil, err
	}
	fitting := analysis.LocksOf(v.policy).KeysTo(door)
	return listOf(slices.Values(keys), func(k Key) bool { return slices.Contains(fitting, k.ID) }, itself), nil
}

// Loss is an [analysis.Loss] within the principal's scope. No list is nil.
type Loss struct {
	Doors  []Door
	Copies []KeyCopy
	Others []Key
}

// KeyCopy is a copy of a number, and the key or ring as which it is lent.
type KeyCopy struct {
	Key
	Number string
	Copy   int
}

// IsZero reports whether the loss concerns no lock and no other key.
func (l Loss) IsZero() bool { return len(l.Doors)+len(l.Copies) == 0 }

// Loss says which locks to change if a key is lost, and who has the other keys to them.
func (s *Service) Loss(ctx context.Context, who authz.Principal, id decision.KeyID) (Loss, error) {
	v, err := s.authorize(ctx, who, authz.Keys, authz.View)
	if err != nil {
		return Loss{}, err
	}
	key, err := v.key(id)
	if err != nil {
		return Loss{}, err
	}
	found := analysis.LocksOf(v.policy).LossOf(key, func(id decision.DoorID) bool { return !v.isHiddenDoor(id) })
	loss := Loss{Doors: v.doorsByName(found.Doors), Copies: []KeyCopy{}, Others: []Key{}}
	if len(found.Copies)+len(found.Others) == 0 {
		return loss, nil
	}
	_, keys, err := s.keys(ctx, who.WithoutOwnKeys())
	visible := map[decision.KeyID]Key{}
	for _, k := range keys {
		visible[k.ID] = k
	}
	for _, c := range found.Copies {
		if k, ok := visible[c.Key]; ok {
			loss.Copies = append(loss.Copies, KeyCopy{k, c.Number, c.Copy})
		}
	}
	for _, id := range found.Others {
		if k, ok := visible[id]; ok {
			loss.Others = append(loss.Others, k)
		}
	}
	return loss, err
}

// doorsByName returns those of some doors that the principal may see.
func (v view) doorsByName(ids []decision.DoorID) []Door {
	doors := []Door{}
	for _, id := range ids {
		if door, err := v.door(id); err == nil {
			doors = append(doors, v.showDoor(door))
		}
	}
	search.SortIn(v.who.Locale, doors, func(d Door) string { return d.Name })
	return doors
}

// Door returns a door's name.
func (d Directory) Door(id decision.DoorID) string {
	door, _ := d.v.door(id) // it is empty if that fails
	return door.Name
}
