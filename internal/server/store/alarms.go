package store

import (
	"context"
	"fmt"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// OpenAlarms counts the alarms that nobody has acknowledged.
func (s *Store) OpenAlarms(ctx context.Context) (n int64, err error) {
	err = s.db.QueryRowContext(ctx, `SELECT count(*) FROM open_alarms JOIN events ON id = event`).Scan(&n)
	return n, err
}

// Acknowledge closes the alarm with an [Entry.ID], in the name of by. The error
// is [ErrNotFound] unless that alarm is open.
func (tx *Tx) Acknowledge(ctx context.Context, by string, id int64, comment string) error {
	found, err := Collect(ctx, tx, scanEntry, selectEntries+` JOIN open_alarms ON event = id WHERE id = $1`, id)
	if err != nil {
		return err
	}
	if len(found) == 0 {
		return fmt.Errorf("open alarm %d: %w", id, ErrNotFound)
	}
	// The entry is about what the alarm was about, so that the same histories
	// show it, and erasing the person erases its comment.
	alarm := found[0]
	if alarm.Door != "" && alarm.DoorID == 0 {
		var names doorNames
		if err := names.read(ctx, tx); err != nil {
			return err
		}
		names.identify(&alarm)
		alarm.DoorID = alarm.DoorRecord
	}
	tx.Record(event.Event{
		Type: event.AlarmAcknowledged, By: by, Subject: fmt.Sprintf("event:%d", id), Code: string(alarm.Type),
		Person: alarm.Person, Door: alarm.Door, DoorID: alarm.DoorID, Key: alarm.Key, Cabinet: alarm.Cabinet, Device: alarm.Device,
		Message: reason.New("alarm_acknowledged"), Personal: event.Personal{Comment: comment},
	})
	_, err = tx.ExecContext(ctx, `DELETE FROM open_alarms WHERE event = $1`, id)
	return err
}

// openAlarms notes the alarms among newly stored entries.
func (tx *Tx) openAlarms(ctx context.Context, firstID int64, entries []replicate.Entry) error {
	var rows [][]any
	for i := range entries {
		if entries[i].Event.Alarm {
			rows = append(rows, []any{firstID + int64(i)})
		}
	}
	return tx.insert(ctx, "open_alarms", []string{"event"}, rows, "")
}
