package decision

import (
	"cmp"
	"errors"
	"fmt"
)

// New checks a whole policy and returns its engine. The error is a
// [*RecordError].
func New(policy Policy) (*Engine, error) {
	return emptyEngine().Apply(Change{Put: policy})
}

// Apply returns the engine that follows from a change, or a [*RecordError] if
// the policy would be wrong after it. A change of people costs about its own
// size, and one of blocks the number of blocks. Any other also recompiles the
// groups, doors, keys and rules.
func (e *Engine) Apply(change Change) (*Engine, error) {
	b := e.Builder()
	if err := b.Add(change); err != nil {
		return nil, err
	}
	return b.Build()
}

// Builder makes an engine from changes that arrive in pieces, so that a large
// policy is never in memory twice. The pieces may come in any order: references
// are checked at the end. The zero value starts from an empty policy.
type Builder struct {
	base *Engine
	// step is the order of the next edit; see [edit].
	step int
	err  error

	people pending[PersonID, packedPerson]
	blocks pending[Badge, Block]

	// recompile says that something below has been edited.
	recompile    bool
	site         *Site
	schedules    pending[ScheduleID, Schedule]
	groups       pending[GroupID, Group]
	doorGroups   pending[GroupID, Group]
	keyGroups    pending[GroupID, Group]
	doors        pending[DoorID, Door]
	keys         pending[KeyID, Key]
	rules        pending[RuleID, Rule]
	conflicts    pending[KeyConflictID, KeyConflict]
	reservations pending[ReservationID, Reservation]
	lockdowns    pending[GroupID, Lockdown]
}

// Builder returns a builder that starts from the engine's policy.
func (e *Engine) Builder() *Builder { return &Builder{base: e} }

// Add takes one more change, which overrides those before it. After an error
// the builder builds nothing.
func (b *Builder) Add(change Change) error {
	for _, ref := range change.Delete {
		b.fail(ref, b.delete(ref))
	}
	b.step++
	b.put(change.Put)
	b.step++
	return b.err
}

func (b *Builder) fail(ref Ref, err error) {
	if err != nil && b.err == nil {
		b.err = &RecordError{Ref: ref, Err: err}
	}
}

func (b *Builder) delete(ref Ref) error {
	b.recompile = b.recompile || ref.Kind != KindPerson && ref.Kind != KindBlock
	n, err := ref.number()
	switch ref.Kind {
	case KindSite:
		b.site = &Site{}
		return nil
	case KindKey:
		b.keys.delete(b, KeyID(ref.ID))
		return nil
	case KindBlock:
		b.blocks.delete(b, Badge(ref.ID))
		return nil
	case KindSchedule:
		b.schedules.delete(b, ScheduleID(n))
	case KindGroup:
		b.groups.delete(b, GroupID(n))
	case KindDoorGroup:
		b.doorGroups.delete(b, GroupID(n))
	case KindKeyGroup:
		b.keyGroups.delete(b, GroupID(n))
	case KindDoor:
		b.doors.delete(b, DoorID(n))
	case KindPerson:
		b.people.delete(b, PersonID(n))
	case KindRule:
		b.rules.delete(b, RuleID(n))
	case KindKeyConflict:
		b.conflicts.delete(b, KeyConflictID(n))
	case KindReservation:
		b.reservations.delete(b, ReservationID(n))
	case KindLockdown:
		b.lockdowns.delete(b, GroupID(n))
	default:
		return errUnknownKind
	}
	return err
}

func (b *Builder) put(p Policy) {
	b.recompile = b.recompile || p.Len() > len(p.People)+len(p.Blocks)
	if p.Site != nil {
		b.fail(p.Site.ref(), p.Site.validate())
		b.site = new(p.Site.clone())
	}
	group := func(g Group) (GroupID, Group) { return g.ID, g }
	put(b, &b.schedules, p.Schedules, Schedule.ref, func(s Schedule) (ScheduleID, Schedule) { return s.ID, s.clone() })
	put(b, &b.groups, p.Groups, groupRef(KindGroup), group)
	put(b, &b.doorGroups, p.DoorGroups, groupRef(KindDoorGroup), group)
	put(b, &b.keyGroups, p.KeyGroups, groupRef(KindKeyGroup), group)
	put(b, &b.doors, p.Doors, Door.ref, func(d Door) (DoorID, Door) { return d.ID, d.clone() })
	put(b, &b.keys, p.Keys, Key.ref, func(k Key) (KeyID, Key) { return k.ID, k.clone() })
	put(b, &b.people, p.People, Person.ref, func(p Person) (PersonID, packedPerson) { return p.ID, pack(&p) })
	put(b, &b.rules, p.Rules, Rule.ref, func(r Rule) (RuleID, Rule) { return r.ID, r })
	put(b, &b.blocks, p.Blocks, Block.ref, func(k Block) (Badge, Block) { return k.Badge, k })
	put(b, &b.conflicts, p.KeyConflicts, KeyConflict.ref, func(c KeyConflict) (KeyConflictID, KeyConflict) { return c.ID, c.clone() })
	put(b, &b.reservations, p.Reservations, Reservation.ref, func(r Reservation) (ReservationID, Reservation) { return r.ID, r })
	put(b, &b.lockdowns, p.Lockdowns, Lockdown.ref, func(l Lockdown) (GroupID, Lockdown) { return l.DoorGroup, l.clone() })
}

// pending holds the edits of one table.
type pending[K cmp.Ordered, V any] []edit[K, V]

func (p *pending[K, V]) delete(b *Builder, key K) {
	*p = append(*p, edit[K, V]{entry: entry[K, V]{key: key}, order: b.step})
}

// put checks each record, and queues what stored makes of it.
func put[R interface{ validate() error }, K cmp.Ordered, V any](
	b *Builder, p *pending[K, V], records []R, ref func(R) Ref, stored func(R) (K, V),
) {
	for _, record := range records {
		if err := record.validate(); err != nil {
			b.fail(ref(record), err)
			return
		}
		key, value := stored(record)
		*p = append(*p, edit[K, V]{entry[K, V]{key, value}, b.step})
	}
}

// commit settles the edits, and replaces *t with the table that follows.
func (p *pending[K, V]) commit(b *Builder, t *table[K, V], ref func(V) Ref) {
	edits, repeated := settle(*p)
	if repeated != nil {
		b.fail(ref(*repeated), errors.New("it is given twice"))
	}
	*p, *t = edits, t.with(edits)
	if t.size > MaxRecords {
		last := t.leaves[len(t.leaves)-1]
		b.fail(ref(last[len(last)-1].value), fmt.Errorf("a policy holds at most %d records of one kind", MaxRecords))
	}
}

// Build checks the policy as a whole and returns its engine.
func (b *Builder) Build() (*Engine, error) {
	if b.base == nil {
		b.base = emptyEngine()
	}
	next := *b.base
	b.people.commit(b, &next.people, packedPerson.ref)
	if b.blocks.commit(b, &next.blocks, Block.ref); len(b.blocks) > 0 {
		next.blocked = newSieve(&next.blocks, next.owners.hash)
	}
	if b.recompile && b.err == nil {
		next.catalogue = b.compile()
	}
	if b.err == nil {
		b.err = cmp.Or(b.checkMemberships(&next), b.checkMentions(&next))
	}
	if b.err == nil {
		next.owners, b.err = next.owners.with(&b.base.people, b.people)
	}
	if b.err != nil {
		return nil, b.err
	}
	// Dropping the edits frees them, and lets the builder carry on from here.
	*b = Builder{base: &next}
	return &next, nil
}

func (b *Builder) compile() *catalogue {
	r := b.base.records
	if b.site != nil {
		r.site = *b.site
	}
	b.schedules.commit(b, &r.schedules, Schedule.ref)
	b.groups.commit(b, &r.groups, groupRef(KindGroup))
	b.doorGroups.commit(b, &r.doorGroups, groupRef(KindDoorGroup))
	b.keyGroups.commit(b, &r.keyGroups, groupRef(KindKeyGroup))
	b.doors.commit(b, &r.doors, Door.ref)
	b.keys.commit(b, &r.keys, Key.ref)
	b.rules.commit(b, &r.rules, Rule.ref)
	b.conflicts.commit(b, &r.conflicts, KeyConflict.ref)
	b.reservations.commit(b, &r.reservations, Reservation.ref)
	b.lockdowns.commit(b, &r.lockdowns, Lockdown.ref)
	if b.err != nil {
		return nil
	}
	c, err := compile(r, b.base.catalogue)
	b.err = err
	return c
}

// checkMemberships looks at the edited people, and at everybody only if a
// group has been deleted.
func (b *Builder) checkMemberships(next *Engine) error {
	check := func(person packedPerson) error {
		p := person.profile()
		for id := range p.groups() {
			if next.groupTree.byID[id] == nil {
				return dangling(person.ref(), NumberRef(KindGroup, id))
			}
		}
		return nil
	}
	for i := range b.groups {
		if b.groups[i].deletes() {
			for person := range next.people.all() {
				if err := check(person); err != nil {
					return err
				}
			}
			return nil
		}
	}
	for i := range b.people {
		if !b.people[i].deletes() {
			if err := check(b.people[i].value); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkMentions finds a rule or reservation for a person who does not exist.
func (b *Builder) checkMentions(next *Engine) error {
	suspect := b.recompile
	for i := 0; i < len(b.people) && !suspect; i++ {
		suspect = b.people[i].deletes() && next.mentioned[b.people[i].key]
	}
	if !suspect {
		return nil
	}
	for rule := range next.rules.all() {
		if rule.Person != 0 && !next.people.has(rule.Person) {
			return dangling(rule.ref(), NumberRef(KindPerson, rule.Person))
		}
	}
	for reservation := range next.reservations.all() {
		if !next.people.has(reservation.Person) {
			return dangling(reservation.ref(), NumberRef(KindPerson, reservation.Person))
		}
	}
	return nil
}
