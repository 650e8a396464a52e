package decision

import "iter"

// term is a membership or a held qualification in a [packedPerson].
type term struct {
	id int64
	Validity
}

// appendTimed packs a person's times, memberships and qualifications.
func appendTimed(b []byte, p *Person) []byte {
	var memberships, qualifications []byte
	for _, m := range p.Memberships {
		memberships = appendValidity(appendNumber(memberships, int64(m.Group)), m.Validity())
	}
	for _, held := range p.Qualifications {
		qualifications = appendValidity(appendNumber(qualifications, int64(held.Qualification)), held.Validity())
	}
	return appendText(appendText(appendValidity(b, p.Validity()), memberships), qualifications)
}

// appendValidity writes each bound as its day, and then zero or its minute plus one.
func appendValidity(b []byte, v Validity) []byte {
	for _, bound := range []Bound{v.From, v.Until} {
		var minute int64
		if bound.timed {
			minute = int64(bound.time.minutes) + 1
		}
		b = appendNumber(appendNumber(b, int64(bound.date.day)), minute)
	}
	return b
}

func (c *cursor) bound() Bound {
	day, minute := Date{int32(c.number())}, int16(c.number())
	return Bound{day, TimeOfDay{max(minute-1, 0)}, minute > 0}
}

func (c cursor) terms() iter.Seq[term] {
	return func(yield func(term) bool) {
		for rest := c; rest != ""; {
			if !yield(term{rest.number(), Validity{rest.bound(), rest.bound()}}) {
				return
			}
		}
	}
}

func (p *profile) unpackTimed(into *Person) {
	into.SetValidity(p.validity)
	for t := range p.memberships.terms() {
		into.Memberships = append(into.Memberships, Membership{GroupID(t.id), t.From, t.Until})
	}
	for t := range p.qualifications.terms() {
		into.Qualifications = append(into.Qualifications, HeldQualification{QualificationID(t.id), t.From, t.Until})
	}
}
