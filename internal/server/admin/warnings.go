package admin

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/sync/report"
)

// warnings says where a change does not fit the configurations of the enrolled
// gateways, as they last reported them.
func (s *Service) warnings(ctx context.Context, l *locale.Locale, before *decision.Engine, change decision.Change) ([]string, error) {
	if !binding.Concerns(change) {
		return nil, nil
	}
	gateways, err := s.store.Gateways(ctx)
	if err != nil || len(gateways) == 0 {
		return nil, err
	}
	after, err := before.Apply(change)
	if err != nil {
		return nil, err
	}
	statuses := map[string]report.Status{}
	for _, g := range gateways {
		if g.Keeping {
			g.Status.Bindings = nil // their ids are those of another policy
		}
		if g.Active() {
			statuses[g.Name] = g.Status
		}
	}
	return binding.Warnings(l, statuses, before, after), nil
}
