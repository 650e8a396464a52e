package store_test

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestARevocationDuringAnImportNeitherWaitsNorIsUndone(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		ctx, s := t.Context(), importer(t, database)
		storetest.Put(t, s, crowd(imported, "Old"))
		terms := decision.Code{ID: 1, Person: 1, ValidUntil: must.Get(decision.ParseBound("2099-01-01"))}
		code, _, err := must.Get(s.Policy(ctx)).NewCode(terms, decision.Moment{})
		must.Do(t, err)
		storetest.Put(t, s, decision.Policy{Codes: []decision.Code{code}})

		publish := must.Get(s.StageImport(ctx, "test", fixed(decision.Change{Put: crowd(imported, "New")})))
		code.Revoked = true
		storetest.Put(t, s, decision.Policy{Codes: []decision.Code{code}})
		must.Do(t, publish(ctx, justApply))
		want := crowd(imported, "New")
		want.Codes = []decision.Code{code}
		wantEverywhere(t, database, want, s)
		if got, _ := must.Get(s.Policy(ctx)).Code(1); got != code {
			t.Errorf("after the import the code is %+v", got)
		}
	})
}
