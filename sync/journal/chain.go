package journal

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/internal/sqlitefile"
)

// Chain is one run of linked events. A journal starts with one, and gains
// another with each [Journal.CarryOver].
type Chain struct {
	ID event.JournalID
	// First is the number of the oldest event that has not been pruned.
	First int64
	Head  event.Position
	// Confirmed is the number of the last event that the server has.
	Confirmed int64
	// Open marks the chain that new events join.
	Open bool
}

type chain struct {
	Chain
	number int64
	// saved is the Confirmed that the file holds.
	saved int64
}

type stage string

const (
	stageDraft   stage = "draft"
	stageOpen    stage = "open"
	stageRetired stage = "retired"
)

// maxSeq is the most events that one chain can hold: 35 years of 1,000 a second.
const maxSeq = 1<<40 - 1

// rowKey returns the key of an event's row.
func (c chain) rowKey(seq int64) int64 { return c.number*(maxSeq+1) + seq }

// Chains returns the chains in the order in which they should be sent.
func (j *Journal) Chains() []Chain {
	j.mu.Lock()
	defer j.mu.Unlock()
	chains := make([]Chain, len(j.chains))
	for i, c := range j.chains {
		chains[i] = c.Chain
	}
	return chains
}

func (j *Journal) snapshot() []chain {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clone(j.chains)
}

func (j *Journal) openChain() chain {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.chains[len(j.chains)-1]
}

// update changes a chain in memory, if it is still there.
func (j *Journal) update(id event.JournalID, change func(*chain)) (found bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	i := slices.IndexFunc(j.chains, func(c chain) bool { return c.ID == id })
	if i >= 0 {
		change(&j.chains[i])
	}
	return i >= 0
}

func (j *Journal) chain(id event.JournalID) (found chain, err error) {
	if !j.update(id, func(c *chain) { found = *c }) {
		err = fmt.Errorf("journal %s has no chain %s", j.path, id)
	}
	return found, err
}

// backlog must be called with mu held.
func (j *Journal) backlog() (n int64) {
	for _, c := range j.chains {
		n += c.Head.Seq - c.Confirmed
	}
	return n
}

// Read returns, in order, up to limit of a chain's events with a number above
// after. It never delays an Append.
func (j *Journal) Read(ctx context.Context, id event.JournalID, after int64, limit int) (events []event.Sealed, err error) {
	err = j.read(func(db *sql.DB) error {
		c, err := j.chain(id)
		if err != nil || after >= c.Head.Seq {
			return err
		}
		return scanEvents(ctx, db, func(s event.Sealed) error {
			events = append(events, s)
			return nil
		}, "place > ? AND place <= ? ORDER BY place LIMIT ?", c.rowKey(max(after, 0)), c.rowKey(c.Head.Seq), max(limit, 0))
	})
	return events, err
}

func scanEvents(ctx context.Context, db sqlitefile.Querier, each func(event.Sealed) error, where string, args ...any) error {
	return sqlitefile.Each(ctx, db, func(rows *sql.Rows) error {
		var s event.Sealed
		var hash []byte
		if err := rows.Scan(&s.Seq, &s.Body, &s.Personal, &s.Digest, &hash); err != nil {
			return err
		}
		s.Seq &= maxSeq
		copy(s.Hash[:], hash)
		return each(s)
	}, "SELECT place, body, personal, digest, hash FROM events WHERE "+where, args...)
}

// Confirm notes that the server has a chain up to event seq and, so that its
// backlog is right after the server is restored, no further. The note reaches
// the disk within a few seconds, off the path of Append.
func (j *Journal) Confirm(ctx context.Context, id event.JournalID, seq int64) {
	j.update(id, func(c *chain) { c.Confirmed = max(0, min(seq, c.Head.Seq)) })
	j.findOldest(ctx)
}

func (j *Journal) findOldest(ctx context.Context) {
	for _, c := range j.snapshot() {
		if c.Confirmed == c.Head.Seq {
			continue
		}
		if events, err := j.Read(ctx, c.ID, c.Confirmed, 1); err == nil && len(events) == 1 {
			e := events[0].Event()
			j.mu.Lock()
			if j.oldest = e.Time; e.ClockUntrusted {
				j.oldest = j.opened
			}
			j.mu.Unlock()
		}
		return
	}
}

// loadChains reads the chains that hold anything, and the open one.
func loadChains(ctx context.Context, db sqlitefile.Querier) ([]chain, error) {
	chains, err := listChains(ctx, db)
	if err != nil {
		return nil, err
	}
	for i := range chains {
		c := &chains[i]
		from, to := c.rowKey(1), c.rowKey(c.Head.Seq)
		c.First, c.Head = 1, event.Position{}
		err := errors.Join(
			scanEvents(ctx, db, func(s event.Sealed) error { c.First = s.Seq; return nil },
				"place BETWEEN ? AND ? ORDER BY place LIMIT 1", from, to),
			scanEvents(ctx, db, func(s event.Sealed) error { c.Head = s.Position(); return nil },
				"place BETWEEN ? AND ? ORDER BY place DESC LIMIT 1", from, to))
		if err != nil {
			return nil, err
		}
		c.Confirmed = min(c.saved, c.Head.Seq)
	}
	return slices.DeleteFunc(chains, func(c chain) bool { return !c.Open && c.Head.Seq == 0 }), nil
}

// listChains reads no events: each Head.Seq is only an upper bound.
func listChains(ctx context.Context, db sqlitefile.Querier) (chains []chain, err error) {
	err = sqlitefile.Each(ctx, db, func(rows *sql.Rows) error {
		var c chain
		err := rows.Scan(&c.number, &c.ID, &c.Open, &c.Head.Seq, &c.saved)
		chains = append(chains, c)
		return err
	}, `SELECT number, id, stage = 'open', coalesce(last, ?), confirmed FROM chains
		WHERE stage != 'draft' ORDER BY stage = 'open', number`, int64(maxSeq))
	return chains, err
}

func loadLastTime(ctx context.Context, db *sql.DB) (last time.Time, err error) {
	err = scanEvents(ctx, db, func(s event.Sealed) error {
		if e := s.Event(); !e.ClockUntrusted {
			last = e.Time
		}
		return nil
	}, `instr(body, CAST('"clock_untrusted":true' AS BLOB)) = 0 ORDER BY place DESC LIMIT 1`)
	return last, err
}
