package admin

import (
	"context"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Schedules lists every schedule by id. They belong to no department: anyone
// who may view rules sees them, and changing them takes the scope everything.
func (s *Service) Schedules(ctx context.Context, who authz.Principal) ([]decision.Schedule, error) {
	v, err := s.authorize(ctx, who, authz.Rules, authz.View)
	if err != nil {
		return nil, err
	}
	return listOf(v.policy.Schedules(), all, itself), nil
}

// Schedule finds one schedule.
func (s *Service) Schedule(ctx context.Context, who authz.Principal, id decision.ScheduleID) (decision.Schedule, error) {
	v, err := s.authorize(ctx, who, authz.Rules, authz.View)
	if err != nil {
		return decision.Schedule{}, err
	}
	return v.schedule(id)
}

// SaveSchedule adds a schedule if its ID is zero, and otherwise replaces it.
func SaveSchedule(schedule decision.Schedule) Edit {
	return Edit{authz.Rules, operationFor(schedule.ID), func(d *draft) error {
		s := schedule
		s.Name = strings.TrimSpace(s.Name)
		err := assignOrCheckID(d, decision.KindSchedule, &s.ID, d.schedule)
		d.change.Put.Schedules = []decision.Schedule{s}
		return err
	}}
}

// DeleteSchedule deletes a schedule that no rule uses.
func DeleteSchedule(id decision.ScheduleID) Edit {
	return deletion(authz.Rules, decision.KindSchedule, id, view.schedule)
}
