package main

import (
	"context"
	"database/sql"
	"slices"

	_ "modernc.org/sqlite" // the driver that Keyward itself uses

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/sample"
)

const doorSchema = `
CREATE TABLE members (person INTEGER, grp INTEGER, PRIMARY KEY (person, grp)) WITHOUT ROWID;
CREATE TABLE groups (id INTEGER PRIMARY KEY, parent INTEGER);
CREATE TABLE door_groups (parent INTEGER, id INTEGER, PRIMARY KEY (parent, id)) WITHOUT ROWID;
CREATE TABLE doors (door_group INTEGER, id INTEGER, PRIMARY KEY (door_group, id)) WITHOUT ROWID;
CREATE TABLE rules (owner INTEGER, door_group INTEGER, deny INTEGER);
CREATE INDEX rules_by_owner ON rules (owner, door_group, deny);`

// doorQuery is the resolution "nearest". A person counts as one more group,
// with the negative of their id. The heaviest rule decides: an inherited allow
// weighs 1, an inherited deny 2, a direct allow 3 and a direct deny 4.
const doorQuery = `
WITH RECURSIVE
tiers (owner, weight) AS (
    SELECT grp, 3 FROM members WHERE person = ?
    UNION
    SELECT parent, 1 FROM tiers JOIN groups ON id = owner WHERE parent > 0),
covered (owner, weight, door_group, depth) AS (
    SELECT owner, weight + deny, door_group, 0 FROM tiers JOIN rules USING (owner)
    UNION ALL
    SELECT owner, weight, id, depth + 1 FROM covered JOIN door_groups ON parent = door_group),
ranked AS (
    SELECT door_group, weight, rank() OVER (PARTITION BY owner, door_group ORDER BY depth) AS place FROM covered)
SELECT id FROM ranked JOIN doors USING (door_group) WHERE place = 1 GROUP BY id HAVING max(weight) % 2 = 1 ORDER BY id`

// sqlDoors lists a person's doors from SQLite in memory, as of [midweek].
type sqlDoors struct{ query *sql.Stmt }

func newSQLDoors(r *run, e *decision.Engine) sqlDoors {
	db, err := sql.Open("sqlite", ":memory:?_pragma=temp_store(MEMORY)")
	r.must(err)
	r.Cleanup(func() { db.Close() })
	db.SetMaxOpenConns(1) // Each connection would have a database of its own.
	exec := func(statement string, args ...any) {
		_, err := db.ExecContext(r.Context(), statement, args...)
		r.must(err)
	}
	exec(doorSchema)
	for person := range e.People() {
		if e.CheckPerson(person.ID, midweek()).Granted {
			for _, group := range append(person.Groups, decision.GroupID(-person.ID)) {
				exec("INSERT INTO members VALUES (?, ?)", person.ID, group)
			}
		}
	}
	for group := range e.Groups(decision.KindGroup) {
		exec("INSERT INTO groups VALUES (?, ?)", group.ID, group.Parent)
	}
	for group := range e.Groups(decision.KindDoorGroup) {
		exec("INSERT INTO door_groups VALUES (?, ?)", group.Parent, group.ID)
	}
	for door := range e.Doors() {
		for _, group := range door.Groups {
			exec("INSERT INTO doors VALUES (?, ?)", group, door.ID)
		}
	}
	for rule := range e.Rules() {
		if rule.DoorGroup != 0 {
			exec("INSERT INTO rules VALUES (?, ?, ?)", int64(rule.Group)-int64(rule.Person), rule.DoorGroup, rule.Effect == decision.Deny)
		}
	}
	exec("ANALYZE")
	query, err := db.PrepareContext(r.Context(), doorQuery)
	r.must(err)
	return sqlDoors{query}
}

func (s sqlDoors) appendDoors(doors []decision.DoorID, person decision.PersonID) ([]decision.DoorID, error) {
	// A context that can end would cost the query a goroutine.
	rows, err := s.query.QueryContext(context.Background(), person)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var id int64
		if err := rows.Scan(&id); err != nil {
			return nil, err
		}
		doors = append(doors, decision.DoorID(id))
	}
	return doors, rows.Err()
}

func measureDoorList(r *run) {
	size, now := campus(r), midweek()
	engine, err := sample.Engine(size)
	r.must(err)
	baseline := newSQLDoors(r, engine)

	// The factor is a prime, by which everyone is visited out of order.
	person := func(i int) decision.PersonID { return decision.PersonID(i*7919%size.People + 1) }
	ours, theirs := make([]decision.DoorID, 0, size.Doors), make([]decision.DoorID, 0, size.Doors)
	list := func(i int) { ours = engine.AppendDoors(ours[:0], person(i), now) }
	query := func(i int) {
		theirs, err = baseline.appendDoors(theirs[:0], person(i))
		r.must(err)
	}
	for i := range 200 {
		list(i)
		if query(i); !slices.Equal(ours, theirs) {
			r.Fatalf("person %d has the doors %v, but in SQL %v", person(i), ours, theirs)
		}
	}
	took := race(sized(r, 51, 3), contender{2000, list}, contender{50, query})
	r.report(figure{
		measure:  "One person's door list",
		keyward:  short(took[0]) + " (" + times(took[1], took[0]) + " faster)",
		baseline: "recursive SQL in SQLite " + short(took[1]),
		target:   "100 times faster",
		met:      100*took[0] <= took[1],
	})
}
