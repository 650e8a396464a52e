package store

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// DeletedPerson is someone whom only the history knows.
type DeletedPerson struct {
	// Person is their record as it last was, without PINs.
	Person decision.Person
	// Deletion is the audit entry.
	Deletion Entry
}

// DeletedPeople yields those who were deleted and not erased, as often as they were
// deleted, and the earliest first. An import may since have brought one back.
func (s *Store) DeletedPeople(ctx context.Context) iter.Seq2[DeletedPerson, error] {
	return func(yield func(DeletedPerson, error) bool) {
		// The expressions leave SQLite only the index of types to choose.
		condition := `type = $2 AND person + 0 > 0 AND personal IS NOT NULL AND ` + s.dialect.holds("body", "$3") + ` AND ` + s.dialect.holds("body", "$4")
		for entry, err := range s.eventsWhere(ctx, condition, string(event.PolicyChanged), []byte(`"code":"removed"`), []byte(`"subject":"person:`)) {
			deleted := DeletedPerson{Deletion: entry}
			if err == nil && json.Unmarshal([]byte(entry.Before), &deleted.Person) != nil {
				continue
			}
			deleted.Person.ID, deleted.Person.PIN, deleted.Person.DuressPIN = entry.Person, "", ""
			if !yield(deleted, err) {
				return
			}
		}
	}
}

// EventsBy yields the events whose By is an actor, oldest first. It reads the whole history.
func (s *Store) EventsBy(ctx context.Context, by string) iter.Seq2[Entry, error] {
	return s.eventsWhere(ctx, s.dialect.holds("body", "$2"), fmt.Appendf(nil, `"by":%q`, by))
}

// Events yields the events that name the person only by a badge.
func (t Traces) Events(ctx context.Context, s *Store) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for _, id := range t.events {
			for entry, err := range s.eventsWhere(ctx, `id = $2`, id) {
				if !yield(entry, err) || err != nil {
					return
				}
			}
		}
	}
}

// RequestsOf lists the requests that were made in a person's name, or that hand them a key.
func (s *Store) RequestsOf(ctx context.Context, person decision.PersonID) ([]Request, error) {
	return s.requests(ctx, `person = $1 OR other = $1`, int64(person))
}

// eventsWhere is [Store.Events] for a condition in SQL, whose arguments start at $2.
func (s *Store) eventsWhere(ctx context.Context, condition string, args ...any) iter.Seq2[Entry, error] {
	query := fmt.Sprintf("%s WHERE id > $1 AND %s ORDER BY id LIMIT %d", selectEntries, condition, historyPage)
	return func(yield func(Entry, error) bool) {
		for after := int64(0); ; {
			page, err := Collect(ctx, s.db, scanEntry, query, append([]any{after}, args...)...)
			if err != nil {
				yield(Entry{}, fmt.Errorf("read the history: %w", err))
				return
			}
			for _, entry := range page {
				if after = entry.ID; !yield(entry, nil) {
					return
				}
			}
			if len(page) < historyPage {
				return
			}
		}
	}
}
