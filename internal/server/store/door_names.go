package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// doorColumn returns what the events' door column holds: the door's id, behind a
// character that no name has, or else the name of an event that has no id.
func doorColumn(id decision.DoorID, name string) string {
	if id == 0 {
		return indexable(name)
	}
	return "\t" + strconv.FormatInt(int64(id), 10)
}

// doorNames says which door had which name when, for the events that have a
// name and no id. A name means its door until another door takes it, because a
// gateway that goes by name goes on using it. It is immutable.
type doorNames struct {
	// stamp is the revision's, and lastChange the id of the latest audit entry of a door.
	stamp      string
	lastChange int64
	// holders has the doors that have had each name, in order.
	holders map[string][]nameHolder
	// current has the name of each door of the policy.
	current map[decision.DoorID]string
}

// nameHolder is a door, and the [Entry.ID] from which a name means it.
type nameHolder struct {
	door decision.DoorID
	from int64
}

// doorChanges repeats the conditions of the index events_of_door_changes.
const doorChanges = ` WHERE type = 'policy.changed' AND door IS NOT NULL`

// doorNames returns the names as they are now, from the audit entries. It needs
// no policy that loads, so the history stays readable without one.
func (s *Store) doorNames(ctx context.Context) (doorNames, error) {
	var n doorNames
	// The audit entries of a large import follow its revision.
	err := s.db.QueryRowContext(ctx, `SELECT coalesce((SELECT stamp FROM revisions ORDER BY number DESC LIMIT 1), ''),
		coalesce((SELECT id FROM events`+doorChanges+` ORDER BY id DESC LIMIT 1), 0)`).Scan(&n.stamp, &n.lastChange)
	if known := s.doors.Load(); err == nil && known != nil && known.stamp == n.stamp && known.lastChange == n.lastChange {
		return *known, nil
	}
	if err == nil {
		err = s.snapshot(ctx, func(q Querier) error { return n.read(ctx, q) })
	}
	if err != nil {
		return doorNames{}, fmt.Errorf("read the doors' earlier names: %w", err)
	}
	s.doors.Store(&n)
	return n, nil
}

func (n *doorNames) read(ctx context.Context, q Querier) error {
	n.holders, n.current = map[string][]nameHolder{}, map[decision.DoorID]string{}
	err := Each(ctx, q, func(rows *sql.Rows) error {
		entry, err := scanEntry(rows)
		if entry.Gateway == ServerName {
			// The first of these matters once retention has removed the door's earlier entries.
			n.noteIfUnknown(decodeDoor([]byte(entry.Before)))
			n.note(decodeDoor([]byte(entry.After)), entry.ID)
		}
		return err
	}, selectEntries+doorChanges+` ORDER BY id`)
	if err != nil {
		return err
	}
	return Each(ctx, q, func(rows *sql.Rows) error {
		var body []byte
		err := rows.Scan(&body)
		door := decodeDoor(body)
		n.current[door.ID] = door.Name
		n.noteIfUnknown(door)
		return err
	}, `SELECT body FROM records WHERE kind = $1 AND body IS NOT NULL`, string(decision.KindDoor))
}

// decodeDoor returns the zero door for an empty body, or one that makes no sense.
func decodeDoor(body []byte) (door decision.Door) {
	if json.Unmarshal(body, &door) != nil {
		return decision.Door{}
	}
	return door
}

func (n *doorNames) noteIfUnknown(door decision.Door) {
	if n.holders[door.Name] == nil {
		n.note(door, 0)
	}
}

func (n *doorNames) note(door decision.Door, from int64) {
	switch holders := n.holders[door.Name]; {
	case door.ID == 0:
	case holders == nil: // a gateway may have used the name before the policy had it
		n.holders[door.Name] = []nameHolder{{door: door.ID}}
	case holders[len(holders)-1].door != door.ID:
		n.holders[door.Name] = append(holders, nameHolder{door.ID, from})
	}
}

// identify sets an entry's DoorRecord.
func (n *doorNames) identify(e *Entry) {
	if e.DoorRecord = e.DoorID; e.DoorID != 0 {
		return
	}
	for _, holder := range n.holders[e.Door] {
		if holder.from <= e.ID {
			e.DoorRecord = holder.door
		}
	}
}

// doorsNamed returns the door that has a name, or last had it, and the deleted
// doors that had it, which have no other name to be found by.
func (n *doorNames) doorsNamed(name string) []decision.DoorID {
	var doors []decision.DoorID
	for i, holder := range n.holders[name] {
		if _, exists := n.current[holder.door]; !exists || i == len(n.holders[name])-1 {
			doors = append(doors, holder.door)
		}
	}
	return doors
}

// doorMatch is one value of the door column, and the ranges of ids in which it counts.
type doorMatch struct {
	value  string
	ranges []string
}

func (m doorMatch) within() string { return "(" + strings.Join(m.ranges, " OR ") + ")" }

// matches returns what finds the events of the doors that a filter chooses.
func (n *doorNames) matches(f Filter) []doorMatch {
	doors := n.doorsNamed(f.Door)
	switch {
	case f.DoorID != 0 && f.Door != "" && !slices.Contains(doors, f.DoorID):
		return []doorMatch{{ranges: []string{"FALSE"}}}
	case f.DoorID != 0:
		doors = []decision.DoorID{f.DoorID}
	case f.Door == "":
		return nil
	case doors == nil:
		return []doorMatch{{indexable(f.Door), []string{"TRUE"}}}
	}
	var matches []doorMatch
	for _, door := range doors {
		matches = append(matches, doorMatch{doorColumn(door, ""), []string{"TRUE"}})
	}
	byName := map[string][]string{}
	for name, holders := range n.holders {
		for i, holder := range holders {
			if !slices.Contains(doors, holder.door) {
				continue
			}
			within := "TRUE"
			if holder.from > 0 {
				within += fmt.Sprintf(" AND id >= %d", holder.from)
			}
			if i+1 < len(holders) {
				within += fmt.Sprintf(" AND id < %d", holders[i+1].from)
			}
			byName[name] = append(byName[name], within)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		matches = append(matches, doorMatch{indexable(name), byName[name]})
	}
	return matches
}

// matchesColumns reports whether stored columns are an event's. A server of the
// first release stored a door's name, also for a gateway that sent its id.
func matchesColumns(e *event.Event, stored indexed) bool {
	want := indexedOf(e)
	if e.Door != "" && stored.door == indexable(e.Door) {
		want.door = stored.door
	}
	return want == stored
}
