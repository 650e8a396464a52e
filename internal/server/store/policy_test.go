package store_test

import (
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/sync/errgroup"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

func people(list ...decision.Person) decision.Policy { return decision.Policy{People: list} }

func fixed(change decision.Change) store.EditFunc {
	return func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) { return change, nil }
}

func addPerson(_ *decision.Engine, next func(decision.Kind) int64) (decision.Change, error) {
	return decision.Change{Put: people(decision.Person{ID: decision.PersonID(next(decision.KindPerson)), Name: "New"})}, nil
}

func removePerson(id decision.PersonID) store.EditFunc {
	return fixed(decision.Change{Delete: []decision.Ref{decision.NumberRef(decision.KindPerson, id)}})
}

func TestProcessesThatStartAndEditTogetherLoseNothing(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		var group errgroup.Group
		for range 4 {
			group.Go(func() error {
				s, err := store.Open(t.Context(), db)
				if err != nil {
					return err
				}
				defer s.Close()
				return errors.Join(s.Edit(t.Context(), "test", addPerson), s.Edit(t.Context(), "test", addPerson))
			})
		}
		must.Do(t, group.Wait())
		s := storetest.Open(t, db)
		if n, rev := must.Get(s.Policy(t.Context())).Count(decision.KindPerson), must.Get(s.Revision(t.Context())); n != 8 || rev.Number != 8 {
			t.Errorf("8 edits left %d people at revision %d", n, rev.Number)
		}
		wantSound(t, s)
	})
}

func TestEdits(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		ctx, s, other := t.Context(), storetest.Open(t, db), storetest.Open(t, db)
		ada := decision.Person{ID: 7, Name: "Ada"}
		storetest.Put(t, s, people(ada))
		first := must.Get(s.Revision(ctx))

		t.Run("an invalid or empty change leaves no trace", func(t *testing.T) {
			dangling := people(decision.Person{ID: 8, Name: "Bo"}, decision.Person{ID: 9, Name: "Cy", Groups: []decision.GroupID{4}})
			if _, ok := errors.AsType[*decision.RecordError](s.Edit(ctx, "test", fixed(decision.Change{Put: dangling}))); !ok {
				t.Error("a dangling group was not refused with its record")
			}
			storetest.Put(t, s, people(ada))
			must.Do(t, s.Edit(ctx, "test", removePerson(99)))
			must.Do(t, s.Edit(ctx, "test", fixed(decision.Change{Put: people(ada), Delete: []decision.Ref{{Kind: "person", ID: "7"}}})))
			if rev, entries := must.Get(s.Revision(ctx)), storetest.History(t, s, store.Filter{}); rev != first || len(entries) != 1 {
				t.Errorf("revision %v and %d audit entries, want %v and 1", rev, len(entries), first)
			}
		})
		t.Run("another process follows, and an id is never used again", func(t *testing.T) {
			must.Get(other.Policy(ctx))
			must.Do(t, s.Edit(ctx, "test", removePerson(7)))
			must.Do(t, s.Edit(ctx, "test", addPerson))
			if got := slices.Collect(must.Get(other.Policy(ctx)).People()); len(got) != 1 || got[0].ID != 8 {
				t.Errorf("people = %v, want only person 8", got)
			}
		})
		t.Run("gateways page through changes and deletions", func(t *testing.T) {
			storetest.Put(t, s, decision.Policy{Blocks: []decision.Block{{Badge: "uid:04AABBCC"}}})
			var got []string
			for q := (replicate.RecordQuery{Revision: 2, Limit: 2}); ; {
				page := must.Get(s.Records(ctx, q))
				if len(page) == 0 {
					break
				}
				for _, r := range page {
					got = append(got, fmt.Sprint(r.Revision, " ", r.Ref, " ", len(r.Body) > 0))
					q.Revision, q.After = r.Revision, r.Ref
				}
			}
			if want := []string{"2 person 7 false", "3 person 8 true", `4 block "uid:04AABBCC" true`}; !slices.Equal(got, want) {
				t.Errorf("records = %q, want %q", got, want)
			}
			if only := must.Get(s.Records(ctx, replicate.RecordQuery{Limit: 9, Restrictions: true})); len(only) != 1 {
				t.Errorf("restrictions = %v, want the block", only)
			}
		})
		t.Run("a restored database is noticed although its counter has caught up", func(t *testing.T) {
			must.Get(other.Policy(ctx))
			must.Get(s.DB().ExecContext(ctx, `DELETE FROM records WHERE kind = 'block'`))
			must.Get(s.DB().ExecContext(ctx, `UPDATE revisions SET stamp = 'another past' WHERE number = 4`))
			if n := must.Get(other.Policy(ctx)).Count(decision.KindBlock); n != 0 {
				t.Error("the cached policy outlived its database")
			}
		})
	})
}

func TestAudit(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		ctx, s := t.Context(), storetest.Open(t, db)
		const oldBadge, badge = "uid:04AABBCC", "uid:04DDEEFF"
		pin := must.Get(decision.HashPIN("4821"))
		storetest.Enroll(t, s, "hall").Send(t,
			event.Event{Type: event.AccessDenied, Personal: event.Personal{Badge: oldBadge}},
			event.Event{Type: event.AccessDenied, Personal: event.Personal{Badge: "uid:04000001"}})
		storetest.Put(t, s, people(decision.Person{ID: 1, Name: "Ada Byron", Badges: []decision.Badge{oldBadge}}))
		storetest.Put(t, s, people(decision.Person{ID: 1, Name: "Ada King", Badges: []decision.Badge{badge}, PIN: pin}))
		storetest.Put(t, s, decision.Policy{Blocks: []decision.Block{{Badge: badge, Reason: "Ada lost it"}}})
		stored := func(column string) string {
			var text strings.Builder
			must.Do(t, store.Each(ctx, s.DB(), func(rows *sql.Rows) error {
				var value []byte
				err := rows.Scan(&value)
				text.Write(value)
				return err
			}, `SELECT `+column+` FROM events`))
			return text.String()
		}

		entries := storetest.History(t, s, store.Filter{Person: 1})
		if e := entries[1]; len(entries) != 3 || e.By != "test" || e.Subject != "person:1" ||
			!strings.Contains(e.Before, "Byron") || !strings.Contains(e.After, "King") || !strings.Contains(e.After, `"pin":"set"`) {
			t.Errorf("the person's history = %+v", entries)
		}
		if chained := stored("body"); strings.Contains(chained, "Ada") || strings.Contains(chained, "uid:") {
			t.Errorf("a personal value is chained for good: %s", chained)
		}
		if strings.Contains(stored("personal"), string(pin)) {
			t.Error("the history holds a PIN's hash")
		}

		must.Do(t, s.Update(ctx, func(tx *store.Tx) error {
			return errors.Join(tx.Edit(ctx, "test", removePerson(1)), tx.Erase(ctx, "test", store.Traces{Person: 1}))
		}))
		left := stored("personal")
		if strings.Contains(left, "Ada") || strings.Contains(left, oldBadge) || !strings.Contains(left, "uid:04000001") {
			t.Errorf("after erasure the personal values are %s, want only the stranger's badge", left)
		}

		crowd := make([]decision.Person, 601)
		for i := range crowd {
			crowd[i] = decision.Person{ID: decision.PersonID(i + 2), Name: "Pupil"}
		}
		storetest.Put(t, s, people(crowd...))
		last := storetest.History(t, s, store.Filter{NewestFirst: true, Limit: 2})
		if last[0].Type != event.PolicyImported || !strings.Contains(last[0].Reason, "601 added") || last[1].Person != 602 || !strings.Contains(last[1].After, "Pupil") {
			t.Errorf("a bulk import ends with %+v, want its last person's entry and a summary", last)
		}
		if n := must.Get(storetest.Open(t, db).Policy(ctx)).Count(decision.KindPerson); n != len(crowd) {
			t.Errorf("%d of %d people were stored", n, len(crowd))
		}
		wantSound(t, s)
	})
}

func TestAnotherPackagesTableCommitsWithItsAuditEntry(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		ctx, s := t.Context(), storetest.Open(t, db)
		first := &fstest.MapFile{Data: []byte("-- +goose Up\nCREATE TABLE roles (name TEXT);")}
		must.Do(t, s.Migrate(ctx, "roles", fstest.MapFS{"1_roles.sql": first, "2_more.sql": {Data: []byte("-- +goose Up\nSELECT 1;")}}))
		for _, outcome := range []error{errors.New("refused"), nil} {
			err := s.Update(ctx, func(tx *store.Tx) error {
				must.Get(tx.ExecContext(ctx, `INSERT INTO roles VALUES ($1)`, "porter"))
				must.Do(t, tx.Edit(ctx, "test", addPerson))
				must.Do(t, tx.Audit(event.Event{Type: "role.changed", Subject: "role:1"}, nil, "porter"))
				return outcome
			})
			if !errors.Is(err, outcome) {
				t.Fatalf("Update = %v, want %v", err, outcome)
			}
		}
		var roles int
		must.Do(t, s.DB().QueryRowContext(ctx, `SELECT count(*) FROM roles`).Scan(&roles))
		audit := storetest.History(t, s, store.Filter{Types: []event.Type{"role"}})
		if n := must.Get(s.Policy(ctx)).Count(decision.KindPerson); roles != 1 || n != 1 || len(audit) != 1 || audit[0].After != `"porter"` {
			t.Errorf("%d roles, %d people and audit %+v, want one of each", roles, n, audit)
		}
		if err := s.Migrate(ctx, "roles", fstest.MapFS{"1_roles.sql": first}); err == nil || !strings.Contains(err.Error(), "upgrade") {
			t.Errorf("an older program got %v, want advice to upgrade", err)
		}
	})
}

func TestOpenKeepsThePasswordOutOfItsError(t *testing.T) {
	t.Parallel()
	for _, url := range []string{"postgres://u:hunter2@[bad/db", "hunter2", "postgres://u:hunter2@" + testenv.ReservedAddr(t) + "/db"} {
		_, err := store.Open(t.Context(), store.Options{Database: url})
		if err == nil || strings.Contains(err.Error(), "hunter2") || !strings.Contains(err.Error(), "server.database") {
			t.Errorf("Open(%q) = %v", url, err)
		}
	}
}
