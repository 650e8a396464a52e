package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/dirlock"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	// CheckEvery is how often to call [Schedule.MakeDue].
	CheckEvery = time.Minute
	// CheckAgeEvery is how often to call [Schedule.CheckAge].
	CheckAgeEvery = 5 * time.Second
	// retryAfter is the wait after a backup that failed.
	retryAfter = 10 * time.Minute
	// firstTryTime is how long the alarm waits for the first try of a server that has just started.
	firstTryTime = time.Hour
	// maxCause bounds the error in an alarm, in characters.
	maxCause = 300
)

// Schedule makes one server's backups. What is due follows from the files in its
// folder, so servers that share a folder share the work, and others each fill their own.
// The alarm goes by the newest backup of any server, and is raised once.
type Schedule struct {
	db       *store.Store
	settings config.Backups
	folder   folder
	log      *slog.Logger
	now      func() time.Time
	started  time.Time

	mu   sync.Mutex // guards last
	last attempt
}

// attempt is the outcome of a look at the folder, and of the backup if one was due.
type attempt struct {
	at time.Time
	// newest is the time of the newest backup in the folder.
	newest time.Time
	err    error
}

// NewSchedule returns the schedule that some settings describe.
func NewSchedule(ctx context.Context, db *store.Store, settings config.Backups, log *slog.Logger) (*Schedule, error) {
	recipients, err := settings.Recipients()
	if err != nil {
		return nil, err
	}
	site, err := db.SiteID(ctx)
	if err != nil {
		return nil, err
	}
	return &Schedule{
		db: db, settings: settings, log: log, now: time.Now, started: time.Now(),
		folder: folder{path: settings.Folder, prefix: "keyward-" + site + "-", recipients: recipients, free: dirlock.Free},
	}, nil
}

// Newest returns the time of the newest backup in this server's folder, or zero.
func (s *Schedule) Newest() time.Time { return s.lastAttempt().newest }

func (s *Schedule) lastAttempt() attempt {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.last
}

// MakeDue makes a backup if one is due, and only then removes the oldest.
func (s *Schedule) MakeDue(ctx context.Context) error {
	now, last := s.now(), s.lastAttempt()
	if last.err != nil && !errors.Is(last.err, store.ErrEmpty) && now.Sub(last.at) < retryAfter {
		return last.err
	}
	newest, err := s.makeDue(ctx, now)
	if errors.Is(err, errBusy) {
		return nil
	}
	s.mu.Lock()
	s.last = attempt{at: now, newest: newest, err: err}
	s.mu.Unlock()
	if errors.Is(err, store.ErrEmpty) {
		return nil
	}
	return err
}

func (s *Schedule) makeDue(ctx context.Context, now time.Time) (newest time.Time, err error) {
	// A folder that cannot be locked may still show how old its backups are.
	unlock, errLock := s.folder.lock()
	if errLock == nil {
		defer unlock()
	}
	files, errList := s.folder.list(now)
	var last file
	if len(files) > 0 {
		last = files[len(files)-1]
	}
	if err := errors.Join(errLock, errList); err != nil {
		return last.made, err
	}
	lacksEncryption := s.folder.suffix() == encryptedSuffix && !strings.HasSuffix(last.name, encryptedSuffix)
	if now.Sub(last.made) < s.settings.Every && !lacksEncryption {
		return last.made, nil
	}
	made, err := s.folder.add(now, func(w io.Writer) error {
		_, err := s.db.Backup(ctx, w)
		return err
	})
	if err != nil {
		return last.made, err
	}
	s.log.Info("made a backup", "folder", s.folder.path, "file", made.name)
	older := slices.DeleteFunc(files, func(f file) bool { return f.name == made.name })
	if err := s.folder.keepNewest(older, s.settings.Keep-1); err != nil {
		s.log.Warn("cannot remove an old backup", "error", err)
	}
	return made.made, nil
}

// CheckAge tells the other servers of this one's newest backup, and records the alarm or
// its end. Call it apart from [Schedule.MakeDue], which a dead network share can block.
func (s *Schedule) CheckAge(ctx context.Context) error {
	now, last := s.now(), s.lastAttempt()
	if errors.Is(last.err, store.ErrEmpty) || last.at.IsZero() && now.Sub(s.started) < firstTryTime {
		return nil
	}
	// Nearly always there is nothing to do, which should not cost a write.
	state, err := s.db.BackupState(ctx)
	if next := s.nextState(state, last, now); err != nil || next.Overdue == state.Overdue && next.Made.Equal(state.Made) {
		return err
	}
	return s.db.Update(ctx, func(tx *store.Tx) error {
		state, err := tx.BackupState(ctx)
		if err != nil {
			return err
		}
		next := s.nextState(state, last, now)
		switch {
		case next.Overdue && !state.Overdue:
			tx.Record(event.Event{Type: event.BackupOverdue, Alarm: true, Message: whyOverdue(next.Made, last.err)})
		case state.Overdue && !next.Overdue:
			tx.Record(event.Event{Type: event.BackupResumed, Message: reason.New("backup_resumed")})
		}
		return tx.SetBackupState(ctx, next)
	})
}

// nextState ends an alarm only for a newer backup, so servers whose clocks or settings
// differ do not take turns raising and ending it.
func (s *Schedule) nextState(state store.BackupState, last attempt, now time.Time) store.BackupState {
	if last.newest.After(state.Made) || state.Made.After(now.Add(maxSkew)) {
		return store.BackupState{Made: last.newest, Overdue: now.Sub(last.newest) > s.settings.AlarmAfter}
	}
	state.Overdue = state.Overdue || now.Sub(state.Made) > s.settings.AlarmAfter
	return state
}

func whyOverdue(made time.Time, cause error) *reason.Message {
	why := reason.New("backup_none")
	if !made.IsZero() {
		why = reason.New("backup_overdue", reason.Time("made", made))
	}
	if cause == nil {
		return why
	}
	return reason.New("backup_with_cause", reason.Nested("alarm", why), reason.Text("cause", fmt.Sprintf("%.*s", maxCause, cause)))
}
