package journal_test

import (
	"bytes"
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
)

// damaged returns a closed journal of 300 events, changed by damage.
func damaged(t *testing.T, damage func(file []byte)) (path string, file []byte) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "journal.db")
	j := open(t, path)
	batch := grants(1, 300)
	batch.State = map[string][]byte{"key/1": []byte("out")}
	must.Do(t, j.Append(t.Context(), batch))
	j.Confirm(t.Context(), j.Chains()[0].ID, 10)
	must.Do(t, j.Close())
	file, err := os.ReadFile(path)
	must.Do(t, err)
	damage(file)
	must.Do(t, os.WriteFile(path, file, 0o600))
	return path, file
}

// wipePageWith returns damage to the page that holds some text.
func wipePageWith(text string) func([]byte) {
	return func(file []byte) {
		const pageSize = 4096
		start := bytes.Index(file, []byte(text)) / pageSize * pageSize
		clear(file[start : start+pageSize])
	}
}

func corruptAlarm(t *testing.T, j *journal.Journal) event.Event {
	t.Helper()
	events := read(t, j, j.Chains()[0])
	i := slices.IndexFunc(events, func(s event.Sealed) bool { return s.Event().Type == journal.Corrupt })
	if i < 0 || !events[i].Event().Alarm || j.Health().SetAside == "" || j.Health().Err != nil {
		t.Fatalf("no alarm, or health = %+v", j.Health())
	}
	return events[i].Event()
}

func TestAFileThatIsNoDatabaseIsSetAsideUnchanged(t *testing.T) {
	t.Parallel()
	path, file := damaged(t, func(file []byte) { copy(file, "not a database at all") })
	var asides []string
	for range 2 {
		j := open(t, path)
		corruptAlarm(t, j)
		must.Do(t, j.Append(t.Context(), grants(1, 1)))
		asides = append(asides, j.Health().SetAside)
		must.Do(t, errors.Join(j.Close(), os.WriteFile(path, file, 0o600)))
	}
	for _, aside := range asides {
		if kept, err := os.ReadFile(aside); err != nil || !bytes.Equal(kept, file) || asides[0] == asides[1] {
			t.Errorf("%s was overwritten: %v", aside, err)
		}
	}
}

func TestEventsAreSavedFromAFileWhoseStateIsCorrupt(t *testing.T) {
	t.Parallel()
	path, _ := damaged(t, wipePageWith("key/1"))
	j := open(t, path)
	if alarm := corruptAlarm(t, j); !strings.Contains(alarm.Reason, "Its state could not be read") {
		t.Errorf("the alarm says: %s", alarm.Reason)
	}
	wantPeople(t, j, append(span(10, 300), 0))
	wantState(t, j, "", "map[]")
}

func TestDamageFoundWhileRunningLosesOnlyTheDamagedEvents(t *testing.T) {
	t.Parallel()
	path, _ := damaged(t, wipePageWith(`"person":150,`))
	j := open(t, path)
	id := j.Chains()[0].ID
	if _, err := j.Read(t.Context(), id, 0, 300); err == nil || j.Health().Err == nil {
		t.Fatalf("reading the damage: %v, and health = %+v", err, j.Health())
	}
	must.Do(t, j.Append(t.Context(), grants(301, 301)))

	if alarm := corruptAlarm(t, j); !strings.Contains(alarm.Reason, "Some events") {
		t.Errorf("the alarm says: %s", alarm.Reason)
	}
	wantState(t, j, "", "map[key/1:out]")
	events := read(t, j, j.Chains()[0])
	if j.Chains()[0].ID != id || len(events) < 250 || events[0].Seq != 10 || events[len(events)-1].Event().Person != 301 {
		t.Errorf("%d events were saved, in %+v", len(events), j.Chains())
	}
}

func TestAJournalFromANewerReleaseIsLeftAlone(t *testing.T) {
	t.Parallel()
	path, _ := damaged(t, func([]byte) {})
	db, err := sql.Open("sqlite", path)
	must.Do(t, err)
	_, err = db.ExecContext(t.Context(), "INSERT INTO goose_db_version (version_id, is_applied) VALUES (99, 1)")
	must.Do(t, errors.Join(err, db.Close()))
	if _, err := journal.Open(t.Context(), path, journal.Options{}); err == nil || !strings.Contains(err.Error(), "newer release") {
		t.Errorf("error = %v", err)
	}
}
