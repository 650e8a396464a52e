package store

import (
	"compress/gzip"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"
)

// A backup is lines of JSON in gzip, whose checksum shows up any damage: a
// backupHeader, and for each table a tableHeader and then an array for each row.
const backupFormat = 1

// ErrEmpty means that a database has never been used.
var ErrEmpty = errors.New("the database is empty")

// Summary describes a backup.
type Summary struct {
	Made     time.Time `json:"made"`
	Revision int64     `json:"revision"`
	Events   int64     `json:"events"`
}

type backupHeader struct {
	Format int `json:"keyward_backup"`
	Summary
	Migrations []migration `json:"migrations"`
}

type tableHeader struct {
	Table   string   `json:"table"`
	Columns []string `json:"columns"`
}

// Backup writes every package's tables as of one instant, in constant memory
// and without holding up writers. It refuses with [ErrEmpty], since a backup
// of nothing means that the wrong database was named.
func (s *Store) Backup(ctx context.Context, w io.Writer) (Summary, error) {
	var header backupHeader
	packed, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // fails only for a bad level
	out := json.NewEncoder(packed)
	err := s.snapshot(ctx, func(q Querier) (err error) {
		if header, err = describe(ctx, q); err != nil {
			return err
		}
		tables, err := tablesOf(ctx, header.Migrations)
		if err != nil {
			return err
		}
		if err := out.Encode(header); err != nil {
			return err
		}
		for _, t := range tables {
			if err := t.dump(ctx, q, out); err != nil {
				return fmt.Errorf("table %s: %w", t.name, err)
			}
		}
		return packed.Close()
	})
	return header.Summary, err
}

func describe(ctx context.Context, q Querier) (h backupHeader, err error) {
	h.Format, h.Made = backupFormat, time.Now().UTC().Truncate(time.Second)
	switch used, err := hasData(ctx, q); {
	case err != nil:
		return h, err
	case !used:
		return h, ErrEmpty
	}
	if h.Migrations, err = storedMigrations(ctx, q); err != nil {
		return h, err
	}
	for owner, kept := range versionsOf(h.Migrations) {
		var version int64
		if err := q.QueryRowContext(ctx, `SELECT max(version_id) FROM `+quote(versionTable(owner))).Scan(&version); err != nil {
			return h, err
		}
		if version != kept {
			return h, fmt.Errorf("an upgrade of the %s tables is unfinished (start the server, and try again)", owner)
		}
	}
	err = q.QueryRowContext(ctx, `SELECT (`+countEvents+`), (SELECT coalesce(max(number), 0) FROM revisions)`).
		Scan(&h.Events, &h.Revision)
	return h, err
}

// hasData reports whether anything has happened in a database. All administration
// is audited, so without a journal it holds only what a start-up makes.
func hasData(ctx context.Context, q Querier) (used bool, err error) {
	err = q.QueryRowContext(ctx, `
		SELECT EXISTS (SELECT 1 FROM journals) OR EXISTS (SELECT 1 FROM events) OR EXISTS (SELECT 1 FROM records)`).Scan(&used)
	return used, err
}

func (t table) dump(ctx context.Context, q Querier, out *json.Encoder) error {
	if err := out.Encode(tableHeader{t.name, t.columns}); err != nil {
		return err
	}
	query := "SELECT " + quote(t.columns...) + " FROM " + quote(t.name)
	if len(t.key) > 0 {
		query += " ORDER BY " + quote(t.key...)
	}
	// Each cell is a pointer to a pointer, which is nil for NULL.
	cells := make([]any, len(t.types))
	for i, kind := range t.types {
		switch kind {
		case typeInteger:
			cells[i] = new(*int64)
		case typeText:
			cells[i] = new(*string)
		case typeBytes:
			cells[i] = new(*nonNullBytes)
		case typeBoolean:
			cells[i] = new(*bool)
		}
	}
	return Each(ctx, q, func(rows *sql.Rows) error {
		if err := rows.Scan(cells...); err != nil {
			return err
		}
		return out.Encode(cells)
	}, query)
}

// nonNullBytes scans bytes that are not NULL. It is never nil, whatever the driver
// gives for an empty value.
type nonNullBytes []byte

func (b *nonNullBytes) Scan(value any) error {
	var raw sql.Null[[]byte]
	err := raw.Scan(value)
	if *b = raw.V; *b == nil {
		*b = nonNullBytes{}
	}
	return err
}
