package journal

import (
	"context"
	"database/sql"

	"github.com/keyward-project/keyward/sync/event"
)

// writer is the one connection that writes. Its statements are prepared, since
// parsing them would take longer than running them.
type writer struct {
	conn                               *sql.Conn
	begin, commit, insert, put, remove *sql.Stmt
	prepared                           []*sql.Stmt
}

func newWriter(ctx context.Context, db *sql.DB) (*writer, error) {
	conn, err := db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	w := &writer{conn: conn}
	for stmt, query := range map[**sql.Stmt]string{
		&w.begin:  "BEGIN IMMEDIATE",
		&w.commit: "COMMIT",
		&w.insert: "INSERT INTO events (place, body, personal, digest, hash) VALUES (?, ?, ?, ?, ?)",
		&w.put:    "INSERT INTO state (key, value) VALUES (?, ?) ON CONFLICT DO UPDATE SET value = excluded.value",
		&w.remove: "DELETE FROM state WHERE key = ?",
	} {
		if *stmt, err = conn.PrepareContext(ctx, query); err != nil {
			w.close()
			return nil, err
		}
		w.prepared = append(w.prepared, *stmt)
	}
	return w, nil
}

func (w *writer) close() {
	for _, stmt := range w.prepared {
		_ = stmt.Close()
	}
	_ = w.conn.Close()
}

func (w *writer) exec(ctx context.Context, query string, args ...any) error {
	_, err := w.conn.ExecContext(ctx, query, args...)
	return err
}

func (w *writer) transact(ctx context.Context, work func() error) error {
	if _, err := w.begin.ExecContext(ctx); err != nil {
		return err
	}
	err := work()
	if err == nil {
		_, err = w.commit.ExecContext(ctx)
	}
	if err != nil {
		_ = w.exec(ctx, "ROLLBACK") // SQLite may have done so already
	}
	return err
}

// link adds events to a chain after head, and returns the new head.
func (w *writer) link(ctx context.Context, c chain, head event.Position, events []event.Sealed) (event.Position, error) {
	for _, s := range events {
		s = s.Link(c.ID, head)
		if err := w.store(ctx, c, s); err != nil {
			return head, err
		}
		head = s.Position()
	}
	return head, nil
}

func (w *writer) store(ctx context.Context, c chain, s event.Sealed) error {
	_, err := w.insert.ExecContext(ctx, c.rowKey(s.Seq), s.Body, s.Personal, s.Digest, s.Hash[:])
	return err
}

func (w *writer) setState(ctx context.Context, state map[string][]byte) (err error) {
	for key, value := range state {
		if value == nil {
			_, err = w.remove.ExecContext(ctx, key)
		} else {
			_, err = w.put.ExecContext(ctx, key, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) addChain(ctx context.Context, id event.JournalID, at stage) (chain, error) {
	c := chain{Chain: Chain{ID: id, First: 1, Open: at == stageOpen}}
	err := w.conn.QueryRowContext(ctx, "INSERT INTO chains (id, stage) VALUES (?, ?) RETURNING number",
		string(id), string(at)).Scan(&c.number)
	return c, err
}

// probe makes a larger write than the usual batch does.
func (w *writer) probe(ctx context.Context) error {
	return w.transact(ctx, func() error {
		return w.exec(ctx, "REPLACE INTO probe VALUES (1, randomblob(16384))")
	})
}
