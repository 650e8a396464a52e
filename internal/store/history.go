package store

import (
	"context"
	"database/sql"
	"fmt"
	"iter"
	"strconv"
	"strings"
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
}

// Filter chooses events. A field left at zero does not narrow the choice.
//
// Events come in the order in which they were stored, which keeps that of each
// journal whatever its clock did. With Since or Until they come by time.
type Filter struct {
	// Person also matches the previous holder of a key, and an approver.
	Person  decision.PersonID
	Key     decision.KeyID
	Door    string
	Gateway string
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
	return events(ctx, s.db, filter)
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
		q := historyQuery{Filter: filter}
		q.NewestFirst, q.Limit = false, 0
		for {
			added := s.Changed(EventsAdded)
			var err error
			if q.upTo, err = s.LastEventID(ctx); err == nil && q.upTo > q.After {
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

func events(ctx context.Context, db Querier, filter Filter) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		q := historyQuery{Filter: filter, byTime: !filter.Since.IsZero() || !filter.Until.IsZero()}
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

// historyQuery builds the SQL for a filter.
type historyQuery struct {
	Filter
	byTime bool
	upTo   int64 // the highest id, or zero
	args   []any
}

// run yields page after page, and reports whether the caller wants more.
func (q historyQuery) run(ctx context.Context, db Querier, yield func(Entry, error) bool) (bool, error) {
	for done := 0; ; {
		size := historyPage
		if q.Limit > 0 {
			size = min(size, q.Limit-done)
		}
		query := q.page(size)
		page, err := Collect(ctx, db, scanEntry, query, q.args...)
		if err != nil {
			return false, fmt.Errorf("read the history: %w", err)
		}
		for _, entry := range page {
			if !yield(entry, nil) {
				return false, nil
			}
		}
		if done += len(page); len(page) < size || done == q.Limit {
			return true, nil
		}
		q.After = page[len(page)-1].ID
	}
}

func (q *historyQuery) page(size int) string {
	q.args = nil
	where := strings.Join(append(q.choice(), q.bounds()...), " AND ")
	direction := ""
	if q.NewestFirst {
		direction = " DESC"
	}
	order := " ORDER BY id" + direction
	if q.byTime {
		order = " ORDER BY time" + direction + ", id" + direction
	}
	order += " LIMIT " + strconv.Itoa(size)
	if q.Person == 0 {
		return selectEntries + " WHERE " + where + order
	}
	// An OR of the three columns would sort all of a person's events for each page.
	person := q.arg(int64(q.Person))
	var parts []string
	for _, column := range []string{"person", "other1", "other2"} {
		parts = append(parts, "SELECT id FROM (SELECT id FROM events WHERE "+column+" = "+person+" AND "+where+order+") AS page")
	}
	return selectEntries + " WHERE id IN (" + strings.Join(parts, " UNION ") + ")" + order
}

func (q *historyQuery) arg(value any) string {
	q.args = append(q.args, value)
	return "$" + strconv.Itoa(len(q.args))
}

// choice returns the conditions on what an event is about, less its people.
func (q *historyQuery) choice() []string {
	conditions := []string{"TRUE"}
	if q.Key != "" {
		conditions = append(conditions, "key = "+q.arg(indexable(q.Key)))
	}
	if q.Door != "" {
		conditions = append(conditions, "door = "+q.arg(indexable(q.Door)))
	}
	if q.Gateway != "" {
		conditions = append(conditions, "journal + 0 IN (SELECT number FROM journals WHERE gateway = "+q.arg(indexable(q.Gateway))+")")
	}
	if q.Alarms {
		conditions = append(conditions, "alarm")
	}
	if q.OpenAlarms {
		conditions = append(conditions, "id IN (SELECT event FROM open_alarms)")
	}
	// An expression keeps SQLite, which has no statistics, from choosing the
	// index of a common type over that of one person or key.
	column := "type"
	if q.Person != 0 || q.Key != "" {
		column = "type || ''"
	}
	var types []string
	for _, t := range q.Types {
		if name := indexable(t); strings.Contains(name, ".") {
			types = append(types, column+" = "+q.arg(name))
		} else {
			types = append(types, fmt.Sprintf("substr(type, 1, %d) = %s", len([]rune(name))+1, q.arg(name+".")))
		}
	}
	if len(types) > 0 {
		conditions = append(conditions, "("+strings.Join(types, " OR ")+")")
	}
	return conditions
}

// bounds returns the conditions on where the page starts and the listing ends.
func (q *historyQuery) bounds() []string {
	var conditions []string
	if !q.Since.IsZero() {
		conditions = append(conditions, "time >= "+q.arg(q.Since.UnixMicro()))
	}
	if !q.Until.IsZero() {
		conditions = append(conditions, "time < "+q.arg(q.Until.UnixMicro()))
	}
	if q.upTo != 0 {
		conditions = append(conditions, "id <= "+q.arg(q.upTo))
	}
	if q.After == 0 {
		return conditions
	}
	beyond, after := " > ", q.arg(q.After)
	if q.NewestFirst {
		beyond = " < "
	}
	if q.byTime {
		return append(conditions, "(time, id)"+beyond+"((SELECT time FROM events WHERE id = "+after+"), "+after+")")
	}
	return append(conditions, "id"+beyond+after)
}
