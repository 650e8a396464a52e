package admin

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/sync/report"
)

// Cabinet is a cabinet's slots. Its Source is zero until a gateway reports it.
type Cabinet struct {
	Name string `json:"name"`
	Source
	Slots []Slot `json:"slots"`
}

// Slot is what a slot's sensors last said, and the key that belongs there now,
// unless that is another department's.
type Slot struct {
	report.Slot
	Key *Key `json:"key,omitempty"`
}

// Cabinets lists by name the cabinets that hold keys in the principal's scope.
func (s *Service) Cabinets(ctx context.Context, who authz.Principal) ([]Cabinet, error) {
	if err := need(who, authz.Keys, authz.View); err != nil {
		return nil, err
	}
	v, keys, err := s.keys(ctx, who)
	if err != nil {
		return nil, err
	}
	reports, err := s.reports(ctx, v.now)
	reported, shown := map[string]*Cabinet{}, map[string]*Cabinet{}
	for source, r := range reports {
		for _, c := range r.Status.Cabinets {
			reported[c.Name] = &Cabinet{c.Name, source, listOf(slices.Values(c.Slots), all, func(s report.Slot) Slot { return Slot{Slot: s} })}
		}
	}
	if who.CanEverywhere(authz.Keys, authz.View) {
		maps.Copy(shown, reported)
	}
	for _, key := range keys {
		if key.Cabinet != "" && v.canViewKey(key.Record) {
			shown[key.Cabinet] = cmp.Or(shown[key.Cabinet], reported[key.Cabinet], &Cabinet{Name: key.Cabinet})
			shown[key.Cabinet].place(key)
		}
	}
	names := slices.Collect(maps.Keys(shown))
	search.Sort(names, itself)
	return listOf(slices.Values(names), all, func(name string) Cabinet {
		slices.SortFunc(shown[name].Slots, func(a, b Slot) int { return a.Number - b.Number })
		return *shown[name]
	}), err
}

// place puts a key in its slot. One that lies there goes before one that is out.
func (c *Cabinet) place(key Key) {
	switch i := slices.IndexFunc(c.Slots, func(s Slot) bool { return s.Number == key.Slot }); {
	case i < 0:
		c.Slots = append(c.Slots, Slot{report.Slot{Number: key.Slot}, &key})
	case c.Slots[i].Key == nil || key.State == decision.Available || key.State == decision.Reserved:
		c.Slots[i].Key = &key
	}
}
