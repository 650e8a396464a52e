package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// Tx is a transaction in progress. It is for one goroutine, and for the length
// of the function that was given it.
type Tx struct {
	store *Store
	conn  *sql.Conn
	sql   *sql.Tx

	policy  *version      // as this transaction sees it, once asked for
	events  []event.Event // for the server's journal, at the commit
	changed bool          // a topic has advanced
}

// Update runs change in a transaction, and commits unless it fails. Updates run
// one at a time across all processes, so what change reads through the
// transaction stays true until the commit. The exception is what gateways
// send meanwhile. Change must not write to the store except through tx.
func (s *Store) Update(ctx context.Context, change func(tx *Tx) error) error {
	err := s.update(ctx, func(tx *Tx, revision int64) error {
		if err := s.policy.checkNoImportMissed(ctx, tx, revision); err != nil {
			return err
		}
		return change(tx)
	})
	if !errors.Is(err, errImportMissed) {
		return err
	}
	// Reading an import can take seconds, which is too long to hold the lock. If
	// it fails, a change that needs the policy finds that out itself.
	_, _ = s.Policy(ctx)
	return s.update(ctx, func(tx *Tx, _ int64) error { return change(tx) })
}

func (s *Store) update(ctx context.Context, change func(tx *Tx, revision int64) error) error {
	if err := s.updates.acquire(ctx); err != nil {
		return err
	}
	defer s.updates.release()
	return s.write(ctx, func(tx *Tx) error {
		revision, err := tx.Advance(ctx, string(PolicyChanged), 0)
		if err != nil {
			return err
		}
		if err := change(tx, revision); err != nil {
			return err
		}
		return tx.appendOwn(ctx)
	})
}

func (s *Store) write(ctx context.Context, change func(tx *Tx) error) error {
	leave, err := s.dialect.admit(ctx)
	if err != nil {
		return err
	}
	defer leave()
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return fmt.Errorf("reach the database: %w", err)
	}
	defer conn.Close()
	sqlTx, err := s.dialect.begin(ctx, conn)
	if err != nil {
		return fmt.Errorf("start writing: %w", err)
	}
	defer sqlTx.Rollback() //nolint:errcheck // fails only after a commit, or with the connection

	tx := &Tx{store: s, conn: conn, sql: sqlTx}
	if err := change(tx); err != nil {
		return err
	}
	return tx.commit(ctx)
}

func (tx *Tx) commit(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if tx.changed {
		if err := tx.store.dialect.announce(ctx, tx); err != nil {
			return err
		}
	}
	if tx.policy != nil {
		tx.store.policy.committing.Store(tx.policy)
	}
	if err := tx.sql.Commit(); err != nil {
		return fmt.Errorf("commit to the database: %w", err)
	}
	if tx.policy != nil {
		tx.store.policy.latest.Store(tx.policy)
	}
	if tx.changed {
		tx.store.watch.committed()
	}
	return nil
}

// ExecContext runs a statement in the transaction.
func (tx *Tx) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	return tx.sql.ExecContext(ctx, query, args...)
}

// QueryContext runs a query in the transaction.
func (tx *Tx) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	return tx.sql.QueryContext(ctx, query, args...)
}

// QueryRowContext runs a query for one row in the transaction.
func (tx *Tx) QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row {
	return tx.sql.QueryRowContext(ctx, query, args...)
}

// Advance adds n to a named counter, which starts at zero, and returns the sum.
// It gives out ids, and wakes whoever waits for the [Topic] of that name.
func (tx *Tx) Advance(ctx context.Context, counter string, n int64) (value int64, err error) {
	tx.changed = tx.changed || n != 0
	err = tx.QueryRowContext(ctx, `
		INSERT INTO counters (name, value) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET value = counters.value + excluded.value
		RETURNING value`, counter, n).Scan(&value)
	return value, err
}

// Record adds events to the server's own journal when the transaction commits.
// One without a time gets the present.
func (tx *Tx) Record(events ...event.Event) { tx.events = append(tx.events, events...) }

// Secret returns the bytes kept under a name. If there are none, it keeps and
// returns those of generate; processes that race all get the same.
func (s *Store) Secret(ctx context.Context, name string, generate func() ([]byte, error)) ([]byte, error) {
	var value []byte
	err := s.db.QueryRowContext(ctx, `SELECT value FROM secrets WHERE name = $1`, name).Scan(&value)
	if !errors.Is(err, sql.ErrNoRows) {
		return value, err
	}
	fresh, err := generate()
	if err != nil {
		return nil, err
	}
	err = s.db.QueryRowContext(ctx, `
		INSERT INTO secrets (name, value) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET value = secrets.value
		RETURNING value`, name, fresh).Scan(&value)
	return value, err
}

// EditFunc works out a change from the policy as it stands. Each call of next
// gives an id that no record of that kind has ever had.
type EditFunc = func(policy *decision.Engine, next func(decision.Kind) int64) (decision.Change, error)

// Edit is an [Store.Update] that makes one [Tx.Edit].
func (s *Store) Edit(ctx context.Context, by string, edit EditFunc) error {
	return s.Update(ctx, func(tx *Tx) error { return tx.Edit(ctx, by, edit) })
}
