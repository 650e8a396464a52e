package admin

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// Area is an area as its gateway last reported it.
type Area struct {
	Name string
	Source
	// ExitReaders says that every door into it has one. It is nil if the gateway does not tell.
	ExitReaders *bool
	// Occupants are those in the principal's scope, by name.
	Occupants []Occupant
}

// Occupant is someone who has badged into an area, and not out.
type Occupant struct {
	Person decision.PersonID
	Name   string
	// Since is zero if their entry is not in the history.
	Since time.Time
}

// Areas lists the areas by name. A department gets those that have its people in them.
func (s *Service) Areas(ctx context.Context, who authz.Principal) ([]Area, error) {
	if err := need(who, authz.People, authz.View); err != nil {
		return nil, err
	}
	v, err := s.authorize(ctx, who, authz.Events, authz.View)
	if err != nil {
		return nil, err
	}
	reports, err := s.reports(ctx, v.now)
	if err != nil {
		return nil, err
	}
	reader := v.reader()
	reader.FormerName = v.formerName
	var areas []Area
	for source, r := range reports {
		for _, reported := range r.Status.Areas {
			area := Area{Name: reported.Name, Source: source, ExitReaders: reported.ExitReaders}
			for _, id := range reported.People {
				if !v.canViewPersonOrSelf(id) || !v.personInScope(authz.Events, authz.View, id) {
					continue
				}
				since, err := s.enteredAt(ctx, area, id)
				if err != nil {
					return nil, err
				}
				area.Occupants = append(area.Occupants, Occupant{id, reader.PersonName(id), since})
			}
			search.SortIn(who.Locale, area.Occupants, func(o Occupant) string { return o.Name })
			if len(area.Occupants) > 0 || who.CanEverywhere(authz.Events, authz.View) {
				areas = append(areas, area)
			}
		}
	}
	search.SortIn(who.Locale, areas, func(a Area) string { return a.Name })
	return areas, nil
}

// enteredAt is zero unless a person's last move at the area's gateway was into it.
func (s *Service) enteredAt(ctx context.Context, area Area, id decision.PersonID) (time.Time, error) {
	last := store.Filter{Person: id, Gateway: area.Gateway, Types: []event.Type{event.AreaEntered, event.AreaLeft}, NewestFirst: true, Limit: 1}
	for e, err := range s.store.Events(ctx, last) {
		if err != nil || e.Type == event.AreaEntered && e.Area == area.Name {
			return e.Time, err
		}
	}
	return time.Time{}, nil
}
