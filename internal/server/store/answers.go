package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// AskedLoans returns, newest first, the loans that were returned since a time and have
// fewer answers than they had questions.
func (s *Store) AskedLoans(ctx context.Context, since time.Time) ([]Loan, error) {
	return readLoans(ctx, s.db, `asked IS NOT NULL AND ended >= $1 ORDER BY ended DESC, id DESC`, since.UnixMicro())
}

// foldAnswers adds the answers among newly stored entries to their loans.
func (tx *Tx) foldAnswers(ctx context.Context, entries []replicate.Entry) error {
	for i := range entries {
		if e := entries[i].Event; e.Type == event.KeyAnswered && e.Comment != "" {
			if err := tx.foldAnswer(ctx, e); err != nil {
				return err
			}
		}
	}
	return nil
}

// answeredLoan returns the loan that an answer is about, or none.
func (tx *Tx) answeredLoan(ctx context.Context, e event.Event) ([]Loan, error) {
	holder := e.Person
	if len(e.Others) > 0 {
		holder = e.Others[0]
	}
	// A return that a slow clock dates before its loan's start is stored at that start.
	found, err := readLoans(ctx, tx, `key = $1 AND holder + 0 = $2 AND ending = $3 AND (ended + 0 = $4 OR ended = started AND started > $4)
		ORDER BY ended + 0, id DESC LIMIT 1`, indexable(e.Key), int64(holder), string(Returned), e.Returned.UnixMicro())
	if err != nil || len(found) > 0 || e.Cabinet == "" {
		return found, err
	}
	// While its clock is not trusted, a cabinet and its journal date a return differently.
	return readLoans(ctx, tx, `key = $1 AND holder + 0 = $2 AND cabinet = $3 AND asked IS NOT NULL ORDER BY last_event DESC LIMIT 1`,
		indexable(e.Key), int64(holder), indexable(e.Cabinet))
}

func (tx *Tx) foldAnswer(ctx context.Context, e event.Event) error {
	found, err := tx.answeredLoan(ctx, e)
	if err != nil || len(found) == 0 {
		return err
	}
	l := found[0]
	switch i := slices.IndexFunc(l.Answers, func(a Answer) bool { return a.Question == e.Question }); {
	case i < 0:
		l.Answers = append(l.Answers, Answer{Question: e.Question, Value: e.Comment})
	case e.Cabinet == "":
		l.Answers[i].Value = e.Comment
	default:
		return nil // A cabinet that asked again, being cut off, corrects nothing.
	}
	if len(l.Answers) >= len(l.Asked) {
		l.Asked = nil
	}
	if err := tx.saveLoans(ctx, l); err != nil {
		return err
	}
	return tx.addReply(ctx, e)
}

// addReply notes an answer in its key's holding, from which gateways learn of it.
func (tx *Tx) addReply(ctx context.Context, e event.Event) error {
	states, err := Collect(ctx, tx, scanHolding[custody.State], `SELECT body FROM holdings WHERE key = $1`, indexable(e.Key))
	if err != nil || len(states) == 0 {
		return err
	}
	s := states[0]
	s.Replies = s.Replies.With(cabinet.ReplyOf(custody.FromJournal(e)))
	body, err := json.Marshal(s)
	if err != nil {
		return err
	}
	if _, err := tx.ExecContext(ctx, `UPDATE holdings SET body = $1 WHERE key = $2`, body, indexable(e.Key)); err != nil {
		return err
	}
	_, err = tx.Advance(ctx, string(HoldingsChanged), 1)
	return err
}

// Counter returns the value of a counter that [Tx.Advance] moves, which starts at zero.
func (s *Store) Counter(ctx context.Context, name string) (int64, error) {
	value, err := readCounter(ctx, s.db, name)
	if errors.Is(err, sql.ErrNoRows) {
		return 0, nil
	}
	return value, err
}
