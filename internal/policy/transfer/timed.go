package transfer

import (
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// A source may be older than the ends and requirements in the policy, or have no
// place for them. So it lifts one only by saying so, and never by silence.

// noteAt adds a note about a place in the source, up to a readable number.
func (m *merger) noteAt(at *yamlfile.Position, format string, args ...any) {
	const maxNotes = 50
	if at != nil && len(m.plan.Notes) < maxNotes {
		m.plan.Notes = append(m.plan.Notes, fmt.Sprintf("%s:%d: %s", at.File, at.Line, m.options.Locale.T(format, args...)))
	}
}

// setTerms replaces a list of memberships or qualifications.
func (m *merger) setTerms(f *schema.Field, record any, given []policyfile.Term) error {
	var terms []schema.Term
	stored := f.Terms(record)
	for _, term := range given {
		if term.Item == (policyfile.Ref{}) {
			return locale.Errorf("the list has an empty entry")
		}
		id, err := m.ledgers[f.Target].resolveField(term.Item)
		if err != nil {
			return err
		}
		terms = append(terms, completeTerm(id, term.Dates, stored)...)
	}
	f.SetTerms(record, terms)
	return nil
}

// completeTerm returns the terms that an item of a source stands for. A bound that
// it does not mention is that of each stored term which it overlaps.
func completeTerm(id string, dates policyfile.Dates, stored []schema.Term) (terms []schema.Term) {
	given := schema.Term{ID: id, Validity: dates.Validity()}
	if !slices.Contains(stored, given) {
		for _, old := range stored {
			if old.ID == id && old.Overlaps(given.Validity) {
				terms = append(terms, schema.Term{ID: id, Validity: dates.Over(old.Validity)})
			}
		}
	}
	if terms == nil {
		return []schema.Term{given}
	}
	return terms
}

// linkTerms is [merger.link] for memberships or qualifications. A row replaces the
// terms that it overlaps. If the rows are complete, pruning removes all others.
func (m *merger) linkTerms(list *schema.Field, links []policyfile.Link, complete bool) error {
	linked := map[string][]schema.Term{}
	for i := range links {
		l := &links[i]
		id, item, err := m.resolveLink(m.people(), list, l)
		if err != nil {
			return err
		}
		stored := list.Terms(m.people().edit(id, &l.At).record)
		if linked[id] = append(linked[id], completeTerm(item, l.Dates, stored)...); len(linked[id]) > maxListItems {
			return l.At.Wrap(errLongList)
		}
	}
	prune := m.options.Prune && complete
	for id, terms := range linked {
		person := m.people().edit(id, nil).record
		kept := slices.DeleteFunc(list.Terms(person), func(old schema.Term) bool {
			return prune || slices.ContainsFunc(terms, func(t schema.Term) bool { return t.ID == old.ID && t.Overlaps(old.Validity) })
		})
		list.SetTerms(person, append(kept, terms...))
	}
	if prune {
		for id, person := range m.people().remaining() {
			if linked[id] == nil && !list.IsZero(person) {
				list.Clear(m.people().edit(id, nil).record)
			}
		}
	}
	return nil
}

// linkMemberships merges the table of people's groups, whose rows may have dates,
// and that of timed memberships.
func (m *merger) linkMemberships() error {
	groups, memberships := schema.People.Field("groups"), schema.People.Field("memberships")
	rows, timed := m.doc.Links[groups], slices.Clone(m.doc.Links[memberships])
	complete := timed != nil
	if slices.ContainsFunc(rows, func(l policyfile.Link) bool { return l.Dates != policyfile.Dates{} }) {
		// A row that can have dates says whether its membership ends, so the other sort goes.
		for i := range rows {
			l := &rows[i]
			id, group, err := m.resolveLink(m.people(), groups, l)
			if err != nil {
				return err
			}
			switch person, same := m.people().edit(id, &l.At).record, func(id string) bool { return id == group }; {
			case !l.Validity().IsZero():
				groups.DropIDs(person, same)
				timed = append(timed, *l)
			case l.Until != nil:
				memberships.DropIDs(person, same)
			}
		}
		complete = complete || rows[0].Until != nil
		rows = slices.DeleteFunc(slices.Clone(rows), func(l policyfile.Link) bool { return !l.Validity().IsZero() })
	}
	if rows != nil {
		if err := m.link(m.people(), groups, rows); err != nil {
			return err
		}
	}
	return m.linkTerms(memberships, timed, complete)
}

// keepMembershipsTimed keeps a list of groups from making a timed membership one for good.
func (m *merger) keepMembershipsTimed() {
	for _, d := range m.people().order {
		person := d.record.(*decision.Person)
		if len(person.Memberships) == 0 {
			continue
		}
		stored, _ := m.before.Person(person.ID)
		for _, membership := range person.Memberships {
			i := slices.Index(person.Groups, membership.Group)
			if i < 0 {
				continue
			}
			name, _ := m.before.Group(decision.KindGroup, membership.Group)
			switch wasTimed := slices.Contains(stored.Memberships, membership); {
			case wasTimed && !slices.Contains(stored.Groups, membership.Group):
				if person.Groups = slices.Delete(slices.Clone(person.Groups), i, i+1); len(person.Groups) == 0 {
					person.Groups = nil
				}
				m.noteAt(d.at, "%q stays in group %q only for the time of their membership (remove that to have them in it for good)", person.Name, name.Name)
			case !wasTimed && name.Name != "":
				m.noteAt(d.at, "%q is also in group %q for good, so the dates of that membership change nothing", person.Name, name.Name)
			}
		}
	}
}

// keepDates gives the record of an entry the stored bounds that the entry does not
// mention. A deny is taken as it is given, since that refuses more.
func (m *merger) keepDates(kind *schema.Kind, given, stored any, e *policyfile.Entry) {
	rule, isRule := given.(*decision.Rule)
	for _, f := range kind.Fields {
		switch {
		case !f.Occasional || e.Get(f) != nil || f.IsZero(stored):
		case isRule && rule.Effect == decision.Deny:
			m.noteAt(&e.At, "%s loses its %s, because this deny has none", kind.Ref(stored), f.Name)
		default:
			f.Copy(given, stored)
			m.noteAt(&e.At, "%s keeps its %s (to remove that, give it as empty text)", kind.Ref(stored), f.Name)
		}
	}
}

// hasColumnsFor is false if the rules come from a table that has no place for the
// door, the key or the dates of this one.
func (m *merger) hasColumnsFor(r decision.Rule) bool {
	rows := m.doc.Lists[decision.KindRule]
	if !m.doc.Tabular || len(rows) == 0 {
		return true
	}
	return !slices.ContainsFunc([]string{"door", "key", "valid_from", "valid_until"}, func(name string) bool {
		f := schema.Rules.Field(name)
		return !f.IsZero(&r) && rows[0].Get(f) == nil
	})
}

// sameOccasion is false for two rules whose times do not meet, such as two bookings of a hall.
func sameOccasion(a, b any) bool {
	rule, isRule := a.(*decision.Rule)
	return !isRule || rule.Validity().Overlaps(b.(*decision.Rule).Validity())
}

// calendarHours joins the entries that name one calendar.
func (m *merger) calendarHours(given []policyfile.CalendarHours) (list []decision.CalendarHours, err error) {
	for _, h := range given {
		if h.Calendar == (policyfile.Ref{}) || len(h.Weekly) == 0 {
			return nil, h.At.Wrap(locale.Errorf(`other hours need "calendar" and "weekly" (for no hours at all, use except_calendars)`))
		}
		id, err := m.ledgers[decision.KindCalendar].resolveField(h.Calendar)
		if err != nil {
			return nil, err
		}
		calendar, _ := schema.Calendars.Records.ParseID(id) // a ledger holds only plain ids
		weekly, err := periods(h.Weekly)
		if err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(list, func(h decision.CalendarHours) bool { return h.Calendar == calendar }); i >= 0 {
			list[i].Weekly = append(list[i].Weekly, weekly...)
		} else {
			list = append(list, decision.CalendarHours{Calendar: calendar, Weekly: weekly})
		}
	}
	return list, nil
}

// checkRequirementsStay refuses to prune a group that requires a qualification, if
// a door or key that was below it stays.
func (m *merger) checkRequirementsStay() error {
	for _, members := range []*schema.Kind{schema.Doors.Kind, schema.Keys.Kind} {
		tree := members.Place().Target
		for group := range m.before.Groups(tree) {
			if group.Requires.IsZero() || !m.deleted[tree][formatID(group.ID)] {
				continue
			}
			below := func(id decision.GroupID) bool { return m.before.Within(tree, id, group.ID) }
			for record := range members.Stored(m.before) {
				groups := *members.Place().Pointer(record).(*[]decision.GroupID)
				if slices.ContainsFunc(groups, below) && !m.deleted[members.Name][members.Ref(record).ID] {
					return m.source().Wrap(locale.Errorf("pruning would remove %s %q, and with it the qualifications that its %s require",
						members.Place().TargetKind().Noun(), group.Name, members.Plural()))
				}
			}
		}
	}
	return nil
}
