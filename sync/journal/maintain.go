package journal

import (
	"context"
	"database/sql"
	"slices"
	"time"

	"github.com/keyward-project/keyward/sync/internal/sqlitefile"
)

const (
	// maintainInterval is how often confirmations are saved, and a failed disk is
	// tried again.
	maintainInterval = 2 * time.Second
	ageInterval      = time.Hour
)

func (j *Journal) maintain(ctx context.Context) {
	defer close(j.stopped)
	step := max(min(ageInterval, j.keep/4), time.Millisecond)
	tend, age := time.NewTicker(maintainInterval), time.NewTicker(step)
	defer tend.Stop()
	defer age.Stop()
	for {
		// A write that fails is logged, shows in Health, and is tried again.
		select {
		case <-ctx.Done():
			return
		case <-tend.C:
			_ = j.saveConfirmed(ctx)
		case <-age.C:
			_ = j.prune(ctx, step)
		}
	}
}

// saveConfirmed also brings a failed journal back, as any write does.
func (j *Journal) saveConfirmed(ctx context.Context) error {
	unsaved := func(c chain) bool { return c.saved != c.Confirmed }
	if j.Health().Err == nil && !slices.ContainsFunc(j.snapshot(), unsaved) {
		return nil
	}
	return j.write(ctx, func(ctx context.Context, w *writer) error {
		for _, c := range j.snapshot() {
			if !unsaved(c) {
				continue
			}
			if err := w.exec(ctx, "UPDATE chains SET confirmed = ? WHERE number = ?", c.Confirmed, c.number); err != nil {
				return err
			}
			j.update(c.ID, func(now *chain) { now.saved = c.Confirmed })
		}
		return nil
	})
}

// prune adds step to the age of what has been confirmed, and removes what is old
// enough. It reads no wall clock, and time switched off does not count.
func (j *Journal) prune(ctx context.Context, step time.Duration) error {
	if !j.carrying.TryLock() {
		return nil
	}
	defer j.carrying.Unlock()
	setAside := j.Health().SetAside
	var spans []span
	err := j.write(ctx, func(ctx context.Context, w *writer) error {
		return w.transact(ctx, func() (err error) {
			spans, err = j.expire(ctx, w, step)
			return err
		})
	})
	for len(spans) > 0 && err == nil {
		err = j.write(ctx, func(ctx context.Context, w *writer) error {
			if j.Health().SetAside != setAside {
				spans = nil // they were row keys in another file
				return nil
			}
			empty, err := w.removeChunk(ctx, spans[0])
			if empty {
				spans = spans[1:]
			}
			return err
		})
	}
	return err
}

// span is the row keys from one up to, not including, another.
type span struct{ from, to int64 }

// expire returns the spans that hold nothing of use: the expired events, and
// whatever a carry-over has left behind.
func (j *Journal) expire(ctx context.Context, w *writer, step time.Duration) ([]span, error) {
	if err := w.exec(ctx, "UPDATE ages SET age = age + ?", int64(step)); err != nil {
		return nil, err
	}
	for _, c := range j.snapshot() {
		expired, err := w.expired(ctx, c, j.keep)
		if err != nil {
			return nil, err
		}
		if !c.Open && expired == c.Head.Seq {
			j.mu.Lock()
			j.chains = slices.DeleteFunc(j.chains, func(k chain) bool { return k.ID == c.ID })
			j.mu.Unlock()
			continue
		}
		// The last expired event stays, as the link for those after it.
		j.update(c.ID, func(c *chain) { c.First = max(c.First, expired) })
	}

	kept := j.snapshot()
	if err := w.deleteOtherChains(ctx, kept); err != nil {
		return nil, err
	}
	slices.SortFunc(kept, func(a, b chain) int { return int(a.number - b.number) })
	var spans []span
	var from int64
	for _, c := range kept {
		spans = append(spans, span{from, c.rowKey(c.First)})
		from = c.end() + 1
	}
	return append(spans, span{from, 1<<63 - 1}), nil
}

// expired notes what is confirmed now, and returns the number of the last event
// that has been so for long enough.
func (w *writer) expired(ctx context.Context, c chain, keep time.Duration) (seq int64, err error) {
	// What a restored server has lost starts to age again when it is back.
	if err := w.exec(ctx, "DELETE FROM ages WHERE chain = ? AND seq > ?", c.number, c.Confirmed); err != nil {
		return 0, err
	}
	if err := w.exec(ctx, "INSERT OR IGNORE INTO ages (chain, seq, age) VALUES (?, ?, 0)", c.number, c.Confirmed); err != nil {
		return 0, err
	}
	err = w.conn.QueryRowContext(ctx, "SELECT coalesce(max(seq), 0) FROM ages WHERE chain = ? AND age >= ?",
		c.number, int64(keep)).Scan(&seq)
	if err != nil {
		return 0, err
	}
	return seq, w.exec(ctx, "DELETE FROM ages WHERE chain = ? AND seq < ?", c.number, seq)
}

// deleteOtherChains removes the rows of drafts and of emptied chains.
func (w *writer) deleteOtherChains(ctx context.Context, kept []chain) error {
	var others []int64
	err := sqlitefile.Each(ctx, w.conn, func(rows *sql.Rows) error {
		var number int64
		err := rows.Scan(&number)
		if !slices.ContainsFunc(kept, func(c chain) bool { return c.number == number }) {
			others = append(others, number)
		}
		return err
	}, "SELECT number FROM chains")
	if err != nil {
		return err
	}
	for _, number := range others {
		if err := w.exec(ctx, "DELETE FROM chains WHERE number = ?", number); err != nil {
			return err
		}
		if err := w.exec(ctx, "DELETE FROM ages WHERE chain = ?", number); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) removeChunk(ctx context.Context, s span) (empty bool, err error) {
	result, err := w.conn.ExecContext(ctx, `DELETE FROM events WHERE place IN
		(SELECT place FROM events WHERE place >= ? AND place < ? ORDER BY place LIMIT ?)`, s.from, s.to, chunk)
	if err != nil {
		return false, err
	}
	removed, err := result.RowsAffected()
	return err == nil && removed < chunk, err
}
