package account_test

import (
	"errors"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestALoanThatBeginsDuringAnImportStopsItsHoldersDeletion(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		ctx, db := t.Context(), storetest.Open(t, database)
		storetest.Put(t, db, decision.Policy{People: []decision.Person{{ID: 1, Name: "Ann"}}, Keys: []decision.Key{{ID: "van"}}})
		accounts := must.Get(account.Open(ctx, db, account.Options{}))
		_, err := accounts.Import(ctx, "test", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
			_, err := admin.New(db, accounts, nil).OverrideKey(ctx, accounts.Console(), "van", 1, "flood")
			return decision.Change{Delete: []decision.Ref{{Kind: decision.KindPerson, ID: "1"}}}, err
		})
		if _, refused := errors.AsType[*custody.LentError](err); !refused || must.Get(db.Policy(ctx)).Count(decision.KindPerson) != 1 {
			t.Errorf("the import ends with %v, want it refused and undone", err)
		}
	})
}
