package store

import (
	"context"
	"database/sql"
	"encoding/json"

	"github.com/keyward-project/keyward/decision"
)

// SourceData is what one source has supplied about a person.
type SourceData struct {
	Source     string `json:"source"`
	ExternalID string `json:"external_id"`
	// Key is a second name by which the source finds them, such as a user name.
	Key     string `json:"key,omitempty"`
	Dropped bool   `json:"dropped,omitempty"`
	// Fields are those that it last gave, without the hashes of PINs.
	Fields map[string]json.RawMessage `json:"fields,omitempty"`
	// Document is a SCIM client's own description of the person.
	Document json.RawMessage `json:"document,omitempty"`
}

// SourceDataOf leaves out a row that only may be the person's, and awaits an answer.
func (s *Store) SourceDataOf(ctx context.Context, person decision.PersonID) ([]SourceData, error) {
	return Collect(ctx, s.db, func(rows *sql.Rows) (d SourceData, err error) {
		var said string
		var document []byte
		if err := rows.Scan(&d.Source, &d.ExternalID, &d.Key, &d.Dropped, &said, &document); err != nil {
			return d, err
		}
		if json.Valid(document) {
			d.Document = document
		}
		if said != "" {
			err = json.Unmarshal([]byte(said), &d.Fields)
		}
		delete(d.Fields, "pin")
		delete(d.Fields, "duress_pin")
		return d, err
	}, `SELECT name, external_id, lookup_key, dropped, said, document FROM source_people JOIN sources ON id = source
		WHERE person = $1 OR about = $1 AND deleted ORDER BY name, external_id`, int64(person))
}
