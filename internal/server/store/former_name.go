package store

import (
	"context"
	"encoding/json"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// FormerName returns the name that a deleted person last had. It is empty once
// they are erased, or the history of their deletion is gone.
func (s *Store) FormerName(ctx context.Context, id decision.PersonID) (string, error) {
	subject := string(decision.KindPerson) + ":" + decision.NumberRef(decision.KindPerson, id).ID
	for entry, err := range s.Events(ctx, Filter{Person: id, Types: []event.Type{event.PolicyChanged}, NewestFirst: true}) {
		if err != nil {
			return "", err
		}
		if entry.Subject == subject {
			var was struct{ Name string }
			_ = json.Unmarshal([]byte(entry.Before), &was) // an erased entry has no body
			return was.Name, nil
		}
	}
	return "", nil
}
