package source

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// record is a row of the table sources. Its id is zero until it is stored. Times are
// in microseconds since 1970, or zero.
type record struct {
	id, version int64
	name        string
	kind        Kind
	leasedUntil int64
	// ran is when the source last worked, and failingSince when it stopped.
	ran, failingSince int64
	// held says that a run waits for approval.
	held bool
	// These are JSON, or empty: a [Mapping], a [report], a list of [Note]s and a [reason.Message].
	mapping, report, faults, failure string
}

func readRecords(ctx context.Context, q store.Querier, clause string, args ...any) ([]record, error) {
	return store.Collect(ctx, q, func(rows *sql.Rows) (r record, err error) {
		err = rows.Scan(&r.id, &r.version, &r.name, &r.kind, &r.leasedUntil, &r.ran, &r.failingSince, &r.held,
			&r.mapping, &r.report, &r.faults, &r.failure)
		return r, err
	}, `SELECT id, version, name, kind, leased_until, ran, failing_since, held, mapping, report, faults, failure FROM sources `+clause, args...)
}

// lookUp returns the zero record if there is none. A directory also answers to the
// name that it was made with, which its token or configuration goes on using.
func lookUp(ctx context.Context, q store.Querier, name string) (record, error) {
	if err := CheckName(name); err != nil {
		return record{}, err
	}
	found, err := readRecords(ctx, q, `WHERE folded = $1 OR first_name = $1`, foldName(name))
	if len(found) == 0 {
		return record{}, err
	}
	return found[0], nil
}

func find(ctx context.Context, q store.Querier, name string) (record, error) {
	source, err := lookUp(ctx, q, name)
	if err == nil && source.id == 0 {
		err = message.NewError(errkind.ErrNotFound, reason.New("source_unknown", reason.Text("source", name)))
	}
	return source, err
}

// findOrNew finds a source of a kind, or returns one that has yet to be stored.
// Without a kind it is [find].
func findOrNew(ctx context.Context, q store.Querier, name string, kind Kind) (record, error) {
	if kind == "" {
		return find(ctx, q, name)
	}
	source, err := lookUp(ctx, q, name)
	switch {
	case err != nil:
		return source, err
	case source.id == 0:
		return record{name: name, kind: kind}, nil
	case source.kind != kind:
		return source, conflict(reason.New("source_other_kind", reason.Text("source", source.name), reason.Text("kind", string(source.kind))))
	}
	return source, nil
}

// leased distrusts a lease that is too long, which a clock that was set back would leave.
func (r record) leased() bool {
	left := time.Until(time.UnixMicro(r.leasedUntil))
	return left > 0 && left < 2*leaseTime
}

// advance takes the source's next version, and stores the source if it is new. It
// fails with errOvertaken if the source is not as it was read.
func (r *record) advance(ctx context.Context, tx *store.Tx, who authz.Principal, lease bool) error {
	if r.id == 0 {
		if err := r.create(ctx, tx, who); err != nil {
			return err
		}
	}
	if r.leasedUntil = 0; lease {
		r.leasedUntil = time.Now().Add(leaseTime).UnixMicro()
	}
	result, err := tx.ExecContext(ctx, `UPDATE sources SET version = version + 1, leased_until = $1 WHERE id = $2 AND version = $3`,
		r.leasedUntil, r.id, r.version)
	if err != nil {
		return err
	}
	if n, err := result.RowsAffected(); err != nil || n == 0 {
		return errOvertaken
	}
	r.version++
	return nil
}

func (r *record) create(ctx context.Context, tx *store.Tx, who authz.Principal) (err error) {
	switch other, err := lookUp(ctx, tx, r.name); {
	case err != nil:
		return err
	case other.id != 0:
		return errOvertaken
	}
	if r.id, err = tx.Advance(ctx, "id of source", 1); err != nil {
		return err
	}
	var firstName any
	if r.kind.isDirectory() {
		firstName = foldName(r.name)
	}
	_, err = tx.ExecContext(ctx, `INSERT INTO sources (id, name, folded, first_name, kind) VALUES ($1, $2, $3, $4, $5)`,
		r.id, r.name, foldName(r.name), firstName, string(r.kind))
	added := r.event(event.SourceChanged, who, reason.New("source_added", r.arg()))
	added.Code = "added"
	tx.Record(added)
	return err
}

// arg is the source as an argument of a message.
func (r record) arg() reason.Arg { return reason.Text("source", r.name) }

func (r record) subject() string { return fmt.Sprintf("source:%d", r.id) }

func (r record) event(kind event.Type, who authz.Principal, why *reason.Message) event.Event {
	return event.Event{Type: kind, By: who.By(), Subject: r.subject(), Message: why}
}

func recordAdoption(tx *store.Tx, who authz.Principal, source record, person decision.PersonID) {
	e := source.event(event.SourceAdopted, who, reason.New("source_adopted", source.arg(), reason.Person("person", person)))
	e.Person = person
	tx.Record(e)
}
