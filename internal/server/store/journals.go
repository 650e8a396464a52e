package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// ServerName is the [event.Event.Gateway] of the server's own events. No
// gateway can have it.
const ServerName = "server"

const journalCounter = "journal"

// journal is a row of the journals table.
type journal struct {
	number   int64 // zero until it is stored
	id       event.JournalID
	gateway  string
	furthest event.Position
	pruned   event.Position // of the last event that retention has removed
}

const selectJournals = `SELECT number, id, gateway, seq, hash, pruned_seq, pruned_hash FROM journals`

func scanJournal(rows *sql.Rows) (j journal, err error) {
	err = rows.Scan(&j.number, &j.id, &j.gateway, &j.furthest.Seq, (*storedHash)(&j.furthest.Hash),
		&j.pruned.Seq, (*storedHash)(&j.pruned.Hash))
	return j, err
}

func readJournals(ctx context.Context, q Querier) ([]journal, error) {
	return Collect(ctx, q, scanJournal, selectJournals+` ORDER BY number`)
}

// storedHash scans a hash. One of the wrong length becomes zero, which matches nothing.
type storedHash event.Hash

func (h *storedHash) Scan(value any) error {
	*h = storedHash{}
	if raw, ok := value.([]byte); ok && len(raw) == len(h) {
		copy(h[:], raw)
	}
	return nil
}

// gatewayJournal returns a gateway's journal, stored or not, and the position
// of the last event that is really there, or else of the last that was pruned.
func gatewayJournal(ctx context.Context, q Querier, gateway string, id event.JournalID) (journal, event.Position, error) {
	var head event.Position
	found, err := Collect(ctx, q, scanJournal, selectJournals+` WHERE id = $1`, string(id))
	switch {
	case err != nil:
		return journal{}, head, err
	case len(found) == 0:
		return journal{id: id, gateway: gateway}, head, nil
	case found[0].gateway != gateway:
		return journal{}, head, replicate.ErrForeignJournal
	}
	err = q.QueryRowContext(ctx, `SELECT seq, hash FROM events WHERE journal = $1 ORDER BY seq DESC LIMIT 1`, found[0].number).
		Scan(&head.Seq, (*storedHash)(&head.Hash))
	if errors.Is(err, sql.ErrNoRows) {
		head, err = found[0].pruned, nil
	}
	return found[0], head, err
}

// Head implements [replicate.EventStore].
func (s *Store) Head(ctx context.Context, gateway string, id event.JournalID) (head event.Position, err error) {
	err = s.snapshot(ctx, func(q Querier) (err error) {
		_, head, err = gatewayJournal(ctx, q, gateway, id)
		return err
	})
	return head, err
}

// Append implements [replicate.EventStore].
func (s *Store) Append(ctx context.Context, gateway string, id event.JournalID, after event.Position, entries []replicate.Entry) error {
	if err := s.appends.acquire(ctx); err != nil {
		return err
	}
	defer s.appends.release()
	return s.write(ctx, func(tx *Tx) error {
		firstID, err := tx.claimEventIDs(ctx, len(entries))
		if err != nil {
			return err
		}
		j, head, err := gatewayJournal(ctx, tx, gateway, id)
		if err != nil {
			return err
		}
		if head != after {
			return replicate.ErrMoved
		}
		if err := tx.append(ctx, j, firstID, entries); err != nil {
			return err
		}
		return tx.recordAnswers(ctx, gateway, entries)
	})
}

// LastSeq returns the number of the latest event in the server's journal, with
// those that the transaction has recorded. Gateways' events then wait for the
// commit, so ask last.
func (tx *Tx) LastSeq(ctx context.Context) (seq int64, err error) {
	if err := tx.appendOwn(ctx); err != nil {
		return 0, err
	}
	err = tx.QueryRowContext(ctx, `SELECT coalesce(max(seq), 0) FROM journals WHERE gateway = $1`, ServerName).Scan(&seq)
	return seq, err
}

// appendOwn chains the events recorded so far to the server's journal. It links
// to the furthest position, so that an end which has been cut off stays a gap.
func (tx *Tx) appendOwn(ctx context.Context) error {
	const atOnce = 5000 // bounds the memory for a large edit's entries
	recorded := tx.events
	tx.events = nil
	for events := range slices.Chunk(recorded, atOnce) {
		if err := tx.chain(ctx, events); err != nil {
			return err
		}
	}
	return nil
}

func (tx *Tx) chain(ctx context.Context, events []event.Event) error {
	firstID, err := tx.claimEventIDs(ctx, len(events))
	if err != nil {
		return err
	}
	found, err := Collect(ctx, tx, scanJournal, selectJournals+` WHERE gateway = $1`, ServerName)
	if err != nil {
		return err
	}
	j := append(found, journal{id: event.NewJournalID(), gateway: ServerName})[0]
	entries := make([]replicate.Entry, len(events))
	previous := j.furthest
	for i, e := range events {
		if e.Time.IsZero() {
			e.Time = time.Now().Truncate(time.Millisecond)
		}
		sealed, err := event.Seal(j.id, previous, e)
		if err != nil {
			return err
		}
		entries[i], previous = replicate.Entry{Sealed: sealed, Event: sealed.Event()}, sealed.Position()
		entries[i].Event.Gateway = ServerName
	}
	return tx.append(ctx, j, firstID, entries)
}

// claimEventIDs takes the lock that all appends share, and returns the first of n ids.
func (tx *Tx) claimEventIDs(ctx context.Context, n int) (int64, error) {
	last, err := tx.Advance(ctx, string(EventsAdded), int64(n))
	return last - int64(n) + 1, err
}

func (tx *Tx) append(ctx context.Context, j journal, firstID int64, entries []replicate.Entry) (err error) {
	if len(entries) == 0 {
		return nil
	}
	if j.number == 0 {
		if j.number, err = tx.Advance(ctx, journalCounter, 1); err != nil {
			return err
		}
	}
	last := entries[len(entries)-1].Sealed
	_, err = tx.ExecContext(ctx, `
		INSERT INTO journals (number, id, gateway, seq, hash) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (number) DO UPDATE SET seq = excluded.seq, hash = excluded.hash WHERE excluded.seq > journals.seq`,
		j.number, string(j.id), j.gateway, last.Seq, last.Hash[:])
	if err != nil {
		return err
	}
	rows, received := make([][]any, len(entries)), time.Now().UnixMicro()
	for i := range entries {
		s, c := &entries[i].Sealed, indexedOf(&entries[i].Event)
		rows[i] = []any{
			firstID + int64(i), j.number, s.Seq, received,
			c.time, orNull(c.person), orNull(c.other1), orNull(c.other2), c.kind, orNull(c.door), orNull(c.key), c.alarm,
			bytesOrNull(s.Body), bytesOrNull(s.Personal), bytesOrNull(s.Digest), s.Hash[:],
		}
	}
	columns := []string{
		"id", "journal", "seq", "received", "time", "person", "other1", "other2", "type", "door", "key", "alarm",
		"body", "personal", "digest", "hash",
	}
	if err := tx.store.dialect.load(ctx, tx, "events", columns, rows); err != nil {
		return fmt.Errorf("store events: %w", err)
	}
	if err := tx.openAlarms(ctx, firstID, entries); err != nil {
		return err
	}
	if err := tx.foldCodeUses(ctx, entries); err != nil {
		return err
	}
	if err := tx.foldHoldings(ctx, firstID, entries); err != nil {
		return err
	}
	return tx.foldAnswers(ctx, entries)
}

// Sealed implements [replicate.EventStore].
func (s *Store) Sealed(ctx context.Context, id event.JournalID, after int64, limit int) ([]event.Sealed, error) {
	return Collect(ctx, s.db, func(rows *sql.Rows) (s event.Sealed, err error) {
		err = rows.Scan(&s.Seq, &s.Body, &s.Personal, &s.Digest, (*storedHash)(&s.Hash))
		return s, err
	}, `SELECT * FROM (
			SELECT seq, body, personal, digest, hash FROM events
			WHERE journal = (SELECT number FROM journals WHERE id = $1) AND seq > $2 ORDER BY seq LIMIT $3) AS kept
		UNION ALL SELECT pruned_seq, NULL, NULL, NULL, pruned_hash FROM journals WHERE id = $1 AND pruned_seq > $2 AND pruned_seq > 0
		ORDER BY seq LIMIT $3`,
		string(id), after, limit)
}

// indexed is what the query columns of an event hold. Zero values are NULL.
type indexed struct {
	time, person, other1, other2 int64
	kind, door, key              string
	alarm                        bool
}

func indexedOf(e *event.Event) indexed {
	c := indexed{
		time: e.Time.UnixMicro(), person: int64(e.Person), alarm: e.Alarm,
		kind: indexable(e.Type), door: doorColumn(e.DoorID, e.Door), key: indexable(e.Key),
	}
	if len(e.Others) > 0 {
		c.other1 = int64(e.Others[0])
	}
	if len(e.Others) > 1 {
		c.other2 = int64(e.Others[1])
	}
	return c
}

// indexable returns text as an index can hold it. Postgres refuses NUL, bad
// UTF-8 and long entries, and one such event must not hold up those behind it.
func indexable[T ~string](text T) string {
	const limit = 1024
	return strings.ToValidUTF8(strings.ReplaceAll(string(text[:min(len(text), limit)]), "\x00", "\uFFFD"), "\uFFFD")
}

func orNull[T comparable](value T) any {
	var zero T
	if value == zero {
		return nil
	}
	return value
}

func bytesOrNull(value []byte) any {
	if len(value) == 0 {
		return nil
	}
	return value
}
