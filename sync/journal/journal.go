// Package journal is a gateway's durable record: its chained events, and the
// state that changes with them, in one SQLite file.
//
// When [Journal.Append] returns nil, the batch is on disk. An event stays until the
// server has confirmed it and the gateway has then run for 90 days. While the disk is
// full or read-only Append fails, and it works again once the disk does. A corrupt
// file is set aside, and an alarm is recorded in the new file.
//
// A Journal is safe for concurrent use. Only one may have a file open, which the
// caller ensures by locking the folder.
package journal

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/internal/sqlitefile"
)

// Corrupt is the alarm that a journal records after setting a file aside.
const Corrupt = event.JournalCorrupt

// ErrClosed is the error of a journal that has been closed.
var ErrClosed = errors.New("the journal is closed")

var errAlsoCorrupt = errors.New("the file is also corrupt")

const defaultKeep = 90 * 24 * time.Hour

// Options are the settings of a [Journal]. The zero value is valid.
type Options struct {
	// Keep is how long confirmed events stay, by default 90 days. It counts
	// running time, so that no wrong clock can shorten it.
	Keep time.Duration
	Log  *slog.Logger
}

// Journal is an open journal file.
type Journal struct {
	path    string
	keep    time.Duration
	log     *slog.Logger
	opened  time.Time
	changed chan struct{}
	stop    context.CancelFunc
	stopped chan struct{}

	// writeLock is held, by sending to it, for each write. It guards the
	// fields below it.
	writeLock chan struct{}
	writer    *writer
	closed    bool
	// unsalvaged is a file that has been set aside and has no successor yet.
	unsalvaged string
	// beforeFailedCommit is the open chain as it was before a commit that failed, or nil.
	beforeFailedCommit *chain

	// carrying keeps a carry-over and a pruning apart.
	carrying sync.Mutex

	// file is read-locked for each query, and locked to replace db, which is
	// nil while the file cannot even be read.
	file sync.RWMutex
	db   *sql.DB

	// mu guards the rest, and is never held during I/O.
	mu       sync.Mutex
	queue    []*request
	chains   []chain // the retired ones, oldest first, and then the open one
	lastTime time.Time
	oldest   time.Time
	fault    error
	corrupt  bool // the file is still to be set aside
	setAside string
}

// Open opens or creates the journal at path. On a full or read-only disk it
// succeeds if the file can be read, and [Journal.Health] gives the fault. It
// also does if the file is corrupt, but then reads fail until the disk works.
func Open(ctx context.Context, path string, options Options) (*Journal, error) {
	j := &Journal{
		path:      path,
		keep:      cmp.Or(max(options.Keep, 0), defaultKeep),
		log:       cmp.Or(options.Log, slog.New(slog.DiscardHandler)),
		opened:    time.Now(),
		changed:   make(chan struct{}, 1),
		stopped:   make(chan struct{}),
		writeLock: make(chan struct{}, 1),
	}
	if err := j.reopen(ctx); err != nil {
		if err = j.fail(err); j.db == nil && !errors.Is(err, errAlsoCorrupt) {
			return nil, err
		}
	}
	j.findOldest(ctx)
	ctx, j.stop = context.WithCancel(context.WithoutCancel(ctx))
	go j.maintain(ctx)
	return j, nil
}

// Close saves what the server has confirmed, and closes the file.
func (j *Journal) Close() error {
	j.stop()
	<-j.stopped
	// Losing confirmations costs only asking the server again.
	_ = j.saveConfirmed(context.Background())

	j.writeLock <- struct{}{}
	defer func() { <-j.writeLock }()
	j.file.Lock()
	defer j.file.Unlock()
	j.closed = true
	return j.closeFile()
}

// State returns the stored values whose keys start with prefix.
func (j *Journal) State(ctx context.Context, prefix string) (state map[string][]byte, err error) {
	err = j.read(func(db *sql.DB) error {
		state, err = readState(ctx, db, prefix)
		return err
	})
	return state, err
}

func readState(ctx context.Context, db *sql.DB, prefix string) (map[string][]byte, error) {
	state := map[string][]byte{}
	err := sqlitefile.Each(ctx, db, func(rows *sql.Rows) error {
		var key string
		var value []byte
		err := rows.Scan(&key, &value)
		state[key] = append([]byte{}, value...)
		return err
	}, "SELECT key, value FROM state WHERE key >= ? AND key < ?", prefix, prefix+"\xff")
	if err != nil {
		return nil, err
	}
	return state, nil
}

// LastTime returns the time of the last event whose clock was trusted, or zero.
func (j *Journal) LastTime() time.Time {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.lastTime
}

// Health is the condition of a [Journal].
type Health struct {
	// Err says why the journal cannot be written, or is nil.
	Err error
	// Backlog counts the events that the server has not confirmed.
	Backlog int64
	// Oldest is when the first of them happened, or zero. For one from before
	// this run whose clock was not trusted, it is when this run began.
	Oldest time.Time
	// SetAside is where a corrupt file was moved during this run, or "". The
	// stored state may have gone with it.
	SetAside string
}

// Health returns the journal's condition, without touching the disk.
func (j *Journal) Health() Health {
	j.mu.Lock()
	defer j.mu.Unlock()
	h := Health{Err: j.fault, Backlog: j.backlog(), SetAside: j.setAside}
	if h.Backlog > 0 {
		h.Oldest = cmp.Or(j.oldest, j.opened)
	}
	return h
}

// read runs a query beside the writer, without waiting for it.
func (j *Journal) read(query func(*sql.DB) error) error {
	j.file.RLock()
	defer j.file.RUnlock()
	if j.db == nil {
		return cmp.Or(j.Health().Err, ErrClosed)
	}
	switch err := query(j.db); {
	case err == nil:
		return nil
	case sqlitefile.IsCorrupt(err):
		return j.fail(err)
	default:
		return fmt.Errorf("read journal %s: %w", j.path, err)
	}
}
