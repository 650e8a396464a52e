package store_test

import (
	"maps"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestARecordHasTheRevisionOfAnImportFromItsPublication(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		ctx, s := t.Context(), importer(t, database)
		person, nobody := decision.Ref{Kind: decision.KindPerson, ID: "1"}, decision.Ref{Kind: decision.KindPerson, ID: "999"}
		want := func(when string, revision int64) {
			t.Helper()
			got := must.Get(s.RecordRevisions(ctx, []decision.Ref{person, nobody}))
			if !maps.Equal(got, map[decision.Ref]int64{person: revision, nobody: 0}) {
				t.Errorf("%s: got %v, want revision %d", when, got, revision)
			}
		}
		storetest.Put(t, s, crowd(1, "Before"))
		publish := must.Get(s.StageImport(ctx, "test", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
			return decision.Change{Put: crowd(imported, "After")}, nil
		}))
		want("staged", 1)
		must.Do(t, publish(ctx, justApply))
		want("published", 2)
		must.Do(t, s.FinishImports(ctx))
		want("moved", 2)
	})
}
