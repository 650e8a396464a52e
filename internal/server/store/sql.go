package store

import (
	"context"
	"database/sql"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Querier is a database or a transaction.
type Querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}

// Each runs a query and calls visit at each row.
func Each(ctx context.Context, q Querier, visit func(*sql.Rows) error, query string, args ...any) error {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := visit(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// Collect runs a query and returns what scan makes of each row.
func Collect[T any](ctx context.Context, q Querier, scan func(*sql.Rows) (T, error), query string, args ...any) ([]T, error) {
	var all []T
	err := Each(ctx, q, func(rows *sql.Rows) error {
		one, err := scan(rows)
		all = append(all, one)
		return err
	}, query, args...)
	if err != nil {
		return nil, err
	}
	return all, nil
}

// snapshot runs read on one unchanging view of the database.
func (s *Store) snapshot(ctx context.Context, read func(Querier) error) error {
	tx, err := s.db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // nothing was written
	return read(tx)
}

// insert adds rows with as few statements as suits the dialect, each ending in suffix.
func (tx *Tx) insert(ctx context.Context, table string, columns []string, rows [][]any, suffix string) error {
	size := tx.store.dialect.rowsAtOnce()
	whole := len(rows) - len(rows)%size
	for _, part := range [][][]any{rows[:whole], rows[whole:]} {
		if len(part) == 0 {
			continue
		}
		size := min(size, len(part))
		query := "INSERT INTO " + quote(table) + " (" + quote(columns...) + ") VALUES " + placeholders(size, len(columns))
		if err := tx.repeat(ctx, query+" "+suffix, slices.Chunk(part, size)); err != nil {
			return err
		}
	}
	return nil
}

// repeat prepares a statement once, and runs it for each chunk of rows.
func (tx *Tx) repeat(ctx context.Context, query string, chunks iter.Seq[[][]any]) error {
	statement, err := tx.sql.PrepareContext(ctx, query)
	if err != nil {
		return err
	}
	defer statement.Close()
	for chunk := range chunks {
		if _, err := statement.ExecContext(ctx, slices.Concat(chunk...)...); err != nil {
			return err
		}
	}
	return nil
}

// keysAtOnce is how many values one IN list should carry.
func (tx *Tx) keysAtOnce() int { return max(64, tx.store.dialect.rowsAtOnce()) }

// placeholders returns "($1,$2),($3,$4)" for two rows of two columns.
func placeholders(rows, columns int) string {
	var text strings.Builder
	for i := range rows * columns {
		switch {
		case i == 0:
			text.WriteString("($")
		case i%columns == 0:
			text.WriteString("),($")
		default:
			text.WriteString(",$")
		}
		text.WriteString(strconv.Itoa(i + 1))
	}
	return text.String() + ")"
}

func affected(result sql.Result, err error) (int64, error) {
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

func readCounter(ctx context.Context, q Querier, name string) (value int64, err error) {
	err = q.QueryRowContext(ctx, `SELECT value FROM counters WHERE name = $1`, name).Scan(&value)
	return value, err
}

func readCounters(ctx context.Context, q Querier) (map[string]int64, error) {
	counters := map[string]int64{}
	return counters, Each(ctx, q, func(rows *sql.Rows) error {
		var name string
		var value int64
		err := rows.Scan(&name, &value)
		counters[name] = value
		return err
	}, `SELECT name, value FROM counters`)
}

// Times are stored as microseconds since 1970, which both dialects order
// alike. Where a time is optional, zero means none.
func timeOf(micros int64) time.Time {
	if micros == 0 {
		return time.Time{}
	}
	return time.UnixMicro(micros).UTC()
}

// contextMutex is a mutex whose wait ends with a context.
type contextMutex chan struct{}

func newContextMutex() contextMutex { return make(contextMutex, 1) }

func (t contextMutex) acquire(ctx context.Context) error {
	select {
	case t <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (t contextMutex) release() { <-t }
