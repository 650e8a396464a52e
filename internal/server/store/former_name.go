package store

import (
	"context"
	"encoding/json"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// FormerName returns the name that a deleted person last had. It is empty once
// they are erased, or the history has neither their deletion nor a loan of theirs.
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
	var name string
	err := s.db.QueryRowContext(ctx, `SELECT coalesce((SELECT name FROM former_holders WHERE person = $1), '')`, int64(id)).Scan(&name)
	return name, err
}

// FormerNames returns a look-up of deleted people's names that asks the store once for
// each. A name that cannot be read is left out. It is not safe for concurrent use.
func (s *Store) FormerNames(ctx context.Context) func(decision.PersonID) string {
	names := map[decision.PersonID]string{}
	return func(id decision.PersonID) string {
		if _, asked := names[id]; !asked {
			names[id], _ = s.FormerName(ctx, id)
		}
		return names[id]
	}
}
