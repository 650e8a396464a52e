package transfer

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"strconv"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

type groupDirectory = directory[decision.GroupID, decision.Group]

// merger works out what one document does to one policy.
type merger struct {
	doc     *policyfile.Document
	options Options
	before  *decision.Engine
	next    func(decision.Kind) int64
	plan    Plan

	site                          decision.Site
	schedules                     *directory[decision.ScheduleID, decision.Schedule]
	groups, doorGroups, keyGroups *groupDirectory
	doors                         *directory[decision.DoorID, decision.Door]
	people                        *directory[decision.PersonID, decision.Person]
	conflicts                     *directory[decision.KeyConflictID, decision.KeyConflict]
	keys                          *ledger[decision.KeyID, decision.Key]
	rules                         *ledger[decision.RuleID, decision.Rule]
	reservations                  *ledger[decision.ReservationID, decision.Reservation]
	blocks                        *ledger[decision.Badge, decision.Block]
	lockdowns                     *ledger[decision.GroupID, decision.Lockdown]
}

func newMerger(s *Source, e *decision.Engine, next func(decision.Kind) int64) *merger {
	m := &merger{doc: s.doc, options: s.options, before: e, next: next, site: e.Site()}
	m.groups = newGroupDirectory(e, decision.KindGroup)
	m.doorGroups = newGroupDirectory(e, decision.KindDoorGroup)
	m.keyGroups = newGroupDirectory(e, decision.KindKeyGroup)
	m.schedules = newDirectory(decision.KindSchedule, e.Schedule, e.Schedules(),
		func(s *decision.Schedule) (*decision.ScheduleID, *string) { return &s.ID, &s.Name })
	m.doors = newDirectory(decision.KindDoor, e.Door, e.Doors(),
		func(d *decision.Door) (*decision.DoorID, *string) { return &d.ID, &d.Name })
	m.people = newDirectory(decision.KindPerson, e.Person, e.People(),
		func(p *decision.Person) (*decision.PersonID, *string) { return &p.ID, &p.Name })
	m.conflicts = newDirectory(decision.KindKeyConflict, e.KeyConflict, e.KeyConflicts(),
		func(c *decision.KeyConflict) (*decision.KeyConflictID, *string) { return &c.ID, &c.Name })
	m.keys = newLedger(decision.KindKey, e.Key, e.Keys(), func(k *decision.Key) *decision.KeyID { return &k.ID })
	m.rules = newLedger(decision.KindRule, e.Rule, e.Rules(), func(r *decision.Rule) *decision.RuleID { return &r.ID })
	m.blocks = newLedger(decision.KindBlock, e.Block, e.Blocks(), func(b *decision.Block) *decision.Badge { return &b.Badge })
	m.reservations = newLedger(decision.KindReservation, e.Reservation, e.Reservations(),
		func(r *decision.Reservation) *decision.ReservationID { return &r.ID })
	m.lockdowns = newLedger(decision.KindLockdown, e.Lockdown, e.Lockdowns(),
		func(l *decision.Lockdown) *decision.GroupID { return &l.DoorGroup })
	return m
}

func newGroupDirectory(e *decision.Engine, kind decision.Kind) *groupDirectory {
	stored := func(id decision.GroupID) (decision.Group, bool) { return e.Group(kind, id) }
	return newDirectory(kind, stored, e.Groups(kind), func(g *decision.Group) (*decision.GroupID, *string) { return &g.ID, &g.Name })
}

func (m *merger) run() (*Plan, error) {
	// Each step may refer to what the steps before it have settled.
	for _, step := range []func() error{
		m.mergeSchedules, m.mergeTrees, m.mergeDoors, m.mergeKeys, m.mergePeople, m.keepNewlyDisabled, m.mergeLinks,
		m.mergeSite, m.mergeRules, m.mergeConflicts, m.mergeReservations, m.mergeBlocks, m.mergeLockdowns,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	// This is judged before orphans blur it, but told after the faults that force cannot mend.
	needsForce := m.checkPrune()
	m.dropOrphans()
	m.close()
	if n := m.plan.Change.Len(); n >= progressStep {
		m.options.report("checking and storing changed records", n)
	}
	var err error
	if m.plan.After, err = m.before.Apply(m.plan.Change); err != nil {
		return nil, m.locate(err)
	}
	if err := m.checkLockdownsHold(); err != nil {
		return nil, err
	}
	if err := m.checkPreviewed(); err != nil {
		return nil, err
	}
	// A copy, so that the plan does not keep the ledgers in memory.
	plan := new(m.plan)
	if needsForce != nil {
		return nil, &ForceError{plan, needsForce}
	}
	return plan, nil
}

// prunes reports whether records that a list leaves out are to go. A source
// that lacks the whole list says nothing about them.
func prunes[E any](m *merger, list []E) bool { return m.options.Prune && list != nil }

func (m *merger) close() {
	plan := &m.plan
	put := &plan.Change.Put
	if !reflect.DeepEqual(m.site, m.before.Site()) {
		put.Site = new(m.site)
		plan.count(Count{Kind: decision.KindSite, Updated: 1})
	}
	put.Schedules = m.schedules.close(plan)
	put.Groups = m.groups.close(plan)
	put.DoorGroups = m.doorGroups.close(plan)
	put.Doors = m.doors.close(plan)
	put.KeyGroups = m.keyGroups.close(plan)
	put.Keys = m.keys.close(plan)
	put.People = m.people.close(plan)
	put.Rules = m.rules.close(plan)
	put.KeyConflicts = m.conflicts.close(plan)
	put.Reservations = m.reservations.close(plan)
	put.Blocks = m.blocks.close(plan)
	put.Lockdowns = m.lockdowns.close(plan)
}

// locate puts an error of the engine at the line of the record at fault.
func (m *merger) locate(err error) error {
	fault, ok := errors.AsType[*decision.RecordError](err)
	if !ok {
		return err
	}
	at, other := m.origin(fault.Ref), m.origin(fault.Other)
	switch person, stored := m.storedPerson(fault.Other); {
	case at != nil && other != nil && at != other:
		err = fmt.Errorf("%w; see also %s:%d", err, other.File, other.Line)
	case stored:
		err = fmt.Errorf("%w (%q)", err, person.Name)
	}
	return cmp.Or(at, other, &yamlfile.Position{File: m.doc.At.File}).Wrap(err)
}

func (m *merger) origin(ref decision.Ref) *yamlfile.Position {
	if ref.Kind == decision.KindSite {
		return &m.doc.At
	}
	return cmp.Or(
		m.schedules.origin(ref), m.groups.origin(ref), m.doorGroups.origin(ref), m.keyGroups.origin(ref),
		m.doors.origin(ref), m.keys.origin(ref), m.people.origin(ref), m.rules.origin(ref),
		m.conflicts.origin(ref), m.reservations.origin(ref), m.blocks.origin(ref), m.lockdowns.origin(ref),
	)
}

func (m *merger) storedPerson(ref decision.Ref) (decision.Person, bool) {
	id, err := strconv.ParseInt(ref.ID, 10, 64)
	person, ok := m.before.Person(decision.PersonID(id))
	return person, ok && err == nil && ref.Kind == decision.KindPerson
}
