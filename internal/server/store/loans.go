package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"iter"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
)

const (
	// loansPage is how many loans one query fetches.
	loansPage = 2000
	// notEnded is the end of an open loan in the table, so that one comparison finds a period's loans.
	notEnded = math.MaxInt64
)

// Ending is how a loan ended. It is empty while the key is out.
type Ending string

// The endings.
const (
	Returned   Ending = "returned"
	HandedOver Ending = "handed_over"
	Lost       Ending = "lost"
	// Undone is a loan that was recorded by mistake.
	Undone Ending = "undone"
	// Unrecorded is a loan whose key is known to have moved on, though no event has said
	// how the loan ended. Its end is the latest possible one, until that event arrives.
	Unrecorded Ending = "unrecorded"
)

// Loan is one person's custody of one key. It follows from events, and lasts
// as long as the key is out or the history has the last of them.
type Loan struct {
	// ID is the [Entry.ID] of the event that began the loan. It is negative if
	// that event was gone before loans were kept.
	ID     int64             `json:"id"`
	Key    decision.KeyID    `json:"key"`
	Holder decision.PersonID `json:"holder,omitempty"`
	// Clerk is who issued the key or asked for its release, as [event.Event.By]. It is
	// empty for a key that was taken with a badge alone.
	Clerk string `json:"clerk,omitempty"`
	// Cabinet is where the loan began or was last taken over. It is empty for the desk.
	Cabinet string    `json:"cabinet,omitempty"`
	From    time.Time `json:"from"`
	Due     time.Time `json:"due,omitzero"`

	// Until is never before From. It is zero while the key is out.
	Until  time.Time `json:"until,omitzero"`
	Ending Ending    `json:"ending,omitempty"`
	// EndedBy is as Clerk, for the end.
	EndedBy string `json:"ended_by,omitempty"`
	// Other is to whom the key was handed, or who returned it if the holder did not.
	Other decision.PersonID `json:"other,omitempty"`
	// LastEvent is the [Entry.ID] of the event that ended the loan, or else last changed it.
	LastEvent int64    `json:"last_event,omitempty"`
	Answers   []Answer `json:"answers,omitempty"`
	// Asked has the name and kind of each question at the return, until each has an answer.
	Asked []decision.Question `json:"-"`
}

// Answer is what was answered to one question at a key's return.
type Answer struct {
	Question string `json:"question"`
	Value    string `json:"value"`
}

// Open reports whether the key is still out on this loan.
func (l Loan) Open() bool { return l.Ending == "" }

// LoanFilter chooses loans. A field left at zero does not narrow the choice.
type LoanFilter struct {
	Key    decision.KeyID
	Holder decision.PersonID
	// Since and Until choose the loans that cover any part of that period.
	Since, Until time.Time
	// Open chooses the keys that are out.
	Open bool
	// WithUndone adds the loans that were recorded by mistake.
	WithUndone bool

	// Loans come in the order of their starts.
	NewestFirst bool
}

// Loans yields the chosen loans. It holds one page in memory, and no connection
// while the caller is at work. An error ends the sequence.
func (s *Store) Loans(ctx context.Context, filter LoanFilter) iter.Seq2[Loan, error] {
	return filter.loans(ctx, s.db, s.dialect)
}

func (f LoanFilter) loans(ctx context.Context, q Querier, d dialect) iter.Seq2[Loan, error] {
	return func(yield func(Loan, error) bool) {
		if err := f.each(ctx, q, d, func(l Loan) bool { return yield(l, nil) }); err != nil {
			yield(Loan{}, fmt.Errorf("read the loans: %w", err))
		}
	}
}

// Loan returns the loan with an id, or [ErrNotFound].
func (s *Store) Loan(ctx context.Context, id int64) (Loan, error) { return readLoan(ctx, s.db, id) }

// Loan is [Store.Loan], without the events that tx has yet to commit.
func (tx *Tx) Loan(ctx context.Context, id int64) (Loan, error) { return readLoan(ctx, tx, id) }

func readLoan(ctx context.Context, q Querier, id int64) (Loan, error) {
	found, err := readLoans(ctx, q, `id = $1`, id)
	if err != nil {
		return Loan{}, err
	}
	if len(found) == 0 {
		return Loan{}, fmt.Errorf("loan %d: %w", id, ErrNotFound)
	}
	return found[0], nil
}

// each reads page after page, until visit returns false.
func (f LoanFilter) each(ctx context.Context, q Querier, d dialect, visit func(Loan) bool) error {
	// The bounds are (started, id) pairs, and both are left out.
	low, high := [2]int64{math.MinInt64, math.MinInt64}, [2]int64{math.MaxInt64, math.MinInt64}
	if !f.Until.IsZero() {
		high[0] = f.Until.UnixMicro()
	}
	endsAfter := int64(math.MinInt64)
	if f.Open {
		endsAfter = notEnded - 1
	} else if !f.Since.IsZero() {
		endsAfter = f.Since.UnixMicro()
	}
	if endsAfter != math.MinInt64 && f.Key == "" && f.Holder == 0 {
		// This spares a walk through the years before. The sum keeps that walk out of this query too.
		err := q.QueryRowContext(ctx, `SELECT coalesce(min(started + 0), $2) FROM loans WHERE ended >= $1`, endsAfter, high[0]).Scan(&low[0])
		if err != nil {
			return err
		}
	}
	clause, args := f.clause(d)
	page := make([]Loan, 0, 16)
	for {
		var row loanRow
		page = page[:0]
		err := Each(ctx, q, func(rows *sql.Rows) error {
			l, err := row.scan(rows)
			page = append(page, l)
			return err
		}, selectLoans+clause, append([]any{low[0], low[1], high[0], high[1], endsAfter}, args...)...)
		if err != nil {
			return err
		}
		for _, l := range page {
			if !visit(l) {
				return nil
			}
		}
		if len(page) < loansPage {
			return nil
		}
		if last := [2]int64{row.started, row.ID}; f.NewestFirst {
			high = last
		} else {
			low = last
		}
	}
}

// clause returns the SQL for a page, and its arguments after the bounds.
func (f LoanFilter) clause(d dialect) (string, []any) {
	// A loan without length belongs to the period that starts with it.
	conditions := []string{d.loansBetween(), "(ended + 0 > $5 OR started + 0 = $5)"}
	var args []any
	equal := func(column string, value any) {
		args = append(args, value)
		conditions = append(conditions, column+" = $"+strconv.Itoa(5+len(args)))
	}
	if f.Key != "" {
		equal("key", indexable(f.Key))
	}
	if f.Holder != 0 {
		equal("holder", int64(f.Holder))
	}
	if !f.WithUndone {
		conditions = append(conditions, "ending <> '"+string(Undone)+"'")
	}
	order := " ORDER BY started, id"
	if f.NewestFirst {
		order = " ORDER BY started DESC, id DESC"
	}
	return strings.Join(conditions, " AND ") + order + " LIMIT " + strconv.Itoa(loansPage), args
}

const (
	loanColumns = `id, key, holder, clerk, cabinet, started, due, ended, ending, ended_by, other, last_event, answers, asked`
	selectLoans = `SELECT ` + loanColumns + ` FROM loans WHERE `
)

func readLoans(ctx context.Context, q Querier, clause string, args ...any) ([]Loan, error) {
	return Collect(ctx, q, new(loanRow).scan, selectLoans+clause, args...)
}

// loanRow is where rows are scanned to. One serves a whole page.
type loanRow struct {
	Loan
	started, due, ended int64
	answers, asked      []byte
}

func (r *loanRow) scan(rows *sql.Rows) (Loan, error) {
	err := rows.Scan(&r.ID, (*string)(&r.Key), (*int64)(&r.Holder), &r.Clerk, &r.Cabinet, &r.started, &r.due, &r.ended,
		(*string)(&r.Ending), &r.EndedBy, (*int64)(&r.Other), &r.LastEvent, &r.answers, &r.asked)
	r.From, r.Due, r.Until, r.Answers = time.UnixMicro(r.started).UTC(), timeOf(r.due), time.Time{}, nil
	if r.ended != notEnded {
		r.Until = time.UnixMicro(r.ended).UTC()
	}
	if err == nil && len(r.answers) > 0 {
		err = json.Unmarshal(r.answers, &r.Answers)
	}
	if r.Asked = nil; err == nil && len(r.asked) > 0 {
		err = json.Unmarshal(r.asked, &r.Asked)
	}
	return r.Loan, err
}

// saveLoans stores loans, of which no two have the same id.
func (tx *Tx) saveLoans(ctx context.Context, loans ...Loan) error {
	rows := make([][]any, len(loans))
	for i, l := range loans {
		due, ended := int64(0), int64(notEnded)
		if !l.Due.IsZero() {
			due = l.Due.UnixMicro()
		}
		if !l.Open() {
			ended = l.Until.UnixMicro()
		}
		var answers, asked []byte
		if len(l.Asked) > 0 {
			asked, _ = json.Marshal(l.Asked) // strings always encode
		}
		if len(l.Answers) > 0 {
			answers, _ = json.Marshal(l.Answers) // strings always encode
		}
		rows[i] = []any{
			l.ID, indexable(l.Key), int64(l.Holder), indexable(l.Clerk), indexable(l.Cabinet), l.From.UnixMicro(), due, ended,
			string(l.Ending), indexable(l.EndedBy), int64(l.Other), l.LastEvent, bytesOrNull(answers), bytesOrNull(asked),
		}
	}
	return tx.insert(ctx, "loans", strings.Split(loanColumns, ", "), rows, `ON CONFLICT (id) DO UPDATE SET
		cabinet = excluded.cabinet, due = excluded.due, ended = excluded.ended, ending = excluded.ending,
		ended_by = excluded.ended_by, other = excluded.other, last_event = excluded.last_event, answers = excluded.answers,
		asked = excluded.asked`)
}
