package store

import (
	"context"
	"time"
)

// The rows of the counters table that hold a [BackupState].
const (
	backupMadeCounter    = "backup made"
	backupOverdueCounter = "backup overdue"
)

// BackupState is how the scheduled backups of all a site's servers stand.
type BackupState struct {
	// Made is the time of the newest, to the second. It is zero if there is none.
	Made time.Time
	// Overdue says that the alarm has been raised, and no backup has followed.
	Overdue bool
}

// BackupState returns the state of the scheduled backups.
func (s *Store) BackupState(ctx context.Context) (BackupState, error) {
	return readBackupState(ctx, s.db)
}

// BackupState returns the state of the scheduled backups.
func (tx *Tx) BackupState(ctx context.Context) (BackupState, error) { return readBackupState(ctx, tx) }

func readBackupState(ctx context.Context, q Querier) (BackupState, error) {
	var made, overdue int64
	err := q.QueryRowContext(ctx, `SELECT
		coalesce((SELECT value FROM counters WHERE name = $1), 0), coalesce((SELECT value FROM counters WHERE name = $2), 0)`,
		backupMadeCounter, backupOverdueCounter).Scan(&made, &overdue)
	return BackupState{Made: timeOf(made), Overdue: overdue != 0}, err
}

// SetBackupState replaces the state of the scheduled backups.
func (tx *Tx) SetBackupState(ctx context.Context, state BackupState) error {
	var made, overdue int64
	if !state.Made.IsZero() {
		made = state.Made.UnixMicro()
	}
	if state.Overdue {
		overdue = 1
	}
	return tx.Upsert(ctx, "counters", []string{"name", "value"}, 1, [][]any{{backupMadeCounter, made}, {backupOverdueCounter, overdue}})
}
