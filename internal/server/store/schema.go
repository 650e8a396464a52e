package store

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/pressly/goose/v3"
)

//go:embed migrations/*.sql
var embedded embed.FS

// storeOwner is the owner of this package's tables.
const storeOwner = "store"

func ownFiles() fs.FS {
	files, _ := fs.Sub(embedded, "migrations") // fails only for a malformed name
	return files
}

// migration is one step in the making of the tables. The database keeps the
// text of each that it has taken, so that a backup can carry every package's
// tables, as they were then, without knowing the packages.
type migration struct {
	Owner   string `json:"owner"`
	Version int64  `json:"version"`
	SQL     string `json:"sql"`
}

func (m migration) sameStep(other migration) bool {
	return m.Owner == other.Owner && m.Version == other.Version
}

func versionTable(owner string) string { return owner + "_version" }

// Migrate applies the goose migrations at the root of files that the database
// lacks. Each owner, a lower-case word, numbers its own from 1. One text must
// suit both dialects, and no foreign key may point at the events.
func (s *Store) Migrate(ctx context.Context, owner string, files fs.FS) error {
	provider, err := goose.NewProvider(s.dialect.name(), s.db, files,
		goose.WithTableName(versionTable(owner)), goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return fmt.Errorf("read the migrations of %s: %w", owner, err)
	}
	steps, err := migrationsIn(owner, files)
	if err != nil {
		return fmt.Errorf("read the migrations of %s: %w", owner, err)
	}
	// Most starts have nothing to set up, and so need no lock that a frozen process could hold.
	if s.upToDate(ctx, owner, steps) {
		return nil
	}
	return s.dialect.exclusively(ctx, func() error {
		if _, err := provider.Up(ctx); err != nil {
			return fmt.Errorf("set up the database's tables: %w", err)
		}
		have, known, err := provider.GetVersions(ctx)
		if err != nil {
			return err
		}
		if have > known {
			return fmt.Errorf("the database's %s tables have version %d, and this program knows only %d (upgrade keyward)",
				owner, have, known)
		}
		return storeMigrations(ctx, s.db, steps)
	})
}

// upToDate reports whether the database has taken just these steps. It is false
// whenever that cannot be read, as in a new database.
func (s *Store) upToDate(ctx context.Context, owner string, steps []migration) bool {
	kept, err := storedMigrations(ctx, s.db)
	if err != nil || len(without(steps, kept)) > 0 {
		return false
	}
	var version int64
	err = s.db.QueryRowContext(ctx, `SELECT max(version_id) FROM `+quote(versionTable(owner))).Scan(&version)
	return err == nil && version == versionsOf(steps)[owner]
}

func migrationsIn(owner string, files fs.FS) ([]migration, error) {
	names, err := fs.Glob(files, "*.sql")
	if err != nil {
		return nil, err
	}
	var steps []migration
	for _, name := range names {
		version, err := goose.NumericComponent(name)
		if err != nil {
			return nil, err
		}
		text, err := fs.ReadFile(files, name)
		if err != nil {
			return nil, err
		}
		up, _, _ := strings.Cut(string(text), "-- +goose Down")
		steps = append(steps, migration{owner, version, up})
	}
	slices.SortFunc(steps, func(a, b migration) int { return int(a.Version - b.Version) })
	return steps, nil
}

func storedMigrations(ctx context.Context, q Querier) ([]migration, error) {
	return Collect(ctx, q, func(rows *sql.Rows) (m migration, err error) {
		err = rows.Scan(&m.Owner, &m.Version, &m.SQL)
		return m, err
	}, `SELECT owner, version, body FROM migrations ORDER BY number`)
}

// executor is a database or a transaction that can be written to.
type executor interface {
	Querier
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
}

// storeMigrations writes only what is new, so that opening a database does not
// wait for its writers.
func storeMigrations(ctx context.Context, db executor, steps []migration) error {
	kept, err := storedMigrations(ctx, db)
	if err != nil {
		return err
	}
	for i, m := range without(steps, kept) {
		_, err := db.ExecContext(ctx, `INSERT INTO migrations (number, owner, version, body) VALUES ($1, $2, $3, $4)`,
			len(kept)+i+1, m.Owner, m.Version, m.SQL)
		if err != nil {
			return err
		}
	}
	return nil
}

// without returns the steps that are not among others.
func without(steps, others []migration) []migration {
	return slices.DeleteFunc(slices.Clone(steps), func(m migration) bool { return slices.ContainsFunc(others, m.sameStep) })
}

// versionsOf returns each owner's latest version.
func versionsOf(steps []migration) map[string]int64 {
	versions := map[string]int64{}
	for _, m := range steps {
		versions[m.Owner] = max(versions[m.Owner], m.Version)
	}
	return versions
}

// columnType is one of the SQL types that mean the same in both dialects.
type columnType string

const (
	typeInteger columnType = "BIGINT"
	typeText    columnType = "TEXT"
	typeBytes   columnType = "BYTEA"
	typeBoolean columnType = "BOOLEAN"
)

type table struct {
	name    string
	columns []string
	types   []columnType
	key     []string
}

// tablesOf returns the tables that some migrations make, each after those that
// it refers to. Trying them on a scratch database needs no dialect's catalogue,
// and leaves out whatever else shares the real database.
func tablesOf(ctx context.Context, steps []migration) ([]table, error) {
	scratch, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	defer scratch.Close()
	scratch.SetMaxOpenConns(1) // another connection would be another database
	for _, m := range steps {
		if _, err := scratch.ExecContext(ctx, m.SQL); err != nil {
			return nil, fmt.Errorf("migration %d of %s: %w", m.Version, m.Owner, err)
		}
	}
	var tables []table
	err = Each(ctx, scratch, func(rows *sql.Rows) error {
		var name, column string
		var kind columnType
		var inKey bool
		if err := rows.Scan(&name, &column, &kind, &inKey); err != nil {
			return err
		}
		if !slices.Contains([]columnType{typeInteger, typeText, typeBytes, typeBoolean}, kind) {
			return fmt.Errorf("column %s of table %s has type %s, which a backup cannot hold", column, name, kind)
		}
		if len(tables) == 0 || tables[len(tables)-1].name != name {
			tables = append(tables, table{name: name})
		}
		t := &tables[len(tables)-1]
		t.columns, t.types = append(t.columns, column), append(t.types, kind)
		if inKey {
			t.key = append(t.key, column)
		}
		return nil
	}, `SELECT lower(t.name), lower(c.name), upper(c.type), c.pk > 0 FROM sqlite_schema AS t, pragma_table_info(t.name) AS c
		WHERE t.type = 'table' AND t.name <> 'migrations' ORDER BY t.rowid, c.cid`)
	return tables, err
}

// quote returns names as SQL identifiers.
func quote(names ...string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = pgx.Identifier{name}.Sanitize()
	}
	return strings.Join(quoted, ", ")
}
