package source

import (
	"cmp"
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// This file decides what a source's word does to one person. It compares three
// things: what the source says, what it has put there before, and the record as it is.
// It never changes a list in place, since the record before shares it.

func (d *draft) mergePerson(ctx context.Context, e *entry) (err error) {
	l := d.link(e.id)
	e.remarks, e.person = remarks{}, l.person
	p := d.person(l.person, e.id)
	switch e.verb {
	case withdraw:
		l = withdrawn(l)
	case drop:
		l = dropped(l, p, e.held)
	default:
		if l, p, err = d.supplied(ctx, e, l, p); err != nil {
			return err
		}
	}
	e.changes = d.setLink(e.id, l)
	if p != nil && (p.adopted || p.differs()) {
		d.put(p)
		e.changes = true
		if p.action() == Leaves {
			// Disabling someone makes the store clear disabledAs, so the row is written even if it is as before.
			l.id = e.id
			d.links[e.id] = l
		}
	}
	return nil
}

func withdrawn(l link) link {
	switch {
	case l.waits == skipped:
	case l.person == 0 && !l.deleted:
		return link{}
	default:
		l.waits = ""
	}
	return l
}

// dropped disables the person once. If they are then enabled by hand, they stay so.
func dropped(l link, p *editedPerson, held bool) link {
	switch {
	case p == nil:
		return link{}
	case held:
		l.waits = heldDrop
		return l
	case !l.dropped && !p.after.Disabled:
		p.after.Disabled, l.disabledAs = true, asDropped
	}
	l.dropped, l.waits, l.key, l.document = true, "", "", ""
	return l
}

func (d *draft) supplied(ctx context.Context, e *entry, l link, p *editedPerson) (link, *editedPerson, error) {
	said := e.said
	if e.endOnly {
		if said = said.ending(); p == nil {
			return l, nil, nil
		}
	} else {
		l.setStatement(said)
		l.key, l.document, l.dropped = e.key, e.document, l.dropped && e.held
		if l.waits = e.waits(); l.waits != "" {
			if !l.deleted {
				l.about = cmp.Or(e.candidate(), l.about)
			}
			return l, p, nil
		}
	}
	if p == nil {
		if p = d.newOrAdopted(e); p == nil {
			return l, nil, errOvertaken
		}
		if l.deleted && p.added {
			e.note(reason.New("source_added_again"))
		}
		l.person, l.about, l.deleted, l.disabledAs, l.owned = p.after.ID, 0, false, "", ""
		e.person = l.person
	}
	owned, err := decode[ownership](l.owned)
	if err != nil {
		return l, nil, err
	}
	m := merger{draft: d, entry: e, person: &p.after, owned: &owned, adopting: p.adopted}
	l.disabledAs = m.mergeDisabled(said.Disabled, l.disabledAs, e.endOnly)
	err = m.mergeFields(ctx, said)
	l.owned = encode(owned)
	return l, p, err
}

// candidate returns the person whom an entry that waits most likely stands for, or zero.
func (e *entry) candidate() decision.PersonID {
	if e.question != nil && len(e.question.Candidates) > 0 {
		return decision.PersonID(e.question.Candidates[0].ID)
	}
	return e.adopt
}

func (e *entry) waits() wait {
	switch {
	case e.skip:
		return skipped
	case e.question != nil:
		return forAnswer
	case e.held:
		return heldChange
	}
	return ""
}

// newOrAdopted returns nil if the person to adopt has been deleted meanwhile.
func (d *draft) newOrAdopted(e *entry) *editedPerson {
	if e.adopt == 0 {
		id := decision.PersonID(d.next(decision.KindPerson))
		return &editedPerson{externalID: e.id, after: decision.Person{ID: id}, added: true}
	}
	p := d.person(e.adopt, e.id)
	if p != nil {
		p.adopted = true
	}
	return p
}

// merger merges a statement into one person.
type merger struct {
	draft    *draft
	entry    *entry
	person   *decision.Person
	owned    *ownership
	adopting bool
}

// mergeDisabled enables only whom the source itself disabled. Being listed again
// undoes a drop, but only saying so undoes an explicit disable.
func (m merger) mergeDisabled(said *bool, as disabledAs, endOnly bool) disabledAs {
	switch p := m.person; {
	case valueOf(said):
		if !p.Disabled || as != "" {
			p.Disabled, as = true, asListed
		}
	case !p.Disabled:
		as = ""
	case endOnly:
	case as == asDropped || as == asListed && said != nil:
		p.Disabled, as = false, ""
	case as == "":
		m.entry.note(reason.New("source_stays_disabled"))
	}
	return as
}

func (m merger) mergeFields(ctx context.Context, said statement) error {
	p, last := m.person, &m.owned.Last
	if valueOf(said.Name) != "" {
		mergeValue(&p.Name, said.Name, &last.Name)
	}
	mergeValue(&p.Phone, said.Phone, &last.Phone)
	mergeValue(&p.StaffNumber, said.StaffNumber, &last.StaffNumber)
	mergeValue(&p.KeyLimit, said.KeyLimit, &last.KeyLimit)
	mergeValue(&p.ExtraTime, said.ExtraTime, &last.ExtraTime)
	if p.Language == valueOf(last.Language) { // or else someone has chosen another
		mergeValue(&p.Language, said.Language, &last.Language)
	}
	mergePIN(&p.PIN, said.PIN, &last.PIN)
	mergePIN(&p.DuressPIN, said.DuressPIN, &last.DuressPIN)
	m.mergeDates(said)
	if said.Groups != nil {
		m.mergeGroups(*said.Groups)
	}
	if said.Badges != nil {
		if err := m.mergeBadges(ctx, *said.Badges); err != nil {
			return err
		}
	}
	return m.mergeEmail(ctx, said.Email)
}

// mergeValue sets a field to what the source says. An empty value clears only
// what the source itself put there.
func mergeValue[T comparable](field, said *T, last **T) {
	if said == nil {
		return
	}
	var empty T
	if *said != empty || *field == valueOf(*last) {
		*field = *said
	}
	*last = said
}

// mergePIN leaves a PIN that was changed by hand, until the source gives a new one.
func mergePIN(field, said *decision.PINHash, last **decision.PINHash) {
	if valueOf(said) != valueOf(*last) {
		mergeValue(field, said, last)
	}
}

// mergeEmail leaves out a faulty address. It leaves alone that of a login, to which reset
// links go, unless the principal could set its password anyway. Nobody answers for an
// LDAP directory.
func (m merger) mergeEmail(ctx context.Context, said *string) error {
	address, last := m.person.Email, m.owned.Last.Email
	mergeValue(&address, said, &last)
	if address != "" && address != m.person.Email && !schema.IsAddress(address) {
		m.entry.fault(badAddress(address))
		return nil
	}
	if _, exists := m.draft.policy.Person(m.person.ID); exists && address != m.person.Email {
		login, err := m.draft.accounts.PrincipalOf(ctx, m.draft.q, m.person.ID)
		if err != nil {
			return err
		}
		if login.Person != 0 && (m.draft.source.kind == LDAP || m.draft.who.Covers(m.draft.policy, login) != nil) {
			if foldAddress(address) != foldAddress(m.person.Email) {
				m.entry.fault(reason.New("source_login_address"))
			}
			return nil
		}
	}
	m.person.Email, m.owned.Last.Email = address, last
	return nil
}

// mergeDates never lets access outlast an end date that was set by hand. A later one
// stands too, until the source gives a new date.
func (m merger) mergeDates(said statement) {
	valid, o := m.person.Validity(), m.owned
	if valid.Until != o.Until {
		// Restating the source's date by hand hands it back to the source.
		if o.HandUntil = valid.Until; valid.Until == valueOf(o.Last.ValidUntil) {
			o.HandUntil = decision.Bound{}
		}
	}
	if until := said.ValidUntil; until != nil {
		switch {
		case o.HandUntil.IsZero():
			valid.Until = *until
		case decision.Validity{Until: *until}.Contains(decision.Validity{Until: o.HandUntil}):
			valid.Until = o.HandUntil
		case *until != valueOf(o.Last.ValidUntil):
			valid.Until = *until
		}
		if o.Last.ValidUntil = until; !until.IsZero() && valid.Until != *until {
			m.entry.note(reason.New("source_end_date_stays", reason.Text("date", valid.Until.String())))
		}
	}
	o.Until = valid.Until
	from := valid.From
	mergeValue(&valid.From, said.ValidFrom, &o.Last.ValidFrom)
	if !o.HandUntil.IsZero() && valid.Validate() != nil {
		valid.From = from
	}
	m.person.SetValidity(valid)
}

// mergeGroups owns the memberships that it adds. On adopting someone it also takes
// over those that it lists, or last term's class would be theirs for good.
func (m merger) mergeGroups(externalIDs []string) {
	var wanted, owned []decision.GroupID
	for _, id := range externalIDs {
		switch group := m.draft.groupOf(id); {
		case group == 0 || slices.Contains(wanted, group):
		case !slices.Contains(m.person.Groups, group) && slices.ContainsFunc(m.person.Memberships, func(t decision.Membership) bool { return t.Group == group }):
			m.entry.note(reason.New("source_membership_dates_stay", reason.Text("group", m.draft.groupName(group))))
		default:
			wanted = append(wanted, group)
		}
	}
	groups := without(m.person.Groups, func(g decision.GroupID) bool {
		return slices.Contains(m.owned.Groups, g) && !slices.Contains(wanted, g)
	})
	for _, group := range wanted {
		member := slices.Contains(groups, group)
		if !member {
			groups = append(groups, group)
		}
		if !member || m.adopting || slices.Contains(m.owned.Groups, group) {
			owned = append(owned, group)
		}
	}
	m.person.Groups, m.owned.Groups = groups, owned
}

// mergeBadges is as [merger.mergeGroups], but never gives back a badge that was
// taken away by hand, nor gives one that is blocked: either may have been lost.
func (m merger) mergeBadges(ctx context.Context, wanted []decision.Badge) error {
	d, p := m.draft, m.person
	p.Badges = without(p.Badges, func(b decision.Badge) bool {
		gone := slices.Contains(m.owned.Badges, b) && !slices.Contains(wanted, b)
		if gone {
			d.holders[b] = 0
		}
		return gone
	})
	var owned []decision.Badge
	for _, badge := range wanted {
		owns := slices.Contains(m.owned.Badges, badge)
		switch _, blocked := d.policy.Block(badge); {
		case slices.Contains(p.Badges, badge):
			owns = owns || m.adopting
		case blocked:
			m.entry.note(reason.New("source_badge_blocked"))
		case owns:
			m.entry.note(reason.New("source_badge_removed"))
		default:
			var err error
			if owns, err = m.give(ctx, badge); err != nil {
				return err
			}
		}
		if owns {
			owned = append(owned, badge)
		}
	}
	m.owned.Badges = owned
	return nil
}

// give gives the person a badge, if it is free or can be taken from its holder.
func (m merger) give(ctx context.Context, badge decision.Badge) (given bool, err error) {
	d := m.draft
	holder, moved := d.holders[badge]
	if !moved {
		holder = d.policy.Identify(badge).Person
	}
	if holder != 0 && m.entry.said.ends(d.today) {
		return false, nil // a leaver's row may still show the card that was handed on
	}
	if holder != 0 {
		if taken, err := d.take(ctx, badge, holder); err != nil || !taken {
			if _, exists := d.policy.Person(holder); exists {
				m.entry.fault(reason.New("source_badge_taken", reason.Person("holder", holder)))
			} else {
				m.entry.fault(reason.New("source_badge_twice"))
			}
			return false, err
		}
	}
	m.person.Badges, d.holders[badge] = append(slices.Clip(m.person.Badges), badge), m.person.ID
	if warning := d.policy.BadgeWarning(badge); warning != nil {
		m.entry.note(reason.OrText(nil, warning.Error()))
	}
	return true, nil
}

// take takes a badge from someone whom this source gave it to, and who has no more
// use for it.
func (d *draft) take(ctx context.Context, badge decision.Badge, holder decision.PersonID) (taken bool, err error) {
	l, err := d.linkOf(ctx, holder)
	if err != nil || l.person == 0 {
		return false, err
	}
	owned, err := decode[ownership](l.owned)
	if err != nil || !slices.Contains(owned.Badges, badge) {
		return false, err
	}
	if e := d.listed[l.id]; e != nil && e.claims(badge, d.today) {
		return false, nil
	}
	isBadge := func(b decision.Badge) bool { return b == badge }
	p := d.person(holder, l.id)
	p.after.Badges, owned.Badges = without(p.after.Badges, isBadge), without(owned.Badges, isBadge)
	l.owned = encode(owned)
	d.put(p)
	d.setLink(l.id, l)
	return true, nil
}

func (e *entry) claims(badge decision.Badge, today decision.Date) bool {
	return e.verb == supply && !e.said.ends(today) && (e.said.Badges == nil || slices.Contains(*e.said.Badges, badge))
}

// linkOf returns this source's link to a person, or the zero link.
func (d *draft) linkOf(ctx context.Context, person decision.PersonID) (link, error) {
	if p := d.outcome.people[person]; p != nil {
		return d.link(p.externalID), nil
	}
	found, err := readLinks(ctx, d.q, `WHERE person = $1 AND source = $2`, int64(person), d.source.id)
	if len(found) == 0 {
		return link{}, err
	}
	if _, read := d.storedLinks[found[0].id]; !read {
		d.storedLinks[found[0].id] = found[0]
	}
	return d.link(found[0].id), nil
}

// without returns a copy of a list, or nil if that is empty, as the engine does.
func without[T any](list []T, unwanted func(T) bool) (kept []T) {
	for _, value := range list {
		if !unwanted(value) {
			kept = append(kept, value)
		}
	}
	return kept
}
