package admin

import (
	"context"

	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Computed is an edit whose change another package works out. Like any other, the
// change is judged record by record. compute sees the whole policy, so it must not
// tell the principal what they may not see.
func Computed(f authz.Function, op authz.Operation, compute store.EditFunc) Edit {
	return Edit{f, op, func(d *draft) (err error) {
		d.change, err = compute(d.policy, d.next)
		return err
	}}
}

// ApplyIn is [Service.Apply] within the caller's transaction, for an edit that is
// small enough to be worked out while other writers wait.
func (s *Service) ApplyIn(ctx context.Context, tx *store.Tx, who authz.Principal, edit Edit) (Result, error) {
	if err := need(who, edit.function, edit.operation); err != nil {
		return Result{}, err
	}
	return s.apply(ctx, tx, who, edit)
}

// DryRun refuses what [Service.Apply] would, and changes nothing.
func (s *Service) DryRun(ctx context.Context, who authz.Principal, edit Edit) error {
	before, err := s.authorize(ctx, who, edit.function, edit.operation)
	if err == nil {
		_, err = s.dryRun(ctx, before, edit)
	}
	return err
}
