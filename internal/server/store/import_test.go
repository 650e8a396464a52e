package store_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// imported is enough people for an import to be staged, and moved in several commits.
const imported = 35

// crowd returns people 1 to n, who all have one name.
func crowd(n int, name string) decision.Policy {
	var policy decision.Policy
	for id := range decision.PersonID(n) {
		policy.People = append(policy.People, decision.Person{ID: id + 1, Name: name})
	}
	return policy
}

// importer opens a store that stages ten records at a time.
func importer(t *testing.T, database store.Options) *store.Store {
	t.Helper()
	s := storetest.Open(t, database)
	s.StageAtOnce(10)
	return s
}

func justApply(_ *store.Tx, apply store.ApplyFunc) error {
	_, err := apply()
	return err
}

// namesIn returns each person's name, marked if they are disabled.
func namesIn(policy *decision.Engine) map[decision.PersonID]string {
	names := map[decision.PersonID]string{}
	for p := range policy.People() {
		if names[p.ID] = p.Name; p.Disabled {
			names[p.ID] += ", disabled"
		}
	}
	return names
}

// pagedPolicy reads the policy in small pages, as a gateway does, and calls between after each.
func pagedPolicy(t *testing.T, s *store.Store, between func()) *decision.Engine {
	t.Helper()
	var builder decision.Builder
	for query := (replicate.RecordQuery{Limit: 8}); ; between() {
		var change decision.Change
		records := must.Get(s.Records(t.Context(), query))
		for _, r := range records {
			must.Do(t, change.Add(r.Record))
			query.Revision, query.After = r.Revision, r.Ref
		}
		must.Do(t, builder.Add(change))
		if len(records) < query.Limit {
			return must.Get(builder.Build())
		}
	}
}

// wantEverywhere checks what running servers, a new process, a gateway and a backup see.
func wantEverywhere(t *testing.T, database store.Options, want decision.Policy, servers ...*store.Store) {
	t.Helper()
	ctx, fresh := t.Context(), storetest.Open(t, database)
	var backup bytes.Buffer
	must.Get(fresh.Backup(ctx, &backup))
	restored := storetest.Open(t, store.Options{Dir: t.TempDir()})
	must.Do(t, restored.Restore(ctx, "test", must.Get(store.ReadBackup(&backup)), false))
	must.Do(t, restored.FinishImports(ctx))
	views := map[string]*decision.Engine{
		"a new process": must.Get(fresh.Policy(ctx)), "a backup": must.Get(restored.Policy(ctx)), "a gateway": pagedPolicy(t, fresh, func() {}),
	}
	for i, s := range servers {
		views[fmt.Sprint("server ", i)] = must.Get(s.Policy(ctx))
	}
	last := decision.Policy{People: want.People[len(want.People)-1:]}
	if r := must.Get(last.Records())[0]; !bytes.Equal(must.Get(fresh.CurrentBody(ctx, r.Ref)), r.Body) {
		t.Errorf("read alone, %s is not %s", r.Ref, r.Body)
	}
	for who, policy := range views {
		if got, want := namesIn(policy), namesIn(must.Get(decision.New(want))); !maps.Equal(got, want) {
			t.Errorf("%s sees %v, want %v", who, got, want)
		}
		for _, block := range want.Blocks {
			if _, ok := policy.Block(block.Badge); !ok {
				t.Errorf("%s lacks the block of %s", who, block.Badge)
			}
		}
	}
}

func wantNothingStaged(t *testing.T, s *store.Store) {
	t.Helper()
	var rows int
	must.Do(t, s.DB().QueryRowContext(t.Context(), `SELECT (SELECT count(*) FROM imports) + (SELECT count(*) FROM staged_records)`).Scan(&rows))
	if rows != 0 {
		t.Errorf("%d rows of imports are left", rows)
	}
}

func TestAnImportThatIsKilledIsAllOrNothing(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		ctx, s, server := t.Context(), importer(t, database), importer(t, database)
		old, renamed := crowd(imported+1, "Old"), crowd(imported, "New")
		storetest.Put(t, server, old)
		edit := fixed(decision.Change{Put: renamed, Delete: []decision.Ref{decision.NumberRef(decision.KindPerson, decision.PersonID(imported+1))}})

		killed := must.Get(s.StageImport(ctx, "importer", edit))
		wantEverywhere(t, database, old, server)
		must.Do(t, server.FinishImports(ctx))
		must.Get(s.DB().ExecContext(ctx, `UPDATE imports SET touched = touched - $1`, (2 * time.Minute).Microseconds()))
		must.Do(t, server.FinishImports(ctx))
		wantNothingStaged(t, s)
		if err := killed(ctx, justApply); !errors.Is(err, store.ErrOvertaken) {
			t.Errorf("an import that was taken for abandoned went on: %v", err)
		}
		wantEverywhere(t, database, old, server)

		must.Do(t, must.Get(s.StageImport(ctx, "importer", edit))(ctx, justApply))
		wantEverywhere(t, database, renamed, server)
		// The records are moved while a gateway is reading them.
		pages := 0
		read := pagedPolicy(t, server, func() {
			if pages++; pages == 2 {
				must.Do(t, server.FinishImports(ctx))
			}
		})
		if got := namesIn(read); !maps.Equal(got, namesIn(must.Get(decision.New(renamed)))) {
			t.Errorf("the gateway has %v", got)
		}
		wantNothingStaged(t, s)
		wantEverywhere(t, database, renamed, server)
		entries := storetest.History(t, s, store.Filter{Types: []event.Type{event.PolicyChanged}})[imported+1:]
		if last := entries[len(entries)-1]; len(entries) != imported+1 || last.By != "importer" || !strings.Contains(last.Before, "Old") {
			t.Errorf("%d audit entries end in %+v, want one for each record", len(entries), last)
		}
		wantSound(t, s)
	})
}

func TestAnImportThatItsChecksRefuseLeavesNothing(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s, refusal := importer(t, database), errors.New("no")
		storetest.Put(t, s, crowd(2, "Old"))
		err := s.Import(t.Context(), "test", fixed(decision.Change{Put: crowd(imported, "New")}), func(tx *store.Tx, apply store.ApplyFunc) error {
			return errors.Join(justApply(tx, apply), refusal)
		})
		if !errors.Is(err, refusal) {
			t.Errorf("got %v, want the refusal", err)
		}
		wantNothingStaged(t, s)
		wantEverywhere(t, database, crowd(2, "Old"), s)
	})
}

func TestRestrictionsDuringAnImportHoldAtOnceAndAfterwards(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		ctx, s, other, server := t.Context(), importer(t, database), importer(t, database), importer(t, database)
		old, renamed := crowd(imported, "Old"), crowd(imported, "New")
		storetest.Put(t, other, old)
		disable := func(policy *decision.Policy, id int) {
			policy.People[id-1].Disabled = true
			storetest.Put(t, other, people(policy.People[id-1]))
			renamed.People[id-1].Disabled = true
		}
		publish := must.Get(s.StageImport(ctx, "test", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
			disable(&old, 20) // while it is being planned
			return decision.Change{Put: crowd(imported, "New")}, nil
		}))
		disable(&old, 3)
		must.Do(t, server.ReadImportsAhead(ctx))
		disable(&old, 30)
		old.Blocks = []decision.Block{{Badge: "uid:04A1B2C3"}}
		renamed.Blocks = old.Blocks
		storetest.Put(t, other, decision.Policy{Blocks: old.Blocks})
		wantEverywhere(t, database, old, server, other)

		must.Do(t, publish(ctx, justApply))
		disable(&renamed, 33) // before it has been moved
		// A server that has read ahead does not read the staged records again.
		must.Get(s.DB().ExecContext(ctx, `UPDATE staged_records SET kind = 'unreadable' WHERE id = '34'`))
		must.Get(server.Policy(ctx))
		must.Get(s.DB().ExecContext(ctx, `UPDATE staged_records SET kind = 'person' WHERE id = '34'`))
		wantEverywhere(t, database, renamed, server, other, s)
		must.Do(t, s.FinishImports(ctx))
		wantEverywhere(t, database, renamed, server, other, s)

		history := storetest.History(t, s, store.Filter{Person: 33})
		if len(history) != 3 || history[1].After != history[2].Before {
			t.Errorf("the person's history is %+v, want added, imported and disabled", history)
		}
	})
}

func TestAnImportIsPlannedAgainAfterAnEditThatMayConcernIt(t *testing.T) {
	t.Parallel()
	put := func(policy decision.Policy) func(context.Context, *store.Store) error {
		return func(ctx context.Context, s *store.Store) error {
			return s.Edit(ctx, "test", fixed(decision.Change{Put: policy}))
		}
	}
	// The import changes person 1, and takes the door out of its group.
	change := decision.Change{Put: decision.Policy{
		People: []decision.Person{{ID: 1, Name: "Ada", Badges: []decision.Badge{"uid:04A1B2C3"}}}, Doors: []decision.Door{{ID: 1, Name: "Lab"}},
	}}
	for name, test := range map[string]struct {
		meanwhile func(context.Context, *store.Store) error
		want      error
	}{
		"someone else is added":  {put(people(decision.Person{ID: 2, Name: "Bo"})), nil},
		"its person is disabled": {put(people(decision.Person{ID: 1, Name: "Old", Disabled: true})), nil},
		"its person is renamed":  {put(people(decision.Person{ID: 1, Name: "Eve"})), store.ErrOvertaken},
		"its badge is given out": {put(people(decision.Person{ID: 2, Name: "Bo", Badges: []decision.Badge{"uid:04A1B2C3"}})), store.ErrOvertaken},
		"a group is added":       {put(decision.Policy{Groups: []decision.Group{{ID: 1, Name: "Staff"}}}), store.ErrOvertaken},
		"its door is locked down": {
			put(decision.Policy{Lockdowns: []decision.Lockdown{{DoorGroup: 1, Active: true, Time: time.Now()}}}), store.ErrOvertaken,
		},
		"another import ends": {
			func(ctx context.Context, s *store.Store) error { return s.Import(ctx, "test", addPerson, justApply) }, store.ErrOvertaken,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ctx, s := t.Context(), storetest.Open(t, store.Options{Dir: t.TempDir()})
			storetest.Put(t, s, decision.Policy{
				People: crowd(1, "Old").People, DoorGroups: []decision.Group{{ID: 1, Name: "Labs"}},
				Doors: []decision.Door{{ID: 1, Name: "Lab", Groups: []decision.GroupID{1}}},
			})
			publish := must.Get(s.StageImport(ctx, "test", fixed(change)))
			must.Do(t, test.meanwhile(ctx, s))
			if err := publish(ctx, justApply); !errors.Is(err, test.want) {
				t.Errorf("got %v, want %v", err, test.want)
			}
		})
	}
}

func TestAnOvertakenImportTakesOtherIDs(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		ctx, s, plans := t.Context(), importer(t, database), 0
		must.Do(t, s.Import(ctx, "test", func(_ *decision.Engine, next func(decision.Kind) int64) (change decision.Change, err error) {
			if plans++; plans == 1 {
				err = s.Edit(ctx, "test", addPerson)
			}
			for range imported {
				change.Put.People = append(change.Put.People, decision.Person{ID: decision.PersonID(next(decision.KindPerson)), Name: "New"})
			}
			return change, err
		}, justApply))
		must.Do(t, s.Edit(ctx, "test", addPerson))
		wantNothingStaged(t, s)
		wantEverywhere(t, database, crowd(imported+2, "New"), s)
	})
}

func TestErasureCoversWhatIsRecordedAfterItsSearch(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		const badge, id = "uid:04A1B2C3", imported
		ctx, s := t.Context(), importer(t, database)
		storetest.Put(t, s, people(decision.Person{ID: id, Name: "Ada", Badges: []decision.Badge{badge}}))
		hall, read := storetest.Enroll(t, s, "hall"), event.Event{Type: event.AccessDenied, Personal: event.Personal{Badge: badge}}
		hall.Send(t, read)
		traces := must.Get(s.FindTraces(ctx, id))
		hall.Send(t, read)
		must.Do(t, must.Get(s.StageImport(ctx, "test", fixed(decision.Change{Put: crowd(imported, "New")})))(ctx, justApply))

		must.Do(t, s.Update(ctx, func(tx *store.Tx) error { return tx.Erase(ctx, "test", traces) }))
		must.Do(t, s.FinishImports(ctx))
		for _, entry := range storetest.History(t, s, store.Filter{}) {
			if entry.Badge != "" || strings.Contains(entry.Before+entry.After, "Ada") {
				t.Errorf("left in the history: %+v", entry)
			}
		}
	})
}
