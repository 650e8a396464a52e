package admin

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/server/action"
)

// warnings says where a change does not fit the gateways' configurations.
func (s *Service) warnings(ctx context.Context, before *decision.Engine, change decision.Change) ([]string, error) {
	if !binding.Concerns(change) {
		return nil, nil
	}
	after, err := before.Apply(change)
	if err != nil {
		return nil, err
	}
	gateways, err := s.store.Gateways(ctx)
	return action.Warnings(gateways, before, after), err
}
