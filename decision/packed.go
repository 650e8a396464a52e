package decision

import (
	"encoding/binary"
	"iter"
)

// packedPerson is a [Person] in one allocation, a quarter of the size of the
// struct with its parts. What a check needs comes first. It never leaves memory,
// so the layout can change freely.
type packedPerson string

const (
	flagDisabled = 1 << iota
	flagExtraTime
	// flagTimed says that what appendTimed writes follows the badges. Other people
	// spend no byte on it.
	flagTimed
	// flagLanguage likewise says that a language ends the person.
	flagLanguage
)

func pack(p *Person) packedPerson {
	var flags int64
	if p.Disabled {
		flags |= flagDisabled
	}
	if p.ExtraTime {
		flags |= flagExtraTime
	}
	if p.Language != "" {
		flags |= flagLanguage
	}
	validity := p.Validity()
	if validity.ToTheMinute() || len(p.Memberships)+len(p.Qualifications) > 0 {
		flags |= flagTimed
	}
	groups, badges := make([]byte, 0, 32), make([]byte, 0, 64)
	for _, id := range p.Groups {
		groups = appendNumber(groups, int64(id))
	}
	for _, badge := range p.Badges {
		badges = appendText(badges, badge)
	}
	b := appendNumber(make([]byte, 0, 256), int64(p.ID))
	b = appendNumber(b, flags)
	b = appendNumber(b, int64(validity.From.date.day))
	b = appendNumber(b, int64(validity.Until.date.day))
	b = appendText(b, groups)
	b = appendText(b, badges)
	if flags&flagTimed != 0 {
		b = appendTimed(b, p)
	}
	b = appendNumber(b, int64(p.KeyLimit))
	b = appendText(b, p.Name)
	b = appendText(b, p.Email)
	b = appendText(b, p.StaffNumber)
	b = appendText(b, p.Phone)
	b = appendText(b, p.PIN)
	b = appendText(b, p.DuressPIN)
	if flags&flagLanguage != 0 {
		b = appendText(b, p.Language)
	}
	return packedPerson(b)
}

func appendNumber(b []byte, n int64) []byte { return binary.AppendUvarint(b, uint64(n)) }

func appendText[T ~string | ~[]byte](b []byte, text T) []byte {
	return append(appendNumber(b, int64(len(text))), text...)
}

// cursor reads what appendNumber and appendText wrote.
type cursor string

func (c *cursor) number() (n int64) {
	for i := 0; ; i++ {
		b := (*c)[i]
		n |= int64(b&0x7F) << (7 * i)
		if b < 0x80 {
			*c = (*c)[i+1:]
			return n
		}
	}
}

func (c *cursor) text() cursor {
	n := c.number()
	text := (*c)[:n]
	*c = (*c)[n:]
	return text
}

// profile is the part of a person that a check reads.
type profile struct {
	id        PersonID
	flags     int64
	validity  Validity
	groupList cursor
	badgeList cursor
	// memberships and qualifications hold terms.
	memberships, qualifications cursor
	rest                        cursor
}

func (p packedPerson) read(into *profile) {
	c := cursor(p)
	into.id = PersonID(c.number())
	into.flags = c.number()
	into.validity.From = BoundOn(Date{int32(c.number())})
	into.validity.Until = BoundOn(Date{int32(c.number())})
	into.groupList = c.text()
	into.badgeList = c.text()
	into.memberships, into.qualifications = "", ""
	if into.flags&flagTimed != 0 {
		into.validity = Validity{c.bound(), c.bound()}
		into.memberships, into.qualifications = c.text(), c.text()
	}
	into.rest = c
}

func (p packedPerson) profile() (out profile) {
	p.read(&out)
	return out
}

func (p packedPerson) ref() Ref { return NumberRef(KindPerson, p.profile().id) }

func (p *profile) groups() iter.Seq[GroupID] {
	return func(yield func(GroupID) bool) {
		for c := p.groupList; c != ""; {
			if !yield(GroupID(c.number())) {
				return
			}
		}
	}
}

func (p *profile) badges() iter.Seq[Badge] {
	return func(yield func(Badge) bool) {
		for c := p.badgeList; c != ""; {
			if !yield(Badge(c.text())) {
				return
			}
		}
	}
}

func (p *profile) hasBadge(badge Badge) bool {
	for own := range p.badges() {
		if own == badge {
			return true
		}
	}
	return false
}

func (p packedPerson) unpack() Person {
	head := p.profile()
	person := Person{
		ID: head.id, Disabled: head.flags&flagDisabled != 0, ExtraTime: head.flags&flagExtraTime != 0,
	}
	head.unpackTimed(&person)
	for id := range head.groups() {
		person.Groups = append(person.Groups, id)
	}
	for badge := range head.badges() {
		person.Badges = append(person.Badges, badge)
	}
	person.KeyLimit = int(head.rest.number())
	person.Name = string(head.rest.text())
	person.Email = string(head.rest.text())
	person.StaffNumber = string(head.rest.text())
	person.Phone = string(head.rest.text())
	person.PIN = PINHash(head.rest.text())
	person.DuressPIN = PINHash(head.rest.text())
	if head.flags&flagLanguage != 0 {
		person.Language = string(head.rest.text())
	}
	return person
}
