package account

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/store"
)

// holdingsReader is a store, or a transaction on one.
type holdingsReader interface {
	Holdings(ctx context.Context) ([]decision.Holding, error)
}

// KeepsLoans fails as [Accounts.Edit] would if going from one policy to another
// deletes a lent key or its holder: with a [errkind.ErrConflict] that wraps a
// [*custody.LentError]. It changes nothing.
func (a *Accounts) KeepsLoans(ctx context.Context, before, after *decision.Engine) error {
	return checkLoans(ctx, a.store, before, after)
}

// checkLoansIn is [Accounts.KeepsLoans] for the edits that tx has made since before.
func checkLoansIn(ctx context.Context, tx *store.Tx, before *decision.Engine) error {
	after, err := tx.Policy(ctx)
	if err != nil {
		return err
	}
	return checkLoans(ctx, tx, before, after)
}

func checkLoans(ctx context.Context, db holdingsReader, before, after *decision.Engine) error {
	holdings, err := db.Holdings(ctx)
	if err != nil {
		return err
	}
	if err := custody.CheckDeletions(before, after, holdings); err != nil {
		return errkind.Errorf(errkind.ErrConflict, "%w", err)
	}
	return nil
}
