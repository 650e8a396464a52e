package store

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// Erase removes from the history the personal values of every event that
// involves a person or one of their badges, present or past, which leaves the
// chains whole. It includes what this transaction has recorded so far, so
// delete or rename the person first. Gateways drop their own copies with age.
func (tx *Tx) Erase(ctx context.Context, by string, person decision.PersonID) error {
	if err := tx.appendOwn(ctx); err != nil {
		return err
	}
	badges, err := tx.badgesEverOf(ctx, person)
	if err != nil {
		return err
	}
	for _, statement := range []string{
		`UPDATE events SET personal = NULL WHERE personal IS NOT NULL AND (person = $1 OR other1 = $1 OR other2 = $1)`,
		`DELETE FROM commands WHERE person = $1 OR other = $1`,
	} {
		if _, err := tx.ExecContext(ctx, statement, int64(person)); err != nil {
			return err
		}
	}
	for badge := range badges {
		// A read of a badge that nobody owned at the time names no person.
		_, err := tx.ExecContext(ctx, `UPDATE events SET personal = NULL WHERE person IS NULL AND `+
			tx.store.dialect.holds("personal", "$1"), []byte(`"badge":"`+badge+`"`))
		if err != nil {
			return err
		}
	}
	tx.Record(event.Event{
		Type: PersonErased, By: by, Person: person, Subject: fmt.Sprintf("person:%d", person),
		Reason: "The person's details were erased from the history.",
	})
	return nil
}

// badgesEverOf reads a person's badges from the policy and the audit entries.
func (tx *Tx) badgesEverOf(ctx context.Context, person decision.PersonID) (map[decision.Badge]bool, error) {
	ref := decision.NumberRef(decision.KindPerson, person)
	stored, err := tx.storedBodies(ctx, []decision.Record{{Ref: ref}})
	if err != nil {
		return nil, err
	}
	bodies := []string{string(stored[ref])}
	for entry, err := range events(ctx, tx, Filter{Person: person, Types: []event.Type{RecordChanged}}) {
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
