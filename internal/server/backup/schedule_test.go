package backup

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

const day = 24 * time.Hour

// scheduled is a site whose servers share one clock.
type scheduled struct {
	t    *testing.T
	db   *store.Store
	now  time.Time
	free uint64
}

func newScheduled(t *testing.T, database store.Options) *scheduled {
	return &scheduled{t: t, db: storetest.Open(t, database), now: time.Date(2030, 1, 1, 2, 0, 0, 0, time.UTC), free: math.MaxUint64}
}

func (s *scheduled) addDoor() {
	storetest.Put(s.t, s.db, decision.Policy{Doors: []decision.Door{{ID: 1, Name: "Lab"}}})
}

func (s *scheduled) server(dir string, keys ...string) *Schedule {
	settings := config.Backups{Folder: dir, Every: day, Keep: 2, AlarmAfter: 2 * day, EncryptTo: keys}
	schedule := must.Get(NewSchedule(s.t.Context(), s.db, settings, slog.New(slog.DiscardHandler)))
	schedule.now, schedule.started = func() time.Time { return s.now }, s.now
	schedule.folder.free = func(string) uint64 { return s.free }
	return schedule
}

// after lets time pass, and gives each server a turn.
func (s *scheduled) after(d time.Duration, servers ...*Schedule) (err error) {
	s.t.Helper()
	s.now = s.now.Add(d)
	for _, server := range servers {
		err = errors.Join(err, server.MakeDue(s.t.Context()))
		must.Do(s.t, server.CheckAge(s.t.Context()))
	}
	return err
}

// wantFiles compares the names in a server's folder, but for its lock, with * for its prefix.
func (s *scheduled) wantFiles(server *Schedule, want ...string) {
	s.t.Helper()
	var names []string
	for _, entry := range must.Get(os.ReadDir(server.folder.path)) {
		if name := strings.Replace(entry.Name(), server.folder.prefix, "*", 1); name != ".*lock" {
			names = append(names, name)
		}
	}
	if slices.Sort(names); !slices.Equal(names, slices.Sorted(slices.Values(want))) {
		s.t.Fatalf("the folder has %q, want %q", names, want)
	}
}

func (s *scheduled) wantEvents(want ...event.Type) []store.Entry {
	s.t.Helper()
	entries := storetest.History(s.t, s.db, store.Filter{Types: []event.Type{"backup"}})
	if !slices.EqualFunc(entries, want, func(e store.Entry, t event.Type) bool { return e.Type == t && e.Alarm == (t == event.BackupOverdue) }) {
		s.t.Fatalf("the events are %+v, want %q", entries, want)
	}
	return entries
}

func TestServersShareAFolderRotateOnlyTheirOwnAndRaiseOneAlarm(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s, dir := newScheduled(t, database), filepath.Join(t.TempDir(), "backups")
		a, b := s.server(dir), s.server(dir)
		must.Do(t, s.after(0, a, b))
		s.wantFiles(a) // an unused database has nothing to lose
		s.wantEvents()

		s.addDoor()
		foreign := []string{"keyward-2020-01-01.backup", "keyward-another1-20200101T000000Z.backup", "*20200101T000000Z.backup.copy", "*20990101T000000Z.backup"}
		for _, name := range foreign {
			must.Do(t, os.WriteFile(filepath.Join(dir, strings.Replace(name, "*", a.folder.prefix, 1)), nil, 0o600))
		}
		unlock := must.Get(b.folder.lock())
		must.Do(t, s.after(0, a))
		s.wantFiles(a, foreign...)
		unlock()
		for _, wait := range []time.Duration{0, day - time.Minute, time.Minute, day} {
			must.Do(t, s.after(wait, a, b))
		}
		kept := append(slices.Clone(foreign), "*20300102T020000Z.backup", "*20300103T020000Z.backup")
		s.wantFiles(a, kept...)

		s.free = reserve - 1
		for i, events := range [][]event.Type{nil, nil, {event.BackupOverdue}, {event.BackupOverdue}} {
			if err := s.after(day, a, b); err == nil {
				t.Fatalf("day %d on a full disk gave no error", i+1)
			}
			s.wantFiles(a, kept...)
			s.wantEvents(events...)
		}
		if why := s.wantEvents(event.BackupOverdue)[0].Reason; !strings.Contains(why, "2030-01-03") || !strings.Contains(why, "100 MiB free") {
			t.Errorf("the alarm says %q", why)
		}

		s.free = reserve
		must.Do(t, s.after(retryAfter, s.server(dir), b))
		s.wantFiles(a, append(foreign, "*20300103T020000Z.backup", "*20300107T021000Z.backup")...)
		s.wantEvents(event.BackupOverdue, event.BackupResumed)
		if state := must.Get(s.db.BackupState(t.Context())); !state.Made.Equal(s.now) || state.Overdue || !b.Newest().Equal(s.now) {
			t.Errorf("at %v the state is %+v, and the other server's newest is %v", s.now, state, b.Newest())
		}
	})
}

func TestAnAlarmWaitsForTheFirstTryAndNoLonger(t *testing.T) {
	t.Parallel()
	s := newScheduled(t, store.Options{Dir: t.TempDir()})
	s.addDoor()
	unmounted := s.server(filepath.Join(t.TempDir(), "unmounted", "backups"))
	must.Do(t, unmounted.CheckAge(t.Context()))
	s.wantEvents()
	if err := s.after(0, unmounted); !errors.Is(err, os.ErrNotExist) {
		t.Fatalf("a folder without its parent gives %v", err)
	}
	s.wantEvents(event.BackupOverdue)

	dir := t.TempDir()
	must.Do(t, s.after(0, s.server(dir)))
	s.now = s.now.Add(9 * day)
	stuck := s.server(dir)
	must.Do(t, stuck.CheckAge(t.Context()))
	s.wantEvents(event.BackupOverdue, event.BackupResumed)
	s.now = s.now.Add(firstTryTime)
	must.Do(t, stuck.CheckAge(t.Context()))
	s.wantEvents(event.BackupOverdue, event.BackupResumed, event.BackupOverdue)
}

func TestAHalfWrittenBackupIsEncryptedAndLeavesNothing(t *testing.T) {
	t.Parallel()
	key := must.Get(age.GenerateX25519Identity())
	f := folder{path: t.TempDir(), prefix: "keyward-site-", recipients: []age.Recipient{key.Recipient()}, free: func(string) uint64 { return reserve }}
	partial := filepath.Join(f.path, ".keyward-site.partial")
	must.Do(t, os.WriteFile(partial, []byte("left by a crash"), 0o600))
	_, err := f.add(time.Now(), func(w io.Writer) error {
		must.Get(w.Write(bytes.Repeat([]byte("a secret"), 20_000)))
		if written := must.Get(os.ReadFile(partial)); len(written) < 100_000 || bytes.Contains(written, []byte("a secret")) {
			t.Errorf("the %d bytes on disk are too few, or plain", len(written))
		}
		return syscall.ENOSPC
	})
	if left := must.Get(os.ReadDir(f.path)); !errors.Is(err, syscall.ENOSPC) || len(left) > 0 {
		t.Errorf("the error is %v, and the folder has %v", err, left)
	}
}

func TestAnEncryptedBackupRestoresOnlyWholeAndWithItsKey(t *testing.T) {
	t.Parallel()
	s, dir := newScheduled(t, store.Options{Dir: t.TempDir()}), t.TempDir()
	s.addDoor()
	keyFile := func() (public, path string) {
		key, path := must.Get(age.GenerateX25519Identity()), filepath.Join(t.TempDir(), "key")
		must.Do(t, os.WriteFile(path, []byte("# a comment\n"+key.String()+"\n"), 0o600))
		return key.Recipient().String(), path
	}
	first, _ := keyFile()
	second, right := keyFile()
	_, wrong := keyFile()
	server := s.server(dir, first, second)
	must.Do(t, errors.Join(s.after(0, s.server(dir)), s.after(time.Minute, server)))
	s.wantFiles(server, "*20300101T020000Z.backup", "*20300101T020100Z.backup.age")
	path := filepath.Join(dir, server.folder.prefix+"20300101T020100Z.backup.age")
	encrypted, into := must.Get(os.ReadFile(path)), store.Options{Dir: t.TempDir()}
	restore := func(backup []byte, identity string) error {
		plain, err := Decrypt(bytes.NewReader(backup), identity)
		if err == nil {
			_, err = Restore(t.Context(), into, "test", plain, false)
		}
		return err
	}
	for want, err := range map[string]error{
		"add --identity": restore(encrypted, ""), "no key in": restore(encrypted, wrong), "holds no secret key": restore(encrypted, path),
		"damaged": restore(encrypted[:len(encrypted)-1], right),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	must.Do(t, restore(encrypted, right))
	if _, ok := must.Get(storetest.Open(t, into).Policy(t.Context())).DoorNamed("Lab"); !ok {
		t.Error("the restored database lacks the door")
	}
}
