package store

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pressly/goose/v3/database"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
)

// The refusals of a restore.
var (
	ErrNotEmpty = errors.New("the database already holds data")
	ErrInUse    = errors.New("a server is connected to the database (stop every server, and any `keyward events --follow`)")
)

// Restore makes the database what it was at a backup from either dialect, whole
// or not at all, and records that in the name of by. Other packages' tables
// come back as they were, and [Store.Migrate] brings them up to date.
//
// Unless replace is set, a database with data is refused with [ErrNotEmpty], and
// the backup is left unread. On Postgres the error may also be [ErrInUse].
func (s *Store) Restore(ctx context.Context, by string, backup *BackupReader, replace bool) error {
	own, err := migrationsIn(storeOwner, ownFiles())
	if err != nil {
		return err
	}
	if have, known := versionsOf(backup.migrations)[storeOwner], versionsOf(own)[storeOwner]; have > known {
		return fmt.Errorf("the backup's tables have version %d, and this program knows only %d (upgrade keyward)", have, known)
	}
	err = s.Update(ctx, func(tx *Tx) error {
		if err := s.dialect.checkNotInUse(ctx, tx); err != nil {
			return err
		}
		if _, err := tx.claimEventIDs(ctx, 0); err != nil {
			return err
		}
		switch used, err := hasData(ctx, tx); {
		case err != nil:
			return err
		case used && !replace:
			return ErrNotEmpty
		}
		if err := tx.dropTables(ctx); err != nil {
			return fmt.Errorf("clear the database: %w", err)
		}
		if err := tx.loadBackup(ctx, backup); err != nil {
			return backup.explain(err)
		}
		tx.Record(event.Event{Type: event.ServerRestored, By: by, Message: reason.New("server_restored", reason.Time("made", backup.Made))})
		return tx.migrate(ctx, without(own, backup.migrations))
	})
	if err != nil {
		return err
	}
	return s.foldPastLoans(ctx)
}

func (tx *Tx) dropTables(ctx context.Context) error {
	steps, err := storedMigrations(ctx, tx)
	if err != nil {
		return err
	}
	tables, err := tablesOf(ctx, steps)
	if err != nil {
		return err
	}
	tables = append(tables, table{name: "migrations"})
	for owner := range versionsOf(steps) {
		tables = append(tables, table{name: versionTable(owner)})
	}
	return tx.eachTable(ctx, "DROP TABLE IF EXISTS", tables)
}

// eachTable applies a statement to the tables, those that refer to others first.
func (tx *Tx) eachTable(ctx context.Context, statement string, tables []table) error {
	for _, t := range slices.Backward(tables) {
		if _, err := tx.ExecContext(ctx, statement+" "+quote(t.name)); err != nil {
			return err
		}
	}
	return nil
}

// migrate leaves things as [Store.Migrate] would, which cannot run in a transaction.
func (tx *Tx) migrate(ctx context.Context, steps []migration) error {
	for _, m := range steps {
		versions, err := database.NewStore(tx.store.dialect.name(), versionTable(m.Owner))
		if err == nil && m.Version == 1 {
			if err = versions.CreateVersionTable(ctx, tx); err == nil {
				err = versions.Insert(ctx, tx, database.InsertRequest{})
			}
		}
		if err == nil {
			_, err = tx.ExecContext(ctx, m.SQL)
		}
		if err == nil {
			err = versions.Insert(ctx, tx, database.InsertRequest{Version: m.Version})
		}
		if err != nil {
			return fmt.Errorf("migration %d of %s: %w", m.Version, m.Owner, err)
		}
	}
	return storeMigrations(ctx, tx, steps)
}

func (tx *Tx) loadBackup(ctx context.Context, backup *BackupReader) error {
	tables, err := tablesOf(ctx, backup.migrations)
	if err != nil {
		return err
	}
	if err := tx.migrate(ctx, backup.migrations); err != nil {
		return err
	}
	// The backup has its own version of the rows that migrations add.
	if err := tx.eachTable(ctx, "DELETE FROM", tables); err != nil {
		return err
	}
	for _, t := range tables {
		if err := tx.loadTable(ctx, backup, t); err != nil {
			return fmt.Errorf("table %s: %w", t.name, err)
		}
	}
	if backup.line != nil {
		return damaged(errors.New("something follows the last table"))
	}
	return nil
}

func (tx *Tx) loadTable(ctx context.Context, backup *BackupReader, t table) error {
	header, err := backup.nextTable()
	if err != nil {
		return err
	}
	if header.Table != t.name || !slices.Equal(header.Columns, t.columns) {
		return damaged(errors.New("its columns are not where they should be"))
	}
	for {
		rows, err := backup.nextRows(t.types)
		if err != nil || len(rows) == 0 {
			return err
		}
		if err := tx.store.dialect.load(ctx, tx, t.name, t.columns, rows); err != nil {
			return err
		}
	}
}
