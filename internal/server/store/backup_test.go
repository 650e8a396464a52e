package store_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// lockers stands for another package's migrations, at version 1 or 2.
func lockers(version int) fstest.MapFS {
	files := fstest.MapFS{"1_tables.sql": {Data: []byte(`-- +goose Up
		CREATE TABLE rooms (name TEXT PRIMARY KEY);
		INSERT INTO rooms VALUES ('seeded'), ('removed');
		CREATE TABLE lockers (number BIGINT PRIMARY KEY, room TEXT REFERENCES rooms, "user" TEXT, code BYTEA, shut BOOLEAN);
-- +goose Down
		DROP TABLE lockers;`)}}
	if version == 2 {
		files["2_size.sql"] = &fstest.MapFile{Data: []byte("-- +goose Up\nALTER TABLE lockers ADD COLUMN size BIGINT NOT NULL DEFAULT 7;")}
	}
	return files
}

// furnish gives every table some rows, with awkward values among them.
func furnish(t *testing.T, s *store.Store) *storetest.Gateway {
	t.Helper()
	ctx := t.Context()
	must.Do(t, s.Migrate(ctx, "lockers", lockers(1)))
	must.Get(s.DB().ExecContext(ctx, `DELETE FROM rooms WHERE name = 'removed'`))
	for _, row := range [][]any{
		{int64(math.MinInt64), nil, nil, nil, nil},
		{int64(0), "seeded", "", []byte{}, false},
		{int64(math.MaxInt64), "seeded", "007 \"é\"\n\\N\t🔑", []byte{0, 0xff, '\n'}, true},
	} {
		must.Get(s.DB().ExecContext(ctx, `INSERT INTO lockers VALUES ($1, $2, $3, $4, $5)`, row...))
	}
	hall := storetest.Enroll(t, s, "hall")
	hall.Send(t, granted(2)...)
	redate(t, s, daysAgo(40), "TRUE")
	must.Get(s.Prune(ctx, daysAgo(30)))
	storetest.Put(t, s, people(decision.Person{ID: 1, Name: "Ada"}, decision.Person{ID: 2, Name: "Gone"}))
	must.Do(t, s.Edit(ctx, "test", removePerson(2)))
	hall.Send(t,
		event.Event{Time: at(8), Type: event.KeyTaken, Key: "K-1", Person: 1, Due: at(9), Personal: event.Personal{Comment: "hello"}},
		event.Event{Time: at(9), Type: event.DoorForced, Door: "Gym", Alarm: true})
	send(t, s, "hall", report.CheckOut)
	must.Do(t, s.SaveKept(ctx, "hall", must.Get(s.Revision(ctx)), []byte("kept")))
	must.Get(s.Secret(ctx, "a secret", func() ([]byte, error) { return []byte("kept for good"), nil }))
	return hall
}

func backUp(t *testing.T, s *store.Store) []byte {
	t.Helper()
	var file bytes.Buffer
	must.Get(s.Backup(t.Context(), &file))
	return file.Bytes()
}

func restore(t *testing.T, s *store.Store, file []byte, replace bool) error {
	backup, err := store.ReadBackup(bytes.NewReader(file))
	if err != nil {
		return err
	}
	return s.Restore(t.Context(), "test", backup, replace)
}

func unpack(file []byte) string {
	return string(must.Get(io.ReadAll(must.Get(gzip.NewReader(bytes.NewReader(file))))))
}

func pack(text string) []byte {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	must.Get(w.Write([]byte(text)))
	w.Close()
	return file.Bytes()
}

// rowsOf returns the lines of a backup, without the header that dates it.
func rowsOf(file []byte) string {
	_, rows, _ := strings.Cut(unpack(file), "\n")
	return rows
}

func TestASiteMovesToPostgresAndBack(t *testing.T) {
	t.Parallel()
	ctx, from := t.Context(), storetest.Open(t, store.Options{Dir: t.TempDir()})
	hall := furnish(t, from)
	for _, db := range []store.Options{{Database: testenv.Database(t)}, {Dir: t.TempDir()}} {
		to, file := storetest.Open(t, db), backUp(t, from)
		must.Do(t, restore(t, to, file, false))

		// Only the counter of events and the server's journal move on, for the restore's own entry.
		var changed []string
		after := rowsOf(backUp(t, to))
		for line := range strings.Lines(rowsOf(file)) {
			if !strings.Contains(after, line) {
				changed = append(changed, line)
			}
		}
		if added := strings.Count(after, "\n") - strings.Count(rowsOf(file), "\n"); added != 1 || len(changed) != 2 {
			t.Errorf("%d rows were added, and these changed: %s", added, changed)
		}
		if last := storetest.History(t, to, store.Filter{NewestFirst: true, Limit: 1})[0]; last.Type != event.ServerRestored || last.By != "test" {
			t.Errorf("the last event = %+v", last)
		}
		from = storetest.Open(t, db)
		wantSound(t, from)
		must.Get(from.Authenticate(ctx, hall.Credential))
		head := hall.Head
		must.Do(t, from.Append(ctx, "hall", hall.Journal, head, hall.Seal(t, granted(1)...)))
	}
	for _, want := range []string{
		`[-9223372036854775808,null,null,null,null]`, `[0,"seeded","","",false]`,
		`[9223372036854775807,"seeded","007 \"é\"\n\\N\t🔑","AP8K",true]`,
	} {
		if !strings.Contains(rowsOf(backUp(t, from)), want) {
			t.Errorf("the row %s did not survive", want)
		}
	}
}

func TestRestoreIsAllOrNothing(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		ctx, s := t.Context(), storetest.Open(t, db)
		if _, err := s.Backup(ctx, io.Discard); !errors.Is(err, store.ErrEmpty) {
			t.Errorf("a backup of nothing gave %v", err)
		}
		hall := furnish(t, s)
		file, text := backUp(t, s), unpack(backUp(t, s))
		must.Do(t, s.Migrate(ctx, "lockers", lockers(2)))
		must.Get(s.DB().ExecContext(ctx, `CREATE TABLE not_keywards (n INTEGER)`))
		must.Do(t, s.Edit(ctx, "test", addPerson))
		hall.Send(t, event.Event{Type: event.AccessGranted, Person: 3})
		before := rowsOf(backUp(t, s))

		if err := restore(t, s, file, false); !errors.Is(err, store.ErrNotEmpty) {
			t.Errorf("a restore over data gave %v", err)
		}
		flipped := bytes.Clone(file)
		flipped[len(file)-6] ^= 1
		for _, c := range []struct {
			name string
			file []byte
			want string
		}{
			{"an empty file", nil, "not a backup"},
			{"other text", []byte("data: ./data, and so on"), "not a backup"},
			{"another archive", pack("hello\n"), "not a backup"},
			{"half a backup", file[:len(file)/2], "cut short"},
			{"all but the last byte", file[:len(file)-1], "cut short"},
			{"a wrong checksum", flipped, "damaged"},
			{"a missing table", pack(text[:strings.LastIndex(text, `{"table"`)]), "damaged"},
			{"two backups in one", append(bytes.Clone(file), file...), "damaged"},
			{"a short row", pack(text + "[1]\n"), "1 values for 5 columns"},
			{"a row that breaks a constraint", pack(text + `[1,"nowhere",null,null,null]`), "table lockers"},
			{"a later format", pack(`{"keyward_backup":2}`), "upgrade keyward"},
			{"later tables", pack(strings.Replace(text, `"store","version":1`, `"store","version":999`, 1)), "upgrade keyward"},
		} {
			if err := restore(t, s, c.file, true); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: %v, want %q", c.name, err, c.want)
			}
		}
		if rowsOf(backUp(t, s)) != before {
			t.Fatal("a restore that failed changed the database")
		}

		must.Do(t, restore(t, s, file, true))
		if n := must.Get(s.Policy(ctx)).Count(decision.KindPerson); n != 1 {
			t.Errorf("%d people, want the backup's one", n)
		}
		must.Do(t, s.Migrate(ctx, "lockers", lockers(2)))
		var size, foreign int
		must.Do(t, s.DB().QueryRowContext(ctx, `SELECT min(size), (SELECT count(*) FROM not_keywards) FROM lockers`).Scan(&size, &foreign))
		if size != 7 {
			t.Errorf("size = %d: the older tables were not upgraded", size)
		}

		// The gateway's events come back, about someone whom the backup never knew.
		storetest.Enroll(t, s, "annex").Send(t,
			event.Event{Type: event.AccessGranted, Person: 3}, event.Event{Type: event.AccessGranted, Person: math.MaxInt64})
		must.Do(t, s.Edit(ctx, "test", addPerson))
		if _, found := must.Get(s.Policy(ctx)).Person(4); !found {
			t.Error("a new person did not get the first id that the history does not name")
		}
		wantSound(t, s)
	})
}

func TestRestoreRefusesWhileAServerElsewhereUsesPostgres(t *testing.T) {
	t.Parallel()
	db := store.Options{Database: testenv.Database(t)}
	s, elsewhere := storetest.Open(t, db), storetest.Open(t, db)
	must.Do(t, s.Edit(t.Context(), "test", addPerson))
	file := backUp(t, s)
	<-elsewhere.Changed(store.PolicyChanged) // it is listening
	if err := restore(t, s, file, true); !errors.Is(err, store.ErrInUse) {
		t.Errorf("Restore = %v, want a refusal", err)
	}
	must.Do(t, elsewhere.Close())
	testenv.Eventually(t, "the restore", func() bool { return restore(t, s, file, true) == nil })
}

// meddler changes the store before each write to the file.
type meddler struct {
	bytes.Buffer
	meddle func()
}

func (m *meddler) Write(p []byte) (int, error) {
	m.meddle()
	return m.Buffer.Write(p)
}

func TestABackupIsOfOneInstantAndHoldsNobodyUp(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		ctx, s := t.Context(), storetest.Open(t, db)
		hall := furnish(t, s)
		before := rowsOf(backUp(t, s))
		file := &meddler{meddle: func() {
			hall.Send(t, granted(1)...)
			must.Do(t, s.Edit(ctx, "test", addPerson))
		}}
		summary := must.Get(s.Backup(ctx, file))
		if rowsOf(file.Bytes()) != before || summary.Revision != 2 || summary.Events != 6 {
			t.Errorf("the backup, %+v, shows what happened while it was written", summary)
		}
	})
}

func TestABackupRefusesWhatItCouldNotRestore(t *testing.T) {
	t.Parallel()
	ctx, s := t.Context(), storetest.Open(t, store.Options{Dir: t.TempDir()})
	must.Do(t, s.Edit(ctx, "test", addPerson))
	must.Do(t, s.Migrate(ctx, "odd", fstest.MapFS{"1_odd.sql": {Data: []byte("-- +goose Up\nCREATE TABLE odd (at TIMESTAMP);")}}))
	if _, err := s.Backup(ctx, io.Discard); err == nil || !strings.Contains(err.Error(), "TIMESTAMP") {
		t.Errorf("a column of another type gave %v", err)
	}
	must.Get(s.DB().ExecContext(ctx, `INSERT INTO odd_version (version_id, is_applied) VALUES (2, TRUE)`))
	if _, err := s.Backup(ctx, io.Discard); err == nil || !strings.Contains(err.Error(), "unfinished") {
		t.Errorf("a migration that was not kept gave %v", err)
	}
}
