package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
)

// Traces are the events that name a person only by one of their badges. Finding
// them means reading the whole history, which [Store.FindTraces] does without the
// lock. With only Person set, [Tx.Erase] does all of the reading.
type Traces struct {
	Person decision.PersonID
	// events are all that hold one of badges, up to the id searched.
	badges   map[decision.Badge]bool
	events   []any
	searched int64
}

// FindTraces does the slow part of [Tx.Erase] beforehand.
func (s *Store) FindTraces(ctx context.Context, person decision.PersonID) (Traces, error) {
	traces := Traces{Person: person}
	if err := s.FinishImports(ctx); err != nil {
		return traces, err
	}
	err := s.snapshot(ctx, func(q Querier) error { return traces.search(ctx, q, s.dialect) })
	return traces, err
}

// search reads whatever part of the history it has yet to read.
func (t *Traces) search(ctx context.Context, q Querier, d dialect) error {
	badges, err := allBadgesOf(ctx, q, t.Person)
	if err != nil {
		return err
	}
	for badge := range badges {
		var after int64
		if t.badges[badge] {
			after = t.searched
		}
		// A read of a badge that nobody owned at the time names no person.
		found, err := Collect(ctx, q, func(rows *sql.Rows) (id any, err error) {
			err = rows.Scan(&id)
			return id, err
		}, `SELECT id FROM events WHERE id > $1 AND person IS NULL AND `+d.holds("personal", "$2"), after, []byte(`"badge":"`+badge+`"`))
		if err != nil {
			return err
		}
		t.events = append(t.events, found...)
	}
	t.badges = badges
	t.searched, err = readCounter(ctx, q, string(EventsAdded))
	return err
}

// Erase removes from the history the personal values of every event that
// involves a person or one of their badges, present or past, which leaves the
// chains whole. It includes what this transaction has recorded so far, so
// delete or rename the person first. Gateways drop their own copies with age.
func (tx *Tx) Erase(ctx context.Context, by string, traces Traces) error {
	// An import's entries would otherwise bring the values back.
	published, err := publishedImport(ctx, tx)
	for err == nil && published != nil && published.cleared < published.size {
		err = tx.clearSome(ctx, published)
	}
	if err != nil {
		return err
	}
	if err := tx.appendOwn(ctx); err != nil {
		return err
	}
	if err := traces.search(ctx, tx, tx.store.dialect); err != nil {
		return err
	}
	person := traces.Person
	if err := tx.eraseFromSources(ctx, person); err != nil {
		return err
	}
	for _, statement := range []string{
		`UPDATE events SET personal = NULL WHERE personal IS NOT NULL AND (person = $1 OR other1 = $1 OR other2 = $1)`,
		`DELETE FROM commands WHERE person = $1 OR other = $1`,
		`UPDATE loans SET answers = NULL WHERE answers IS NOT NULL AND (holder = $1 OR other = $1)`,
		`UPDATE loans SET asked = NULL WHERE asked IS NOT NULL AND (holder = $1 OR other = $1)`,
		`DELETE FROM former_holders WHERE person = $1`,
		`DELETE FROM receipts WHERE person = $1`,
		`DELETE FROM stocktake_mails WHERE person = $1`,
	} {
		if _, err := tx.ExecContext(ctx, statement, int64(person)); err != nil {
			return err
		}
	}
	// A live view may hold their card's number, and a log their id.
	if _, err := tx.ExecContext(ctx, `DELETE FROM gateway_tasks`); err != nil {
		return err
	}
	for ids := range slices.Chunk(traces.events, tx.keysAtOnce()) {
		if _, err := tx.ExecContext(ctx, `UPDATE events SET personal = NULL WHERE id IN `+placeholders(1, len(ids)), ids...); err != nil {
			return err
		}
	}
	tx.Record(event.Event{
		Type: event.PersonErased, By: by, Person: person, Subject: fmt.Sprintf("person:%d", person),
		Message: reason.New("person_erased"),
	})
	return nil
}

// allBadgesOf reads a person's badges from the policy and the audit entries.
func allBadgesOf(ctx context.Context, q Querier, person decision.PersonID) (map[decision.Badge]bool, error) {
	ref := decision.NumberRef(decision.KindPerson, person)
	stored, err := currentBody(ctx, q, ref)
	if err != nil {
		return nil, err
	}
	bodies := []string{string(stored)}
	for entry, err := range events(ctx, q, Filter{Person: person, Types: []event.Type{event.PolicyChanged}}) {
		if err != nil {
			return nil, err
		}
		bodies = append(bodies, entry.Before, entry.After)
	}
	badges := map[decision.Badge]bool{}
	for _, body := range bodies {
		var owner struct{ Badges []decision.Badge }
		_ = json.Unmarshal([]byte(body), &owner) // an empty body has none
		for _, badge := range owner.Badges {
			badges[badge] = true
		}
	}
	return badges, nil
}
