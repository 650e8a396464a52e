package store

import (
	"context"
	"database/sql"
	"fmt"
	"iter"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// historyPage is how many events one query fetches.
const historyPage = 1000

// Entry is an event in the server's history.
type Entry struct {
	// ID numbers the events of all journals in the order in which they were stored.
	ID int64 `json:"id"`
	event.Event
	// DoorRecord is the event's DoorID or, if it has only a name, the door that the name meant.
	DoorRecord decision.DoorID `json:"-"`
}

// Filter chooses events. A field left at zero does not narrow the choice.
//
// Events come in the order in which they were stored, which keeps that of each
// journal whatever its clock did. With Since or Until they come by time.
type Filter struct {
	// Person also matches the previous holder of a key, and an approver.
	Person decision.PersonID
	Key    decision.KeyID
	// Door chooses the door that has this name, or last had it. Like DoorID, it
	// finds that door's events under all its names.
	Door    string
	DoorID  decision.DoorID
	Gateway string
	// By is an [event.Event.By]. It has no index, so alone it may read the whole history.
	By string
	// Types lists types, or subjects: "key" stands for every type "key.…".
	Types  []event.Type
	Alarms bool
	// OpenAlarms chooses the alarms that nobody has acknowledged.
	OpenAlarms bool
	// Since is included and Until is not.
	Since, Until time.Time

	NewestFirst bool
	// After continues a listing from the entry with this ID.
	After int64
	// Limit is the most events to yield.
	Limit int
}

// Events yields the chosen events. It holds one page in memory, and no
// connection while the caller is at work. An error ends the sequence.
func (s *Store) Events(ctx context.Context, filter Filter) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		names, err := s.doorNames(ctx)
		if err != nil {
			yield(Entry{}, err)
			return
		}
		historyQuery{Filter: filter, names: names, dialect: s.dialect}.events(ctx, s.db)(yield)
	}
}

// Event returns the entry with an id, or [ErrNotFound].
func (s *Store) Event(ctx context.Context, id int64) (Entry, error) {
	found, err := Collect(ctx, s.db, scanEntry, selectEntries+` WHERE id = $1`, id)
	if err != nil {
		return Entry{}, err
	}
	if len(found) == 0 {
		return Entry{}, fmt.Errorf("event %d: %w", id, ErrNotFound)
	}
	names, err := s.doorNames(ctx)
	if err != nil {
		return Entry{}, err
	}
	names.identify(&found[0])
	return found[0], nil
}

// LastEventID returns the id of the latest entry, for following from now on.
func (s *Store) LastEventID(ctx context.Context) (int64, error) {
	return readCounter(ctx, s.db, string(EventsAdded))
}

// Follow yields the chosen events after filter.After in the order in which they
// were stored, and then each new one as any server stores it. It ignores
// NewestFirst and Limit, and ends without an error when ctx does.
func (s *Store) Follow(ctx context.Context, filter Filter) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		q := historyQuery{Filter: filter, dialect: s.dialect}
		q.NewestFirst, q.Limit = false, 0
		for {
			added := s.Changed(EventsAdded)
			var err error
			if q.upTo, err = s.LastEventID(ctx); err == nil && q.upTo > q.After {
				q.names, err = s.doorNames(ctx)
			}
			if err == nil && q.upTo > q.After {
				var more bool
				if more, err = q.run(ctx, s.db, yield); !more && err == nil {
					return
				}
				q.After = q.upTo
			}
			if err != nil {
				if ctx.Err() == nil {
					yield(Entry{}, err)
				}
				return
			}
			select {
			case <-added:
			case <-ctx.Done():
				return
			}
		}
	}
}

// events is for a listing in which doors do not matter, and whose filter has no By.
func events(ctx context.Context, db Querier, filter Filter) iter.Seq2[Entry, error] {
	return historyQuery{Filter: filter}.events(ctx, db)
}

func (q historyQuery) events(ctx context.Context, db Querier) iter.Seq2[Entry, error] {
	q.byTime = !q.Since.IsZero() || !q.Until.IsZero()
	return func(yield func(Entry, error) bool) {
		if _, err := q.run(ctx, db, yield); err != nil {
			yield(Entry{}, err)
		}
	}
}

const selectEntries = `
	SELECT id, coalesce((SELECT gateway FROM journals WHERE number = events.journal), ''), seq, body, personal FROM events`

func scanEntry(rows *sql.Rows) (Entry, error) {
	var id int64
	var gateway string
	var sealed event.Sealed
	err := rows.Scan(&id, &gateway, &sealed.Seq, (*sql.RawBytes)(&sealed.Body), &sealed.Personal)
	entry := Entry{ID: id, Event: sealed.Event()}
	entry.Gateway = gateway
	return entry, err
}
