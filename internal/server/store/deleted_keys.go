package store

import (
	"context"
	"encoding/json"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// DeletedKeys returns each key as it was when it was last deleted. One may since have been added again.
func (s *Store) DeletedKeys(ctx context.Context) (map[decision.KeyID]decision.Key, error) {
	keys := map[decision.KeyID]decision.Key{}
	// The expression leaves SQLite only the index of types to choose.
	condition := `type = $2 AND key || '' <> '' AND ` + s.dialect.holds("body", "$3") + ` AND ` + s.dialect.holds("body", "$4")
	for entry, err := range s.eventsWhere(ctx, condition, string(event.PolicyChanged), []byte(`"code":"removed"`), []byte(`"subject":"key:`)) {
		if err != nil {
			return nil, err
		}
		key := decision.Key{ID: entry.Key}
		_ = json.Unmarshal([]byte(entry.Before), &key) // a record that was too large to keep leaves only its id
		keys[entry.Key] = key
	}
	return keys, nil
}
