package transfer

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// personEntry reads the fields of a person that an import treats specially.
type personEntry struct{ *policyfile.Entry }

func (e personEntry) text(field string) string {
	return policyfile.Value[string](e.Entry, schema.People.Field(field))
}

func (e personEntry) id() int64 { return policyfile.Value[int64](e.Entry, schema.People.Fields[0]) }

// badges returns the entry's badges in normal form.
func (m *merger) badges(e personEntry) ([]decision.Badge, error) {
	var p decision.Person
	err := m.setField(schema.People.Field("badges"), &p, e.Entry)
	return p.Badges, err
}

func (m *merger) people() *ledger { return m.ledgers[decision.KindPerson] }

func (m *merger) mergePeople() error {
	entries := m.doc.Lists[decision.KindPerson]
	records, err := listByID(m.people(), entries)
	if err != nil {
		return err
	}
	matches, err := m.recognise(entries, records)
	if err != nil {
		return err
	}
	if err := m.checkForeignIDs(entries, records); err != nil {
		return err
	}
	for i := range entries {
		if err := m.mergePerson(records[i].(*decision.Person), personEntry{&entries[i]}); err != nil {
			return err
		}
		if (i+1)%progressStep == 0 {
			m.options.report("comparing people", i+1)
		}
	}
	m.settleMatches(matches)
	m.prune(m.people(), entries)
	m.keepNewlyDisabled()
	return nil
}

func (m *merger) mergePerson(p *decision.Person, e personEntry) error {
	badges := p.Badges
	for _, f := range schema.People.Fields[1:] {
		set := m.setField
		if f.Places && m.doc.ImpliedGroups {
			set = m.setImpliedGroups
		}
		if err := set(f, p, e.Entry); err != nil {
			return err
		}
	}
	if p.Name == "" {
		if _, stored := m.before.Person(p.ID); !stored {
			return e.At.Wrap(errNoName)
		}
	}
	if pin, duress := e.text("pin"), e.text("duress_pin"); pin != "" && p.DuressPIN.Matches(pin) || duress != "" && p.PIN.Matches(duress) {
		return e.At.Errorf("duress_pin", "%w", locale.Errorf("it must differ from the PIN"))
	}
	m.warnOfBadges(e, badges, p.Badges)
	return m.checkAddress(p, e)
}

// warnOfBadges notes the new badges that will not work, up to a readable number.
func (m *merger) warnOfBadges(e personEntry, before, after []decision.Badge) {
	for _, badge := range after {
		if warning := m.before.BadgeWarning(badge); warning != nil && !slices.Contains(before, badge) {
			m.noteSome(e, m.options.Locale.Error(warning))
		}
	}
}

var errNoName = locale.Errorf("a new person needs a name")

// setImpliedGroups is [merger.setField] for the groups in a plain list of people.
func (m *merger) setImpliedGroups(f *schema.Field, person any, e *policyfile.Entry) error {
	given := policyfile.Value[[]policyfile.Ref](e, f)
	if len(given) == 0 || len(given) > maxListItems {
		return m.setField(f, person, e)
	}
	if err := m.setValue(f, person, m.implyGroups(given, &e.At)); err != nil {
		return e.At.Errorf(f.Name, "%w", err)
	}
	return nil
}

// implyGroups returns the groups in a cell, and creates those that are new.
func (m *merger) implyGroups(given []policyfile.Ref, at *yamlfile.Position) []policyfile.Ref {
	groups, refs := m.ledgers[decision.KindGroup], []policyfile.Ref{}
	for _, ref := range given {
		if ref.ID != 0 || groups.lookup(ref.Name) != nil {
			refs = append(refs, ref)
			continue
		}
		for _, name := range m.splitGroups(ref.Name) {
			if groups.lookup(name) == nil {
				id := formatID(m.freshID(groups))
				groups.edit(id, at).record.(*decision.Group).Name = name
				groups.index(id, name)
				m.plan.Notes = append(m.plan.Notes, m.options.Locale.T("%s:%d: group %q is new, and has no rules yet", at.File, at.Line, name))
			}
			refs = append(refs, policyfile.Ref{Name: name})
		}
	}
	return refs
}
