package store

import (
	"context"
	"math/rand/v2"
	"strconv"

	"github.com/keyward-project/keyward/decision"
)

// The spare ids are a range of people's ids that the counter skips, and that never
// advance it. They fit the 32 bits that some clients have for an id.
const (
	firstSpareID = 2_100_000_000
	spareIDs     = 10_000_000
)

// IsSpare reports whether an id is of the kind that [Tx.SpareID] gives.
func IsSpare(id decision.PersonID) bool { return firstSpareID <= id && id < firstSpareID+spareIDs }

// SpareID returns an id for a person whom files that are yet to be imported
// know nothing of. It is far from the numbers that such files use, and random,
// so that another site's export does not have it either.
func (tx *Tx) SpareID(ctx context.Context) (decision.PersonID, error) {
	for {
		id := decision.PersonID(firstSpareID + rand.IntN(spareIDs))
		// A deleted record keeps its row.
		var rows int
		ref := decision.NumberRef(decision.KindPerson, id)
		err := tx.QueryRowContext(ctx, `SELECT count(*) FROM records WHERE kind = $1 AND id = $2`, string(ref.Kind), ref.ID).Scan(&rows)
		if err != nil || rows == 0 {
			return id, err
		}
	}
}

// idSource gives out the ids of one edit.
type idSource struct {
	counters   map[string]int64 // as stored
	highest    map[decision.Kind]int64
	lastPerson int64 // the highest id in the history
	// doorInHistory finds the ids that were given out before a restore set the counter back.
	doorInHistory func(id int64) bool
	// failure is the first error of doorInHistory.
	failure *error
}

func newIDSource(ctx context.Context, q Querier) (s idSource, err error) {
	s.highest, s.failure = map[decision.Kind]int64{}, new(error)
	s.doorInHistory = func(id int64) (found bool) {
		if *s.failure == nil {
			*s.failure = q.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM events WHERE door = $1)`, doorColumn(decision.DoorID(id), "")).Scan(&found)
		}
		return found
	}
	if s.counters, err = readCounters(ctx, q); err != nil {
		return s, err
	}
	s.lastPerson, err = lastPersonInHistory(ctx, q, s.counters[idCounter(decision.KindPerson)])
	return s, err
}

// lastPersonInHistory finds ids beyond the counter, which a restore has set back.
// Given out again, they would put one person's events under another's name. The bound
// keeps an absurdly high id from a gateway from using up all the rest.
func lastPersonInHistory(ctx context.Context, q Querier, counter int64) (id int64, err error) {
	const reach = 1_000_000
	err = q.QueryRowContext(ctx, `SELECT coalesce(max(person), 0) FROM events WHERE person > $1 AND person <= $2`,
		counter, max(counter, counter+reach)).Scan(&id)
	return id, err
}

func isSpare(kind decision.Kind, id int64) bool {
	return kind == decision.KindPerson && IsSpare(decision.PersonID(id))
}

func idCounter(kind decision.Kind) string { return "id of " + string(kind) }

func (s idSource) next(kind decision.Kind) int64 {
	if kind == decision.KindPerson {
		s.highest[kind] = max(s.highest[kind], s.lastPerson)
	}
	s.highest[kind] = max(s.highest[kind], s.counters[idCounter(kind)]) + 1
	for kind == decision.KindDoor && s.doorInHistory(s.highest[kind]) {
		s.highest[kind]++
	}
	if isSpare(kind, s.highest[kind]) {
		s.highest[kind] = firstSpareID + spareIDs
	}
	return s.highest[kind]
}

// save moves each counter past the ids given out, and past those that the
// records brought with them.
func (s idSource) save(ctx context.Context, tx *Tx, records []decision.Record) error {
	for _, r := range records {
		if id, err := strconv.ParseInt(r.ID, 10, 64); err == nil && len(r.Body) > 0 && !isSpare(r.Kind, id) {
			s.highest[r.Kind] = max(s.highest[r.Kind], id)
		}
	}
	for kind, id := range s.highest {
		if id <= s.counters[idCounter(kind)] {
			continue
		}
		// During an import the stored counter may have moved on.
		_, err := tx.ExecContext(ctx, `
			INSERT INTO counters (name, value) VALUES ($1, $2)
			ON CONFLICT (name) DO UPDATE SET value = excluded.value WHERE excluded.value > counters.value`, idCounter(kind), id)
		if err != nil {
			return err
		}
	}
	return nil
}
