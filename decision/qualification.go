package decision

import (
	"cmp"
	"encoding/json"
	"iter"
	"slices"
)

// QualificationID names a [Qualification].
type QualificationID int64

// Qualification is something that people hold, such as a licence or a training,
// and that a group of doors or keys can require.
type Qualification struct {
	ID   QualificationID `json:"id" gateway:"3,grants"`
	Name string          `json:"name" gateway:"3,grants"`
}

// HeldQualification says that a person has a qualification, for good or for a time.
// They may have several for one qualification, such as a licence and its renewal.
type HeldQualification struct {
	Qualification QualificationID `json:"qualification" gateway:"3,grants"`
	ValidFrom     Bound           `json:"valid_from,omitzero" gateway:"3,grants"`
	ValidUntil    Bound           `json:"valid_until,omitzero" gateway:"3,grants"`
}

// Validity returns the time for which the person has the qualification.
func (h HeldQualification) Validity() Validity { return Validity{h.ValidFrom, h.ValidUntil} }

func (h HeldQualification) validate() error {
	if err := h.Validity().Validate(); err != nil {
		return wordedErrorf("in a qualification, %w", err)
	}
	return nil
}

func (q Qualification) validate() error {
	return cmp.Or(checkID(q.ID), checkRequiredName("name", q.Name, maxName))
}

// Requirements is a set of qualifications. Unlike a slice it is comparable, as
// [Group] must be. In JSON it is a list of ids. The zero value is empty.
type Requirements struct{ ids cursor }

// Require returns the set of these qualifications.
func Require(ids ...QualificationID) Requirements {
	var b []byte
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		b = appendNumber(b, int64(id))
	}
	return Requirements{cursor(b)}
}

// IsZero reports whether the set is empty.
func (r Requirements) IsZero() bool { return r.ids == "" }

// IDs returns the qualifications in order of id.
func (r Requirements) IDs() (ids []QualificationID) {
	for c := r.ids; c != ""; {
		ids = append(ids, QualificationID(c.number()))
	}
	return ids
}

// MarshalJSON implements [json.Marshaler].
func (r Requirements) MarshalJSON() ([]byte, error) {
	return json.Marshal(append([]QualificationID{}, r.IDs()...))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (r *Requirements) UnmarshalJSON(data []byte) error {
	var ids []QualificationID
	err := json.Unmarshal(data, &ids)
	*r = Require(ids...)
	return err
}

// Qualification finds a qualification by id.
func (e *Engine) Qualification(id QualificationID) (Qualification, bool) {
	return e.qualifications.get(id)
}

// Qualifications yields every qualification, in order of id.
func (e *Engine) Qualifications() iter.Seq[Qualification] { return e.qualifications.all() }

// requirement is what one group requires, linked to the next group above it that
// requires anything.
type requirement struct {
	ids   []QualificationID
	outer *requirement
}

func (c *catalogue) compileQualifications() error {
	names := map[string]QualificationID{}
	for q := range c.qualifications.all() {
		if first, taken := names[q.Name]; taken {
			return clash(NumberRef(KindQualification, q.ID), NumberRef(KindQualification, first), phrasef("the name %q", q.Name))
		}
		names[q.Name] = q.ID
	}
	for group := range c.groups.all() {
		if !group.Requires.IsZero() {
			return &RecordError{Ref: c.groupTree.ref(group.ID), Err: wordedErrorf("only a group of doors or keys can require a qualification")}
		}
	}
	if err := c.compileRequirements(doorSide, &c.doorTree); err != nil {
		return err
	}
	return c.compileRequirements(keySide, &c.keyTree)
}

func (c *catalogue) compileRequirements(s side, t *tree) error {
	for _, group := range t.parentsFirst() {
		if group.Requires.IsZero() {
			continue
		}
		if c.required[s] == nil {
			c.required[s] = make([]*requirement, t.size)
		}
		r := &requirement{ids: group.Requires.IDs(), outer: c.required[s][group.first]}
		for _, id := range r.ids {
			if !c.qualifications.has(id) {
				return dangling(t.ref(group.ID), NumberRef(KindQualification, id))
			}
		}
		for position := group.first; position < group.end; position++ {
			c.required[s][position] = r
		}
	}
	return nil
}

// unqualified returns a qualification that these groups require and the person
// lacks at the moment, or zero.
func (q *evaluator) unqualified(groups []span) QualificationID {
	required := q.catalogue.required[q.side]
	if required == nil {
		return 0
	}
	for _, group := range groups {
		for r := required[group.first]; r != nil; r = r.outer {
			for _, id := range r.ids {
				if held, ok := q.holding(id); !ok || held.phase != Current {
					return id
				}
			}
		}
	}
	return 0
}

// holding returns the person's entry for a qualification that comes nearest to counting.
func (q *evaluator) holding(id QualificationID) (best nearMiss, ok bool) {
	for held := range q.person.qualifications.terms() {
		if held.id != int64(id) {
			continue
		}
		if next := (nearMiss{phase: q.clock.phase(held.Validity), validity: held.Validity}); !ok || next.nearerThan(&best) {
			best, ok = next, true
		}
	}
	return best, ok
}

// refuseUnqualified says in an answer why the person lacks a qualification.
func (q *evaluator) refuseUnqualified(answer *Answer, id QualificationID) {
	answer.Reason, answer.Qualification = ReasonQualificationMissing, id
	if held, ok := q.holding(id); ok {
		answer.Reason, answer.Bound = held.cause(ReasonQualificationNotYetValid, ReasonQualificationExpired)
	}
}
