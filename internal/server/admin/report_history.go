package admin

import (
	"context"
	"iter"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// AllEvents is [Service.Events] without pages, acknowledgements or corrections.
func (s *Service) AllEvents(ctx context.Context, who authz.Principal, filter store.Filter) (iter.Seq2[Event, error], error) {
	v, err := s.authorize(ctx, who, authz.Events, authz.View)
	if err != nil {
		return nil, err
	}
	return func(yield func(Event, error) bool) {
		if !v.canFilter(filter) {
			return
		}
		for entry, err := range s.store.Events(ctx, filter) {
			if err != nil {
				yield(Event{}, err)
				return
			}
			if shown, ok := v.showEvent(entry); ok && !yield(shown, nil) {
				return
			}
		}
	}, nil
}

// Subjects are the present keys and doors whose whole history a principal may view.
type Subjects struct {
	// KeyLabels and DoorNames have an entry for each.
	KeyLabels map[decision.KeyID]string
	DoorNames map[decision.DoorID]string
}

// Subjects lets a count of events name what had none.
func (s *Service) Subjects(ctx context.Context, who authz.Principal) (Subjects, error) {
	v, err := s.authorize(ctx, who, authz.Events, authz.View)
	if err != nil {
		return Subjects{}, err
	}
	subjects := Subjects{map[decision.KeyID]string{}, map[decision.DoorID]string{}}
	for key := range v.policy.Keys() {
		if v.keyInScope(authz.Events, authz.View, key.ID) {
			subjects.KeyLabels[key.ID] = key.Label
		}
	}
	for door := range v.policy.Doors() {
		if v.doorInScope(authz.Events, authz.View, door.ID) {
			subjects.DoorNames[door.ID] = door.Name
		}
	}
	return subjects, nil
}

// SilentGateways lists the enrolled gateways that are offline, whose latest events the
// server may lack. The name is empty for one that has nothing in the principal's scope.
func (s *Service) SilentGateways(ctx context.Context, who authz.Principal) ([]Source, error) {
	if !who.Can(authz.Keys, authz.View) {
		if err := need(who, authz.Events, authz.View); err != nil {
			return nil, err
		}
	}
	v, err := s.view(ctx, who)
	if err != nil {
		return nil, err
	}
	reports, err := s.reports(ctx, v.now)
	var silent []Source
	for source, r := range reports {
		if !source.Stale {
			continue
		}
		if shown := v.showStatus(r); len(shown.Doors)+len(shown.Cabinets) == 0 && !who.Can(authz.Gateways, authz.View) {
			source = Source{Stale: true}
		}
		if !slices.Contains(silent, source) {
			silent = append(silent, source)
		}
	}
	return silent, err
}
