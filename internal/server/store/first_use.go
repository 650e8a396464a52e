package store

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// FirstUse returns the first event to reach the server in which a person was let
// through a door or given a key.
func (s *Store) FirstUse(ctx context.Context, person decision.PersonID) (use Entry, found bool, err error) {
	for entry, err := range s.Events(ctx, Filter{Person: person, Types: []event.Type{event.AccessGranted, event.KeyTaken}}) {
		if err != nil || entry.Person == person { // and not an approver
			return entry, err == nil, err
		}
	}
	return Entry{}, false, nil
}
