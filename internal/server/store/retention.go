package store

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	// pruneBatch bounds how long pruning holds up other writers at a time.
	pruneBatch = 5000
	// earliestArrival is 2020. An earlier time is from a clock that was not set.
	earliestArrival = 1_577_836_800_000_000
)

// Prune removes the events that the server received before a time, and returns
// how many. It goes by arrival, so a gateway's wrong clock loses nothing and only
// the start of a journal ever goes. The journal keeps the last removed position,
// from which it still verifies and its gateway still continues.
func (s *Store) Prune(ctx context.Context, before time.Time) (removed int64, err error) {
	return s.prune(ctx, before, pruneBatch)
}

func (s *Store) prune(ctx context.Context, before time.Time, batch int64) (removed int64, err error) {
	// An implausible time of arrival is ignored in choosing where to cut.
	var last int64
	err = s.db.QueryRowContext(ctx, `SELECT coalesce((
		SELECT id FROM events WHERE received >= $1 AND received < $2 AND id < coalesce(
			(SELECT id FROM events WHERE received >= $2 AND received <= $3 ORDER BY id LIMIT 1),
			(SELECT max(id) + 1 FROM events))
		ORDER BY id DESC LIMIT 1), 0)`, int64(earliestArrival), before.UnixMicro(), time.Now().UnixMicro()).Scan(&last)
	for n := batch; err == nil && last > 0 && n == batch; removed += n {
		n, err = s.pruneSome(ctx, last, batch, before)
	}
	if err != nil {
		return removed, fmt.Errorf("remove old events: %w", err)
	}
	return removed, nil
}

// pruneSome removes a batch of the events up to an id. It checks them first,
// because removing them would otherwise hide that they were tampered with.
func (s *Store) pruneSome(ctx context.Context, last, batch int64, before time.Time) (removed int64, _ error) {
	v, err := s.checkEvents(ctx, `WHERE id <= $1 ORDER BY id LIMIT $2`, last, batch)
	if err != nil || v.lastID == 0 {
		return 0, err
	}
	err = s.Update(ctx, func(tx *Tx) error {
		if _, err := tx.claimEventIDs(ctx, 0); err != nil {
			return err
		}
		journals, err := readJournals(ctx, tx)
		if err != nil || startsOf(journals) != v.starts {
			return err // or another server is at it
		}
		if err := tx.pruneLoans(ctx, v.lastID); err != nil {
			return err
		}
		if err := tx.pruneReceipts(ctx); err != nil {
			return err
		}
		if removed, err = affected(tx.ExecContext(ctx, `DELETE FROM events WHERE id <= $1`, v.lastID)); err != nil {
			return err
		}
		if _, err := tx.ExecContext(ctx, `DELETE FROM open_alarms WHERE event <= $1`, v.lastID); err != nil {
			return err
		}
		if err := tx.moveStarts(ctx, journals, v); err != nil {
			return err
		}
		cutoff, count := reason.Time("before", before.UTC()), reason.Number("count", removed)
		entry := event.Event{Type: event.HistoryPruned, Subject: startsOf(journals), Message: reason.New("history_pruned", cutoff, count)}
		if i := slices.IndexFunc(v.chains, func(c *chainCheck) bool { return c.Fault != "" }); i >= 0 {
			c := v.chains[i]
			entry.Alarm = true
			entry.Message = reason.New("history_pruned_unverified", cutoff, count,
				reason.Text("gateway", c.Gateway), reason.Text("journal", string(c.Journal)), reason.Text("fault", c.Fault))
		}
		tx.Record(entry)
		return nil
	})
	if err != nil {
		return 0, err
	}
	return removed, nil
}

// moveStarts makes the journals, stored and given, start after what v has seen.
func (tx *Tx) moveStarts(ctx context.Context, journals []journal, v *verifier) error {
	for i, j := range journals {
		c := v.byNumber[j.number]
		if c == nil || c.last.Seq <= j.pruned.Seq {
			continue
		}
		journals[i].pruned = c.last
		_, err := tx.ExecContext(ctx, `UPDATE journals SET pruned_seq = $2, pruned_hash = $3 WHERE number = $1`,
			j.number, c.last.Seq, c.last.Hash[:])
		if err != nil {
			return err
		}
	}
	return nil
}

// startsOf sums up where the journals start, or gives "" if none has been pruned.
func startsOf(journals []journal) string {
	var text []byte
	for _, j := range journals {
		if j.pruned != (event.Position{}) {
			text = fmt.Appendf(text, "%s %d %s\n", j.id, j.pruned.Seq, j.pruned.Hash)
		}
	}
	if text == nil {
		return ""
	}
	return fmt.Sprintf("starts:%x", sha256.Sum256(text))
}

// recordedStarts returns what [startsOf] gave after the latest pruning.
func recordedStarts(ctx context.Context, q Querier) (string, error) {
	for entry, err := range events(ctx, q, Filter{Gateway: ServerName, Types: []event.Type{event.HistoryPruned}, NewestFirst: true, Limit: 1}) {
		return entry.Subject, err
	}
	return "", nil
}
