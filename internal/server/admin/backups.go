package admin

import (
	"context"

	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// BackupState says how the scheduled backups stand, to those who may view the gateways.
func (s *Service) BackupState(ctx context.Context, who authz.Principal) (store.BackupState, error) {
	if err := need(who, authz.Gateways, authz.View); err != nil {
		return store.BackupState{}, err
	}
	return s.store.BackupState(ctx)
}
