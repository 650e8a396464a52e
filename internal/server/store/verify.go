package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/sync/event"
)

// Chain is the verdict on one journal or, with only a Fault, on the set of them.
type Chain struct {
	Gateway string          `json:"gateway"`
	Journal event.JournalID `json:"journal"`
	// Pruned counts the events that [Store.Prune] has removed from its start.
	Pruned int64 `json:"pruned,omitempty"`
	// Head is the last event that is sound, with all before it.
	Head event.Position `json:"head"`
	// Fault names the first bad event, by its number in the journal, and what is
	// wrong with it. It is empty for a sound chain.
	Fault string `json:"fault,omitempty"`
	// EventID is that event's [Entry.ID], unless it is missing.
	EventID int64 `json:"event_id,omitempty"`
	// Break is Fault in its parts, if it is about one event of the journal.
	Break event.ChainError `json:"-"`
}

func (c *Chain) breakAt(fault error) {
	c.Fault = fault.Error()
	if parts, ok := errors.AsType[*event.ChainError](fault); ok {
		c.Break = *parts
	}
}

// Verify checks every journal as of one instant: each event against its hash
// and against the columns that queries go by, each start against the latest
// pruning, and each end against the furthest that the journal has reached. Its
// error is a failure to check, not a verdict.
func (s *Store) Verify(ctx context.Context) ([]Chain, error) {
	v, err := s.checkEvents(ctx, `ORDER BY id`)
	if err != nil {
		return nil, fmt.Errorf("verify the history: %w", err)
	}
	verdicts := make([]Chain, len(v.chains))
	for i, c := range v.chains {
		if c.Fault == "" && c.Head.Seq < c.furthest.Seq {
			c.breakAt(&event.ChainError{Seq: c.Head.Seq + 1, Cause: fmt.Sprintf("is missing: the journal had reached event %d", c.furthest.Seq)})
		}
		verdicts[i] = c.Chain
	}
	return verdicts, nil
}

// verifier follows all chains through one pass over the events.
type verifier struct {
	chains   []*chainCheck
	byNumber map[int64]*chainCheck
	starts   string // as [startsOf] gives it
	lastID   int64
}

type chainCheck struct {
	Chain
	furthest event.Position
	last     event.Position // of the last row seen, sound or not
}

// selectSealed has the columns that [verifier.check] reads.
const selectSealed = `SELECT id, journal, seq, hash, time, coalesce(person, 0), coalesce(other1, 0), coalesce(other2, 0),
	type, coalesce(door, ''), coalesce(key, ''), alarm, body, personal, digest FROM events `

// checkEvents follows the chains through the events that a clause chooses.
func (s *Store) checkEvents(ctx context.Context, clause string, args ...any) (*verifier, error) {
	v := &verifier{byNumber: map[int64]*chainCheck{}}
	return v, s.snapshot(ctx, func(q Querier) error {
		if err := v.start(ctx, q); err != nil {
			return err
		}
		return Each(ctx, q, v.check, selectSealed+clause, args...)
	})
}

func (v *verifier) start(ctx context.Context, q Querier) error {
	journals, err := readJournals(ctx, q)
	if err != nil {
		return err
	}
	for _, j := range journals {
		v.add(j.number, &chainCheck{
			Chain: Chain{Gateway: j.gateway, Journal: j.id, Pruned: j.pruned.Seq, Head: j.pruned}, furthest: j.furthest,
		})
	}
	ever, err := readCounter(ctx, q, journalCounter)
	if err != nil {
		return err
	}
	if missing := ever - int64(len(journals)); missing > 0 {
		v.chains = append(v.chains, faulty("%d of %d journals have been removed whole", missing, ever))
	}
	vouched, err := recordedStarts(ctx, q)
	if v.starts = startsOf(journals); err == nil && v.starts != vouched {
		v.chains = append(v.chains, faulty("events have been removed from the start of a journal, and not by retention"))
	}
	return err
}

func faulty(format string, args ...any) *chainCheck {
	return &chainCheck{Chain: Chain{Fault: fmt.Sprintf(format, args...)}}
}

func (v *verifier) add(number int64, c *chainCheck) {
	v.chains = append(v.chains, c)
	v.byNumber[number] = c
}

func (v *verifier) check(rows *sql.Rows) error {
	var (
		number int64
		s      event.Sealed
		stored indexed
	)
	unreadable := rows.Scan(&v.lastID, &number, &s.Seq, (*storedHash)(&s.Hash), &stored.time, &stored.person,
		&stored.other1, &stored.other2, &stored.kind, &stored.door, &stored.key, &stored.alarm, &s.Body, &s.Personal, &s.Digest)
	if unreadable != nil && s.Seq == 0 {
		return unreadable
	}
	c := v.byNumber[number]
	if c == nil {
		v.add(number, faulty("event %d belongs to no known journal", s.Seq))
		return nil
	}
	switch c.last = s.Position(); {
	case c.Fault != "":
	case unreadable != nil: // SQLite lets any column hold anything
		c.breakAt(&event.ChainError{Seq: s.Seq, Cause: "has been changed: a column holds the wrong type"})
	default:
		if err := c.extend(s, stored); err != nil {
			c.breakAt(err)
		}
	}
	if c.EventID == 0 && c.Break.Seq == s.Seq {
		c.EventID = v.lastID
	}
	return nil
}

func (c *chainCheck) extend(s event.Sealed, stored indexed) error {
	if err := event.Verify(c.Journal, c.Head, s); err != nil {
		return err
	}
	var cause string
	switch e := s.Event(); {
	case !matchesColumns(&e, stored):
		cause = "has been changed: the columns that searches go by do not match it"
	case s.Seq > c.furthest.Seq:
		cause = "has been added behind the server's back"
	case s.Seq == c.furthest.Seq && s.Hash != c.furthest.Hash:
		cause = "is not the one that the server stored: the chain has been rewritten"
	default:
		c.Head = s.Position()
		return nil
	}
	return &event.ChainError{Seq: s.Seq, Cause: cause}
}
