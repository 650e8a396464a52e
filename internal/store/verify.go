package store

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/keyward-project/keyward/sync/event"
)

// Chain is the verdict on one journal.
type Chain struct {
	Gateway string          `json:"gateway"`
	Journal event.JournalID `json:"journal"`
	// Head is the last event that is sound, with all before it.
	Head event.Position `json:"head"`
	// Fault names the first bad event and what is wrong with it. It is empty
	// for a sound chain.
	Fault string `json:"fault,omitempty"`
}

// Verify checks every journal as of one instant: each event against its hash
// and against the columns that queries go by, and each end against the furthest
// that the journal has reached. Its error is a failure to check, not a verdict.
func (s *Store) Verify(ctx context.Context) ([]Chain, error) {
	var v verifier
	err := s.snapshot(ctx, func(q Querier) error {
		if err := v.start(ctx, q); err != nil {
			return err
		}
		return Each(ctx, q, v.check, `
			SELECT journal, seq, time, coalesce(person, 0), coalesce(other1, 0), coalesce(other2, 0),
				type, coalesce(door, ''), coalesce(key, ''), alarm, body, personal, digest, hash
			FROM events ORDER BY id`)
	})
	if err != nil {
		return nil, fmt.Errorf("verify the history: %w", err)
	}
	return v.finish(), nil
}

// verifier follows all chains through one pass over the events.
type verifier struct {
	chains   []*chainCheck
	byNumber map[int64]*chainCheck
}

type chainCheck struct {
	Chain
	furthest event.Position
}

func (v *verifier) start(ctx context.Context, q Querier) error {
	journals, err := Collect(ctx, q, scanJournal, selectJournals+` ORDER BY number`)
	if err != nil {
		return err
	}
	v.byNumber = map[int64]*chainCheck{}
	for _, j := range journals {
		v.add(j.number, &chainCheck{Chain{Gateway: j.gateway, Journal: j.id}, j.furthest})
	}
	ever, err := readCounter(ctx, q, journalCounter)
	if missing := ever - int64(len(journals)); err == nil && missing > 0 {
		fault := fmt.Sprintf("%d of %d journals have been removed whole", missing, ever)
		v.chains = append(v.chains, &chainCheck{Chain: Chain{Fault: fault}})
	}
	return err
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
	err := rows.Scan(&number, &s.Seq, &stored.time, &stored.person, &stored.other1, &stored.other2,
		&stored.kind, &stored.door, &stored.key, &stored.alarm, &s.Body, &s.Personal, &s.Digest, (*storedHash)(&s.Hash))
	if err != nil {
		return err
	}
	switch c := v.byNumber[number]; {
	case c == nil:
		v.add(number, &chainCheck{Chain: Chain{Fault: fmt.Sprintf("event %d belongs to no known journal", s.Seq)}})
	case c.Fault == "":
		if err := c.extend(s, stored); err != nil {
			c.Fault = err.Error()
		}
	}
	return nil
}

func (c *chainCheck) extend(s event.Sealed, stored indexed) error {
	if err := event.Verify(c.Journal, c.Head, s); err != nil {
		return err
	}
	var cause string
	switch e := s.Event(); {
	case indexedOf(&e) != stored:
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

func (v *verifier) finish() []Chain {
	verdicts := make([]Chain, len(v.chains))
	for i, c := range v.chains {
		if c.Fault == "" && c.Head.Seq < c.furthest.Seq {
			c.Fault = fmt.Sprintf("event %d is missing: the journal had reached event %d", c.Head.Seq+1, c.furthest.Seq)
		}
		verdicts[i] = c.Chain
	}
	return verdicts
}
