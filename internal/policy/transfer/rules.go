package transfer

import (
	"cmp"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
)

// listWhole lists records that an entry gives whole. One without an id takes
// the place of the stored record with the same likeness, trying each in turn.
func listWhole[K ~int64, R any, Likeness comparable](
	m *merger, l *ledger[K, R], given []R, entry func(int) *policyfile.Entry, likenesses ...func(R) Likeness,
) error {
	records, err := listByID(l, len(given), entry)
	if err != nil {
		return err
	}
	for _, likeness := range likenesses {
		stored := map[Likeness][]K{}
		for id, record := range l.unlisted() {
			stored[likeness(record)] = append(stored[likeness(record)], id)
		}
		for i, record := range given {
			if ids := stored[likeness(record)]; records[i] == nil && len(ids) > 0 {
				stored[likeness(record)] = ids[1:]
				records[i], _ = l.list(ids[0], &entry(i).At) // an unlisted record cannot clash
			}
		}
	}
	for i, record := range records {
		if record == nil {
			record, _ = l.list(freshID(l, m.next), &entry(i).At) // nor can a new one
		}
		*l.id(&given[i]) = *l.id(record)
		*record = given[i]
	}
	return nil
}

func (m *merger) mergeRules() error {
	entries := slices.Concat(m.doc.DoorAllows, m.doc.DoorDenies, m.doc.Rules)
	given := make([]decision.Rule, len(entries))
	for i := range entries {
		if err := m.resolveRule(&given[i], &entries[i]); err != nil {
			return err
		}
	}
	// The second likeness lets an edit of a rule's schedule replace the rule,
	// where adding one would leave the old hours in force.
	err := listWhole(m, m.rules, given, func(i int) *policyfile.Entry { return &entries[i].Entry },
		func(r decision.Rule) decision.Rule { r.ID = 0; return r },
		func(r decision.Rule) decision.Rule { r.ID, r.Schedule = 0, 0; return r },
	)
	if m.options.Prune {
		m.rules.prune(m.speaksFor)
	}
	return err
}

func (m *merger) resolveRule(rule *decision.Rule, e *policyfile.Rule) error {
	rule.Effect = decision.Effect(fold(e.Effect))
	if rule.Effect != decision.Allow && rule.Effect != decision.Deny {
		return e.At.Errorf("effect", "%q is neither allow nor deny", e.Effect)
	}
	return cmp.Or(
		m.groups.setRef(&rule.Group, e.Group, &e.At, "group"),
		m.people.setRef(&rule.Person, e.Person, &e.At, "person"),
		m.doorGroups.setRef(&rule.DoorGroup, e.DoorGroup, &e.At, "door_group"),
		m.keyGroups.setRef(&rule.KeyGroup, e.KeyGroup, &e.At, "key_group"),
		m.schedules.setRef(&rule.Schedule, e.Schedule, &e.At, "schedule"),
	)
}

// speaksFor reports whether leaving a rule out of the document means that it
// should go. The table of denies does not speak for denies that it cannot hold.
func (m *merger) speaksFor(r decision.Rule) bool {
	switch {
	case m.doc.Rules != nil:
		return true
	case r.DoorGroup == 0:
		return false
	case r.Effect == decision.Allow:
		return m.doc.DoorAllows != nil
	default:
		return m.doc.DoorDenies != nil && r.Person == 0 && r.Schedule == 0
	}
}

func (m *merger) mergeReservations() error {
	entries := m.doc.Reservations
	given := make([]decision.Reservation, len(entries))
	for i := range entries {
		e, r := &entries[i], &given[i]
		*r = decision.Reservation{Key: keyID(e.Key), From: time.Time(e.From).UTC(), Until: time.Time(e.Until).UTC()}
		if !m.keys.exists(r.Key) {
			return e.At.Errorf("key", "there is no key %q", e.Key)
		}
		if err := m.people.setRef(&r.Person, e.Person, &e.At, "person"); err != nil {
			return err
		}
	}
	err := listWhole(m, m.reservations, given, func(i int) *policyfile.Entry { return &entries[i].Entry },
		func(r decision.Reservation) decision.Reservation {
			return decision.Reservation{Key: r.Key, Person: r.Person, From: r.From.UTC()}
		})
	for _, d := range m.reservations.order {
		// The same instant in another zone is no change.
		if old, _ := m.before.Reservation(d.record.ID); old.From.Equal(d.record.From) && old.Until.Equal(d.record.Until) {
			d.record.From, d.record.Until = old.From, old.Until
		}
	}
	if prunes(m, entries) {
		m.reservations.prune(nil)
	}
	return err
}
