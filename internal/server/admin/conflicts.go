package admin

import (
	"context"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Conflicts lists by id the conflicts whose keys all lie in the principal's scope.
func (s *Service) Conflicts(ctx context.Context, who authz.Principal) ([]decision.KeyConflict, error) {
	v, err := s.authorize(ctx, who, authz.Keys, authz.View)
	if err != nil {
		return nil, err
	}
	return listOf(v.policy.KeyConflicts(), v.canViewConflict, itself), nil
}

// Conflict finds one conflict.
func (s *Service) Conflict(ctx context.Context, who authz.Principal, id decision.KeyConflictID) (decision.KeyConflict, error) {
	v, err := s.authorize(ctx, who, authz.Keys, authz.View)
	if err != nil {
		return decision.KeyConflict{}, err
	}
	return v.conflict(id)
}

// SaveConflict adds a conflict if its ID is zero, and otherwise replaces it.
func SaveConflict(conflict decision.KeyConflict) Edit {
	return Edit{authz.Keys, operationFor(conflict.ID), func(d *draft) error {
		c := conflict
		c.Name = strings.TrimSpace(c.Name)
		err := assignOrCheckID(d, decision.KindKeyConflict, &c.ID, d.conflict)
		d.change.Put.KeyConflicts = []decision.KeyConflict{c}
		return err
	}}
}

// DeleteConflict deletes a conflict.
func DeleteConflict(id decision.KeyConflictID) Edit {
	return deletion(authz.Keys, decision.KindKeyConflict, id, view.conflict)
}
