package admin

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/sync/report"
)

// Cabinet is a cabinet's slots. Its Source is zero until a gateway reports it.
type Cabinet struct {
	ID   string `json:"id"`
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
			found := v.cabinet(c.Name)
			found.Source, found.Slots = source, listOf(slices.Values(c.Slots), all, func(s report.Slot) Slot { return Slot{Slot: s} })
			if reported[found.Name] == nil || c.Name == found.ID {
				reported[found.Name] = found
			}
		}
	}
	if who.CanEverywhere(authz.Keys, authz.View) {
		for c := range v.policy.Cabinets() {
			shown[c.Name] = v.cabinet(c.ID)
		}
		maps.Copy(shown, reported)
	}
	for _, key := range keys {
		if key.Cabinet != "" && v.canViewKey(key.Record) {
			shown[key.Cabinet] = cmp.Or(shown[key.Cabinet], reported[key.Cabinet], v.cabinet(key.Cabinet))
			shown[key.Cabinet].place(key)
		}
	}
	names := slices.Collect(maps.Keys(shown))
	search.SortIn(who.Locale, names, itself)
	return listOf(slices.Values(names), all, func(name string) Cabinet {
		slices.SortFunc(shown[name].Slots, func(a, b Slot) int { return a.Number - b.Number })
		return *shown[name]
	}), err
}

// Cabinet finds one of [Service.Cabinets] by any name that it has had.
func (s *Service) Cabinet(ctx context.Context, who authz.Principal, name string) (Cabinet, error) {
	cabinets, err := s.Cabinets(ctx, who)
	if err != nil {
		return Cabinet{}, err
	}
	v, err := s.view(ctx, who)
	if err != nil {
		return Cabinet{}, err
	}
	id := v.policy.Cabinet(name).ID
	if i := slices.IndexFunc(cabinets, func(c Cabinet) bool { return c.ID == id }); i >= 0 {
		return cabinets[i], nil
	}
	return Cabinet{}, message.NewError(errkind.ErrNotFound, reason.New("no_such_cabinet", reason.Text("cabinet", name)))
}

// cabinet returns the cabinet that a name means, without slots.
func (v view) cabinet(name string) *Cabinet {
	record := v.policy.Cabinet(name)
	return &Cabinet{ID: record.ID, Name: record.Name, Slots: []Slot{}}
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
