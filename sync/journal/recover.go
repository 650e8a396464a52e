package journal

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/internal/sqlitefile"
)

//go:embed migrations
var schema embed.FS

// write runs work with the writer. Work is not stopped half-way by ctx.
func (j *Journal) write(ctx context.Context, work func(context.Context, *writer) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	j.writeLock <- struct{}{}
	defer func() { <-j.writeLock }()
	ctx = context.WithoutCancel(ctx)
	return j.writeLocked(ctx, func(w *writer) error { return work(ctx, w) })
}

// writeLocked opens the file afresh after any failure: only the file can say
// whether a commit that failed took effect.
func (j *Journal) writeLocked(ctx context.Context, work func(*writer) error) error {
	if j.closed {
		return ErrClosed
	}
	err := j.attempt(ctx, work)
	if sqlitefile.IsCorrupt(err) {
		err = j.attempt(ctx, work) // in a new file
	}
	return err
}

func (j *Journal) attempt(ctx context.Context, work func(*writer) error) error {
	j.mu.Lock()
	failed := j.fault != nil
	j.mu.Unlock()
	if failed {
		if err := j.reopen(ctx); err != nil {
			return j.fail(err)
		}
	}
	if err := work(j.writer); err != nil {
		return j.fail(err)
	}
	return nil
}

// fail notes a fault, and returns it in words that say what to do.
func (j *Journal) fail(cause error) error {
	corrupt := sqlitefile.IsCorrupt(cause)
	err := fmt.Errorf("journal %s: %w", j.path, cause)
	if !corrupt && !errors.Is(cause, sqlitefile.ErrTooNew) {
		err = fmt.Errorf("%w (check that the disk is writable and has free space)", err)
	}
	j.mu.Lock()
	first := j.fault == nil
	j.fault, j.corrupt = err, j.corrupt || corrupt
	j.mu.Unlock()
	if first {
		j.log.Error("the journal has failed", "error", err)
	}
	return err
}

// reopen must be called with the write lock held. When it fails, it leaves the file
// open for reading if it can, so that the gateway still starts and the backlog still
// drains.
func (j *Journal) reopen(ctx context.Context) error {
	j.file.Lock()
	defer j.file.Unlock()
	_ = j.closeFile() // closing a failed file may fail too
	j.mu.Lock()
	corrupt, failed := j.corrupt, j.fault != nil
	j.mu.Unlock()

	var err error
	if !corrupt {
		err = j.openFile(ctx)
	}
	if corrupt = corrupt || sqlitefile.IsCorrupt(err); corrupt {
		err = j.replaceFile(ctx)
	}
	if errors.Is(err, sqlitefile.ErrTooNew) {
		return err
	}
	if err != nil {
		if unreadable := j.openReadOnly(ctx); corrupt || sqlitefile.IsCorrupt(unreadable) {
			return fmt.Errorf("%w, and %w", err, errAlsoCorrupt)
		}
		return err
	}
	j.mu.Lock()
	j.fault = nil
	j.mu.Unlock()
	if failed {
		j.log.Info("the journal works again")
	}
	j.announce()
	return nil
}

func (j *Journal) openFile(ctx context.Context) (err error) {
	if j.db, err = sqlitefile.Open(ctx, j.path, schema); err != nil {
		return err
	}
	defer func() {
		if err != nil {
			_ = j.closeFile()
		}
	}()
	if j.writer, err = newWriter(ctx, j.db); err != nil {
		return err
	}
	if j.unsalvaged != "" {
		if err := j.fillFromCorrupt(ctx); err != nil {
			return err
		}
	}
	if err := j.discardFailedCommit(ctx); err != nil {
		return err
	}
	if err := j.writer.ensureOpenChain(ctx); err != nil {
		return err
	}
	if err := j.writer.probe(ctx); err != nil {
		return err
	}
	j.beforeFailedCommit = nil
	return j.load(ctx, j.db)
}

// discardFailedCommit removes the events of a commit that failed. If only its sync
// did, they are in SQLite's log, and come back when the file is next opened.
func (j *Journal) discardFailedCommit(ctx context.Context) error {
	c := j.beforeFailedCommit
	if c == nil {
		return nil
	}
	return j.writer.exec(ctx, "DELETE FROM events WHERE place > ? AND place <= ?", c.rowKey(c.Head.Seq), c.end())
}

func (w *writer) ensureOpenChain(ctx context.Context) error {
	return w.exec(ctx, `INSERT INTO chains (id, stage) SELECT ?, 'open'
		WHERE NOT EXISTS (SELECT 1 FROM chains WHERE stage = 'open')`, string(event.NewJournalID()))
}

func (j *Journal) openReadOnly(ctx context.Context) error {
	db, err := sqlitefile.OpenReadOnly(ctx, j.path)
	if err != nil {
		return err
	}
	if err := j.load(ctx, db); err != nil {
		_ = db.Close()
		return err
	}
	j.db = db
	return nil
}

// load brings memory into line with the file. It reads all the state, so that
// damage there is found before the gateway asks for it.
func (j *Journal) load(ctx context.Context, db *sql.DB) error {
	chains, err := loadChains(ctx, db)
	if err != nil {
		return err
	}
	for i, c := range chains {
		// What is still to be discarded must not reach the server.
		if j.beforeFailedCommit != nil && c.ID == j.beforeFailedCommit.ID {
			chains[i].Head = j.beforeFailedCommit.Head
		}
	}
	if _, err := readState(ctx, db, ""); err != nil {
		return err
	}
	lastTime, err := loadLastTime(ctx, db)
	if err != nil {
		return err
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.adopt(chains)
	if !lastTime.IsZero() {
		j.lastTime = lastTime
	}
	return nil
}

// adopt replaces the chains, keeping unsaved confirmations. The caller holds mu.
func (j *Journal) adopt(chains []chain) {
	for i, c := range chains {
		if known := slices.IndexFunc(j.chains, func(k chain) bool { return k.ID == c.ID }); known >= 0 {
			chains[i].Confirmed = min(j.chains[known].Confirmed, c.Head.Seq)
		}
	}
	j.chains = chains
}

// closeFile must be called with the write lock and file held.
func (j *Journal) closeFile() (err error) {
	if j.writer != nil {
		j.writer.close()
	}
	if j.db != nil {
		err = j.db.Close()
	}
	j.writer, j.db = nil, nil
	return err
}
