package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

// EraseVisitors erases those whose visit ended before a time. It spares anyone who
// holds a key, or may have taken one at a cabinet that has yet to report.
func (s *Service) EraseVisitors(ctx context.Context, who authz.Principal, before time.Time) error {
	if err := needEverywhere(who, authz.People, authz.Delete); err != nil {
		return err
	}
	v, err := s.view(ctx, who)
	if err != nil || v.policy.Count(decision.KindVisit) == 0 {
		return err
	}
	gateways, err := s.store.Gateways(ctx)
	if err != nil {
		return err
	}
	holdings, err := s.store.Holdings(ctx)
	if err != nil {
		return err
	}
	var failures []error
	for visit := range v.policy.Visits() {
		visitor, _ := v.policy.Person(visit.Person)
		end := visitor.Validity().End(v.policy.Location())
		if !visit.Ended.IsZero() && visit.Ended.Before(end) {
			end = visit.Ended
		}
		holds := func(h decision.Holding) bool { return h.State == decision.Issued && h.Holder == visitor.ID }
		if end.IsZero() || !end.Before(before) || slices.ContainsFunc(holdings, holds) || v.awaitsCabinet(gateways, visitor.ID, end) {
			continue
		}
		// The version spares a visit that has just been extended.
		if err := s.Erase(ctx, who, visitor.ID, v.showPerson(visitor).Version()); err != nil {
			failures = append(failures, fmt.Errorf("person %d: %w", visitor.ID, err))
		}
	}
	return errors.Join(failures...)
}

// awaitsCabinet reports whether a gateway with one of a visitor's keys may have events
// from before end that the server lacks.
func (v view) awaitsCabinet(gateways []store.Gateway, id decision.PersonID, end time.Time) bool {
	for _, rule := range v.allowsOf(id) {
		key, ok := v.policy.Key(rule.Key)
		if ok && slices.ContainsFunc(gateways, func(g store.Gateway) bool {
			return g.Active() && (g.Contact.Before(end) || g.Backlog > 0) &&
				slices.ContainsFunc(g.Status.Cabinets, func(c report.Cabinet) bool { return c.Name == key.Cabinet })
		}) {
			return true
		}
	}
	return false
}
