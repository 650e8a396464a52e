package admin

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/sync/report"
)

// Door is a door, without the door groups of other departments.
type Door struct {
	ID       decision.DoorID    `json:"door_id"`
	Name     string             `json:"name"`
	Location string             `json:"location"`
	Groups   []decision.GroupID `json:"dgroup_ids"`
	// LockedDown says that a lockdown in the policy covers the door.
	LockedDown bool `json:"locked_down"`
	// State is nil until a gateway reports the door, and in answers about access.
	State *DoorState `json:"state,omitempty"`
	// HasKeys says that a key in the principal's scope opens the door. It is false in answers about access.
	HasKeys bool `json:"-"`
}

// DoorState is what a gateway last said of a door.
type DoorState struct {
	report.Door
	Source
}

// DoorQuery chooses doors.
type DoorQuery struct {
	Window
	// Search finds words in the name and location.
	Search string
	// Group keeps the doors in a door group and in those below it.
	Group decision.GroupID
	// ByName orders by name instead of by id.
	ByName bool
}

// Doors lists the doors in the principal's scope.
func (s *Service) Doors(ctx context.Context, who authz.Principal, q DoorQuery) (Page[Door], error) {
	v, err := s.authorize(ctx, who, authz.Doors, authz.View)
	if err != nil {
		return Page[Door]{}, err
	}
	words, doors := search.NewQuery(q.Search), slices.Collect(v.policy.Doors())
	if q.ByName {
		search.SortIn(who.Locale, doors, func(d decision.Door) string { return d.Name })
	}
	page := pageOf(q.Window, slices.Values(doors), func(d decision.Door) bool {
		return v.canViewDoor(d) && v.within(decision.KindDoorGroup, d.Groups, q.Group) && words.Matches(d.Name, d.Location)
	}, v.showDoor)
	return page, s.addStates(ctx, v, page.Items)
}

// Door finds one door.
func (s *Service) Door(ctx context.Context, who authz.Principal, id decision.DoorID) (Door, error) {
	v, err := s.authorize(ctx, who, authz.Doors, authz.View)
	if err != nil {
		return Door{}, err
	}
	door, err := v.door(id)
	if err != nil {
		return Door{}, err
	}
	shown := []Door{v.showDoor(door)}
	err = s.addStates(ctx, v, shown)
	return shown[0], err
}

func (v view) showDoor(d decision.Door) Door {
	return Door{
		ID: d.ID, Name: d.Name, Location: d.Location,
		Groups: v.visibleGroups(decision.KindDoorGroup, d.Groups), LockedDown: v.policy.DoorLockedDown(d.ID),
	}
}

func (s *Service) addStates(ctx context.Context, v view, doors []Door) error {
	reports, err := s.reports(ctx, v.now)
	states := map[decision.DoorID]*DoorState{}
	for source, r := range reports {
		for _, door := range r.Status.Doors {
			states[binding.DoorID(v.policy, r, door)] = &DoorState{door, source}
		}
	}
	locks := analysis.LocksOf(v.policy)
	for i := range doors {
		doors[i].State, doors[i].HasKeys = states[doors[i].ID], len(v.keysTo(locks, doors[i].ID)) > 0
	}
	return err
}
