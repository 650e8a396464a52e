package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/sync/event"
)

// loansToFold is the counter that is not zero while the history has events that loans lack.
const loansToFold = "loans_to_fold"

// foldPastLoans makes the loans of a history from before they were kept. Other
// processes wait for it as they open the database. If it is cut short, it starts again.
func (s *Store) foldPastLoans(ctx context.Context) error {
	if left, err := readCounter(ctx, s.db, loansToFold); err != nil || left == 0 {
		return err
	}
	err := s.dialect.exclusively(ctx, func() error {
		if left, err := readCounter(ctx, s.db, loansToFold); err != nil || left == 0 {
			return err
		}
		s.log.Info("working out the loans of the history so far, which happens once")
		if err := s.Exec(ctx, `DELETE FROM loans`); err != nil {
			return err
		}
		return s.replayLoans(ctx)
	})
	if err != nil {
		return fmt.Errorf("work out the loans of the history: %w", err)
	}
	return nil
}

// replayLoans folds the whole history, a page in each transaction.
func (s *Store) replayLoans(ctx context.Context) error {
	states := map[string]custody.State{}
	f := &loanFolder{open: map[string]Loan{}, unsaved: map[int64]Loan{}}
	for after, done := int64(0), false; !done; {
		page, err := Collect(ctx, s.db, scanEntry, selectEntries+` WHERE id > $1 AND type || '' LIKE 'key.%' ORDER BY id LIMIT $2`, after, pruneBatch)
		if err != nil {
			return err
		}
		done = len(page) < pruneBatch
		err = s.write(ctx, func(tx *Tx) (err error) {
			f.tx = tx
			for _, e := range page {
				if after = e.ID; !custody.Affects(e.Event) {
					continue
				}
				if states[indexable(e.Key)], err = f.apply(ctx, states[indexable(e.Key)], e); err != nil {
					return err
				}
			}
			if done {
				return f.finishReplay(ctx)
			}
			return f.save(ctx)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// finishReplay makes the open loans those of the holdings, which outlast their events.
func (f *loanFolder) finishReplay(ctx context.Context) error {
	states, err := Collect(ctx, f.tx, scanHolding[custody.State], `SELECT body FROM holdings ORDER BY key`)
	if err != nil {
		return err
	}
	for i, s := range states {
		l, isOpen := f.open[indexable(s.Key)]
		if isOpen && l.Holder != s.Holder {
			l.Until, l.Ending = laterOf(l.From, s.Since), Unrecorded
			f.put(l)
		}
		if s.State != decision.Issued {
			continue
		}
		if l.Holder != s.Holder {
			l = Loan{ID: -int64(i + 1), Key: s.Key, Holder: s.Holder, From: s.Since}
		}
		l.Due, l.Cabinet, l.Until = s.Due, s.Cabinet, time.Time{}
		f.put(l)
	}
	if err := f.save(ctx); err != nil {
		return err
	}
	_, err = f.tx.ExecContext(ctx, `UPDATE counters SET value = 0 WHERE name = $1`, loansToFold)
	return err
}

// pruneLoans comes before the events up to an id are removed. It removes the loans
// that ended among them, and keeps the names that the remaining ones need.
func (tx *Tx) pruneLoans(ctx context.Context, last int64) error {
	if _, err := tx.ExecContext(ctx, `DELETE FROM loans WHERE id <= $1 AND last_event <= $1 AND ending <> ''`, last); err != nil {
		return err
	}
	var names [][]any
	err := Each(ctx, tx, func(rows *sql.Rows) error {
		e, err := scanEntry(rows)
		var was struct{ Name string }
		if e.Subject == fmt.Sprintf("person:%d", e.Person) && e.After == "" && json.Unmarshal([]byte(e.Before), &was) == nil {
			names = append(names, []any{int64(e.Person), indexable(was.Name)})
		}
		return err
	}, selectEntries+` WHERE id <= $1 AND type = $2 AND EXISTS (SELECT 1 FROM loans WHERE holder = events.person) ORDER BY id`,
		last, string(event.PolicyChanged))
	if err != nil {
		return err
	}
	for _, name := range names {
		_, err := tx.ExecContext(ctx, `INSERT INTO former_holders (person, name) VALUES ($1, $2)
			ON CONFLICT (person) DO UPDATE SET name = excluded.name`, name...)
		if err != nil {
			return err
		}
	}
	_, err = tx.ExecContext(ctx, `DELETE FROM former_holders WHERE NOT EXISTS (SELECT 1 FROM loans WHERE holder = former_holders.person)`)
	return err
}
