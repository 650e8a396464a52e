package decision

import "slices"

// New checks a whole policy and returns its engine. The error is a
// [*RecordError].
func New(policy Policy) (*Engine, error) {
	return emptyEngine().Apply(Change{Put: policy})
}

// Apply returns the engine that follows from a change, or a [*RecordError] if
// the policy would be wrong after it. A change of people costs about its own
// size, and one of blocks, reservations, conflicts or lockdowns the number of
// those. Any other also recompiles the groups, doors, keys and rules.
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
	// edits has an entry for each kind that has been edited.
	edits map[Kind]edits
}

// Builder returns a builder that starts from the engine's policy.
func (e *Engine) Builder() *Builder { return &Builder{base: e} }

// Add takes one more change, which overrides those before it. After an error
// the builder builds nothing.
func (b *Builder) Add(change Change) error {
	if b.err == nil {
		b.err = b.add(&change)
	}
	return b.err
}

func (b *Builder) add(change *Change) error {
	for _, ref := range change.Delete {
		k := rowOf(ref.Kind)
		if k == nil {
			return &RecordError{Ref: ref, Err: errUnknownKind}
		}
		if err := b.editsOf(k).delete(ref, b.step); err != nil {
			return err
		}
	}
	for _, k := range kinds {
		if k.len(&change.Put) == 0 {
			continue
		}
		if err := b.editsOf(k).put(&change.Put, b.step+1); err != nil {
			return err
		}
	}
	b.step += 2
	return nil
}

func (b *Builder) editsOf(k anyKind) edits {
	if b.edits == nil {
		b.edits = map[Kind]edits{}
	}
	if b.edits[k.name()] == nil {
		b.edits[k.name()] = k.newEdits()
	}
	return b.edits[k.name()]
}

// editedInCatalogue returns the edited kinds other than people and blocks.
func (b *Builder) editedInCatalogue() (edited []Kind) {
	for _, k := range kinds {
		if kind := k.name(); b.edits[kind] != nil && kind != KindPerson && kind != KindBlock {
			edited = append(edited, kind)
		}
	}
	return edited
}

func (b *Builder) people() pending[PersonID, packedPerson] {
	return pendingOf[PersonID, Person, packedPerson](b, KindPerson)
}

// Build checks the policy as a whole and returns its engine.
func (b *Builder) Build() (*Engine, error) {
	if b.err != nil {
		return nil, b.err
	}
	if b.base == nil {
		b.base = emptyEngine()
	}
	next := *b.base
	if b.err = b.build(&next); b.err != nil {
		return nil, b.err
	}
	// Dropping the edits frees them, and lets the builder carry on from here.
	*b = Builder{base: &next}
	return &next, nil
}

// build makes the edits in a copy of the base.
func (b *Builder) build(next *Engine) (err error) {
	edited := b.editedInCatalogue()
	if len(edited) > 0 {
		// The base's catalogue is shared, and must not be written to.
		next.catalogue = &catalogue{records: next.records}
	}
	for _, k := range kinds {
		if edits := b.edits[k.name()]; edits != nil {
			if err := edits.commit(next); err != nil {
				return err
			}
		}
	}
	if b.edits[KindBlock] != nil {
		next.blocked = newBlockFilter(&next.blocks, next.owners.hash)
	}
	if len(edited) > 0 {
		if next.catalogue, err = recompile(next.records, b.base.catalogue, edited); err != nil {
			return err
		}
	}
	if err := b.checkMemberships(next); err != nil {
		return err
	}
	if err := b.checkMentions(next); err != nil {
		return err
	}
	if err := b.checkCodeOwners(next); err != nil {
		return err
	}
	if err := next.checkVisits(); err != nil {
		return err
	}
	next.owners, err = next.owners.with(&b.base.people, b.people())
	return err
}

// checkMemberships looks at the edited people, and at everybody only if a
// group or a qualification has been deleted.
func (b *Builder) checkMemberships(next *Engine) error {
	check := func(person packedPerson) error {
		p := person.profile()
		for id := range p.groups() {
			if next.groupTree.byID[id] == nil {
				return dangling(person.ref(), NumberRef(KindGroup, id))
			}
		}
		for membership := range p.memberships.terms() {
			if next.groupTree.byID[GroupID(membership.id)] == nil {
				return dangling(person.ref(), NumberRef(KindGroup, membership.id))
			}
		}
		for held := range p.qualifications.terms() {
			if !next.qualifications.has(QualificationID(held.id)) {
				return dangling(person.ref(), NumberRef(KindQualification, held.id))
			}
		}
		return nil
	}
	if pendingOf[GroupID, Group, Group](b, KindGroup).deletesAny() ||
		pendingOf[QualificationID, Qualification, Qualification](b, KindQualification).deletesAny() {
		for person := range next.people.all() {
			if err := check(person); err != nil {
				return err
			}
		}
		return nil
	}
	for _, person := range b.people() {
		if !person.deletes() {
			if err := check(person.value); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkMentions finds a rule or reservation for a person who does not exist.
func (b *Builder) checkMentions(next *Engine) error {
	deletesAny := func(named func(PersonID) bool) bool {
		return slices.ContainsFunc(b.people(), func(e edit[PersonID, packedPerson]) bool { return e.deletes() && named(e.key) })
	}
	if b.edits[KindRule] != nil || deletesAny(func(id PersonID) bool { return next.ownRules[id] != nil }) {
		for rule := range next.rules.all() {
			if rule.Person != 0 && !next.people.has(rule.Person) {
				return dangling(rule.ref(), NumberRef(KindPerson, rule.Person))
			}
		}
	}
	if b.edits[KindReservation] != nil || deletesAny(func(id PersonID) bool { return next.hasReservation[id] }) {
		for reservation := range next.reservations.all() {
			if !next.people.has(reservation.Person) {
				return dangling(reservation.ref(), NumberRef(KindPerson, reservation.Person))
			}
		}
	}
	return nil
}
