package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Stocktake is one count of keys. Package stocktake says what may become of it.
type Stocktake struct {
	ID int64 `json:"id"`
	// Group is the key group that is counted, or zero for every key. GroupName is
	// what it was called at the start.
	Group     decision.GroupID `json:"key_group_id,omitempty"`
	GroupName string           `json:"key_group,omitempty"`
	Started   time.Time        `json:"started"`
	// StartedBy and FinishedBy are as [event.Event.By].
	StartedBy  string    `json:"started_by,omitempty"`
	Finished   time.Time `json:"finished,omitzero"`
	FinishedBy string    `json:"finished_by,omitempty"`
}

// Open reports whether the count goes on.
func (s Stocktake) Open() bool { return s.Finished.IsZero() }

// StocktakeLine is one key in a stocktake. It names people by id alone, as events do.
type StocktakeLine struct {
	Key     decision.KeyID `json:"key"`
	Label   string         `json:"label,omitempty"`
	Cabinet string         `json:"cabinet,omitempty"`
	Slot    int            `json:"slot,omitempty"`
	// Added says that the key joined after the start.
	Added bool `json:"added,omitempty"`
	// State and Holder are the key's custody on record.
	State  decision.KeyState `json:"state,omitempty"`
	Holder decision.PersonID `json:"holder,omitempty"`

	// Mark is what someone last said of the key, and MarkedSince the
	// [decision.Holding.Since] of the custody that they said it of.
	Mark        StocktakeMark `json:"mark,omitempty"`
	Marked      time.Time     `json:"marked,omitzero"`
	MarkedBy    string        `json:"marked_by,omitempty"`
	MarkedSince time.Time     `json:"marked_since,omitzero"`

	// Finding is stored when the stocktake is finished.
	Finding StocktakeFinding `json:"finding,omitempty"`
}

// These have their values in package stocktake.
type (
	// StocktakeMark is what was said of a key during a count.
	StocktakeMark string
	// StocktakeFinding is what a count makes of a key.
	StocktakeFinding string
)

func readStocktakes(ctx context.Context, q Querier, clause string, args ...any) ([]Stocktake, error) {
	return Collect(ctx, q, func(rows *sql.Rows) (s Stocktake, err error) {
		var started, finished int64
		err = rows.Scan(&s.ID, &s.Group, &s.GroupName, &started, &s.StartedBy, &finished, &s.FinishedBy)
		s.Started, s.Finished = timeOf(started), timeOf(finished)
		return s, err
	}, `SELECT id, key_group, group_name, started, started_by, finished, finished_by FROM stocktakes `+clause, args...)
}

// Stocktakes lists all, newest first.
func Stocktakes(ctx context.Context, q Querier) ([]Stocktake, error) {
	return readStocktakes(ctx, q, `ORDER BY id DESC`)
}

// OpenStocktakes lists those that go on, oldest first.
func OpenStocktakes(ctx context.Context, q Querier) ([]Stocktake, error) {
	return readStocktakes(ctx, q, `WHERE finished = 0 ORDER BY id`)
}

// FindStocktake returns the stocktake with an id, or [ErrNotFound].
func FindStocktake(ctx context.Context, q Querier, id int64) (Stocktake, error) {
	found, err := readStocktakes(ctx, q, `WHERE id = $1`, id)
	if err != nil {
		return Stocktake{}, err
	}
	if len(found) == 0 {
		return Stocktake{}, fmt.Errorf("stocktake %d: %w", id, ErrNotFound)
	}
	return found[0], nil
}

// StocktakeLines returns a stocktake's lines in no order or, unless key is empty, only that key's.
func StocktakeLines(ctx context.Context, q Querier, id int64, key decision.KeyID) ([]StocktakeLine, error) {
	query, args := `SELECT body FROM stocktake_lines WHERE stocktake = $1`, []any{id}
	if key != "" {
		query, args = query+` AND key = $2`, append(args, indexable(key))
	}
	return Collect(ctx, q, func(rows *sql.Rows) (line StocktakeLine, err error) {
		var body []byte
		if err = rows.Scan(&body); err == nil {
			err = json.Unmarshal(body, &line)
		}
		return line, err
	}, query, args...)
}

// AddStocktake stores a new stocktake, and returns its id.
func (tx *Tx) AddStocktake(ctx context.Context, s Stocktake) (int64, error) {
	id, err := tx.Advance(ctx, "stocktakes", 1)
	if err != nil {
		return 0, err
	}
	_, err = tx.ExecContext(ctx, `INSERT INTO stocktakes (id, key_group, group_name, started, started_by, finished, finished_by)
		VALUES ($1, $2, $3, $4, $5, 0, '')`, id, int64(s.Group), s.GroupName, s.Started.UnixMicro(), s.StartedBy)
	return id, err
}

// SaveStocktakeLines adds or replaces lines, of which no two have the same key.
func (tx *Tx) SaveStocktakeLines(ctx context.Context, id int64, lines ...StocktakeLine) error {
	rows := make([][]any, len(lines))
	for i, line := range lines {
		body, err := json.Marshal(line)
		if err != nil {
			return err
		}
		rows[i] = []any{id, indexable(line.Key), int64(line.Holder), line.MarkedBy, body}
	}
	return tx.insert(ctx, "stocktake_lines", []string{"stocktake", "key", "holder", "marked_by", "body"}, rows,
		`ON CONFLICT (stocktake, key) DO UPDATE SET holder = excluded.holder, marked_by = excluded.marked_by, body = excluded.body`)
}

// FinishStocktake closes a stocktake, and forgets whom it mailed.
func (tx *Tx) FinishStocktake(ctx context.Context, id int64, by string, at time.Time) error {
	if _, err := tx.ExecContext(ctx, `DELETE FROM stocktake_mails WHERE stocktake = $1`, id); err != nil {
		return err
	}
	_, err := tx.ExecContext(ctx, `UPDATE stocktakes SET finished = $2, finished_by = $3 WHERE id = $1`, id, at.UnixMicro(), by)
	return err
}

// DeleteStocktake removes a stocktake with its lines.
func (tx *Tx) DeleteStocktake(ctx context.Context, id int64) error {
	_, err := tx.ExecContext(ctx, `DELETE FROM stocktakes WHERE id = $1`, id)
	return err
}

// ClaimStocktakeMail notes that a holder is being mailed now. It reports false,
// and notes nothing, if they have been within the pause.
func (tx *Tx) ClaimStocktakeMail(ctx context.Context, id int64, person decision.PersonID, now time.Time, pause time.Duration) (bool, error) {
	n, err := affected(tx.ExecContext(ctx, `INSERT INTO stocktake_mails (stocktake, person, sent) VALUES ($1, $2, $3)
		ON CONFLICT (stocktake, person) DO UPDATE SET sent = excluded.sent WHERE stocktake_mails.sent < $4`,
		id, int64(person), now.UnixMicro(), now.Add(-pause).UnixMicro()))
	return n == 1, err
}

// ReleaseStocktakeMail takes back a claim whose mail was not sent.
func (tx *Tx) ReleaseStocktakeMail(ctx context.Context, id int64, person decision.PersonID) error {
	_, err := tx.ExecContext(ctx, `DELETE FROM stocktake_mails WHERE stocktake = $1 AND person = $2`, id, int64(person))
	return err
}

// StocktakeData is what one stocktake holds about a person.
type StocktakeData struct {
	Stocktake int64 `json:"stocktake"`
	// Lines are the keys that they held or marked.
	Lines  []StocktakeLine `json:"lines,omitempty"`
	Mailed time.Time       `json:"mailed,omitzero"`
}

// StocktakeDataOf lists the stocktakes that involve a person, oldest first.
func (s *Store) StocktakeDataOf(ctx context.Context, person decision.PersonID) ([]StocktakeData, error) {
	all := []StocktakeData{}
	err := Each(ctx, s.db, func(rows *sql.Rows) error {
		var id, sent int64
		var body []byte
		if err := rows.Scan(&id, &sent, &body); err != nil {
			return err
		}
		if len(all) == 0 || all[len(all)-1].Stocktake != id {
			all = append(all, StocktakeData{Stocktake: id})
		}
		data := &all[len(all)-1]
		if sent != 0 {
			data.Mailed = timeOf(sent)
			return nil
		}
		data.Lines = append(data.Lines, StocktakeLine{})
		return json.Unmarshal(body, &data.Lines[len(data.Lines)-1])
	}, `SELECT stocktake, 0, body FROM stocktake_lines WHERE holder = $1 OR marked_by = $2
		UNION ALL SELECT stocktake, sent, NULL FROM stocktake_mails WHERE person = $1 ORDER BY 1, 3`,
		int64(person), fmt.Sprintf("person:%d", person))
	return all, err
}
