package decision

import "slices"

// Membership puts a person into a group for a time. It has a start, an end or
// both. A person may have several for one group.
type Membership struct {
	Group      GroupID `json:"group" gateway:"3,groups"`
	ValidFrom  Bound   `json:"valid_from,omitzero" gateway:"3,groups"`
	ValidUntil Bound   `json:"valid_until,omitzero" gateway:"3,groups"`
}

// Validity returns the time for which the membership exists.
func (m Membership) Validity() Validity { return Validity{m.ValidFrom, m.ValidUntil} }

func (m Membership) validate() error {
	if m.Validity().IsZero() {
		return wordedErrorf("a membership needs a start or an end (without either, list the group among the person's groups)")
	}
	if err := m.Validity().Validate(); err != nil {
		return wordedErrorf("in a membership, %w", err)
	}
	return nil
}

// AllGroups returns the person's groups, and those of their memberships whatever
// the time. The caller must not write to the list.
func (p Person) AllGroups() []GroupID {
	return p.GroupsWhere(func(Membership) bool { return true })
}

// GroupsWhere is [Person.AllGroups] with only the memberships that count.
func (p Person) GroupsWhere(counts func(Membership) bool) []GroupID {
	groups := slices.Clip(p.Groups)
	for _, m := range p.Memberships {
		if !slices.Contains(groups, m.Group) && counts(m) {
			groups = append(groups, m.Group)
		}
	}
	return groups
}

// GroupsAt returns the groups whose allows count for a person at a moment.
func (e *Engine) GroupsAt(p Person, at Moment) []GroupID {
	return p.GroupsWhere(func(m Membership) bool { return e.PhaseOf(m.Validity(), at) == Current })
}

// effects says which of a group's rules count for a person.
type effects uint8

const (
	noRules effects = iota
	deniesOnly
	allRules
)

// effectsOf judges a membership. Without a trusted clock, one that does not count
// still brings its denies.
func (q *evaluator) effectsOf(membership term) effects {
	switch {
	case membership == q.supposed || q.clock.phase(membership.Validity) == Current:
		return allRules
	case q.clock.trusted || q.isIn(GroupID(membership.id)):
		return noRules
	}
	return deniesOnly
}

// isIn reports whether the person is in a group for good, or by a membership that counts.
func (q *evaluator) isIn(group GroupID) bool {
	for id := range q.person.groups() {
		if id == group {
			return true
		}
	}
	for membership := range q.person.memberships.terms() {
		if GroupID(membership.id) == group && q.clock.phase(membership.Validity) == Current {
			return true
		}
	}
	return false
}

// noteMemberships notes those that would let the person in, but for their time.
func (q *evaluator) noteMemberships(groups []span) {
	for membership := range q.person.memberships.terms() {
		phase := q.clock.phase(membership.Validity)
		if phase == Current {
			continue
		}
		trial := *q
		trial.supposed = membership
		if v := trial.judgeAll(groups); v.weight.allows() {
			q.miss.note(nearMiss{rule: v.rule, group: GroupID(membership.id), phase: phase, validity: membership.Validity})
		}
	}
}
