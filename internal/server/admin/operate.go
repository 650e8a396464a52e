package admin

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// operate changes the policy for a lockdown or a reservation. Unlike an [Edit], it
// does not pass the guard, which takes such records only from an administrator of
// the whole site. So write must check the principal's scope itself.
func (s *Service) operate(ctx context.Context, who authz.Principal, write func(*store.Tx, *draft) error) error {
	d := &draft{}
	err := s.store.Update(ctx, func(tx *store.Tx) error {
		return tx.Edit(ctx, who.By(), func(policy *decision.Engine, next func(decision.Kind) int64) (decision.Change, error) {
			d = &draft{view: view{policy: policy, who: who, now: time.Now()}, next: next}
			err := write(tx, d)
			return d.change, err
		})
	})
	return d.publicError(err)
}
