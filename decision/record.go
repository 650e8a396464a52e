package decision

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
)

// RecordVersion is the version of the JSON in a [Record]. Whatever stores or
// sends records states it once, and refuses a higher one.
const RecordVersion = 1

// Record is one record in the form in which it is stored and sent.
type Record struct {
	Ref
	// Body is the record as JSON, or empty when the record is deleted.
	Body []byte `json:"body,omitempty"`
}

// Records encodes the change: first its deletions, then what it puts.
func (c Change) Records() ([]Record, error) {
	records := make([]Record, 0, c.Len())
	for _, ref := range c.Delete {
		records = append(records, Record{Ref: ref})
	}
	for ref, value := range c.Put.all() {
		body, err := json.Marshal(value)
		if err != nil {
			return nil, &RecordError{Ref: ref, Err: err}
		}
		records = append(records, Record{ref, body})
	}
	return records, nil
}

// Records encodes every record of the policy.
func (p Policy) Records() ([]Record, error) { return Change{Put: p}.Records() }

// Refs names every record of the policy.
func (p Policy) Refs() iter.Seq[Ref] {
	return func(yield func(Ref) bool) {
		for ref := range p.all() {
			if !yield(ref) {
				return
			}
		}
	}
}

// Len returns the number of records.
func (p Policy) Len() int {
	n := len(p.Schedules) + len(p.Groups) + len(p.DoorGroups) + len(p.KeyGroups) + len(p.Doors) + len(p.Keys) +
		len(p.People) + len(p.Rules) + len(p.Blocks) + len(p.KeyConflicts) + len(p.Reservations) + len(p.Lockdowns)
	if p.Site != nil {
		n++
	}
	return n
}

// Len returns the number of records that the change puts or deletes.
func (c Change) Len() int { return c.Put.Len() + len(c.Delete) }

// all yields each record with its name, as a value for [json.Marshal].
func (p Policy) all() iter.Seq2[Ref, any] {
	return func(yield func(Ref, any) bool) {
		_ = (p.Site == nil || yield(p.Site.ref(), p.Site)) &&
			each(p.Schedules, Schedule.ref, yield) &&
			each(p.Groups, groupRef(KindGroup), yield) &&
			each(p.DoorGroups, groupRef(KindDoorGroup), yield) &&
			each(p.KeyGroups, groupRef(KindKeyGroup), yield) &&
			each(p.Doors, Door.ref, yield) &&
			each(p.Keys, Key.ref, yield) &&
			each(p.People, Person.ref, yield) &&
			each(p.Rules, Rule.ref, yield) &&
			each(p.Blocks, Block.ref, yield) &&
			each(p.KeyConflicts, KeyConflict.ref, yield) &&
			each(p.Reservations, Reservation.ref, yield) &&
			each(p.Lockdowns, Lockdown.ref, yield)
	}
}

func each[T any](list []T, ref func(T) Ref, yield func(Ref, any) bool) bool {
	for i := range list {
		if !yield(ref(list[i]), &list[i]) {
			return false
		}
	}
	return true
}

// Add decodes one record into the change, and does not keep its Body. An
// unknown kind is an error: a record that is not understood might be a refusal.
func (c *Change) Add(r Record) error {
	if len(r.Body) == 0 {
		c.Delete = append(c.Delete, r.Ref)
		return nil
	}
	if err := c.Put.add(r); err != nil {
		return &RecordError{Ref: r.Ref, Err: err}
	}
	return nil
}

var errUnknownKind = errors.New("unknown kind of record (is this program older than the one that wrote it?)")

func (p *Policy) add(r Record) error {
	switch r.Kind {
	case KindSite:
		var sites []Site
		err := decode(r, &sites, Site.ref)
		if err == nil {
			p.Site = &sites[0]
		}
		return err
	case KindSchedule:
		return decode(r, &p.Schedules, Schedule.ref)
	case KindGroup:
		return decode(r, &p.Groups, groupRef(r.Kind))
	case KindDoorGroup:
		return decode(r, &p.DoorGroups, groupRef(r.Kind))
	case KindKeyGroup:
		return decode(r, &p.KeyGroups, groupRef(r.Kind))
	case KindDoor:
		return decode(r, &p.Doors, Door.ref)
	case KindKey:
		return decode(r, &p.Keys, Key.ref)
	case KindPerson:
		return decode(r, &p.People, Person.ref)
	case KindRule:
		return decode(r, &p.Rules, Rule.ref)
	case KindBlock:
		return decode(r, &p.Blocks, Block.ref)
	case KindKeyConflict:
		return decode(r, &p.KeyConflicts, KeyConflict.ref)
	case KindReservation:
		return decode(r, &p.Reservations, Reservation.ref)
	case KindLockdown:
		return decode(r, &p.Lockdowns, Lockdown.ref)
	default:
		return errUnknownKind
	}
}

func decode[T any](r Record, list *[]T, ref func(T) Ref) error {
	var value T
	if err := json.Unmarshal(r.Body, &value); err != nil {
		return fmt.Errorf("unreadable record: %w", err)
	}
	if got := ref(value); got != r.Ref {
		return fmt.Errorf("the record's body is that of %s", got)
	}
	*list = append(*list, value)
	return nil
}
