package transfer

import (
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Person is what a list says of one person, before it is compared with anyone.
type Person struct {
	// At is the file and line of the person's first row.
	At yamlfile.Position
	// ExternalID is the list's own id for the person, and may be empty.
	ExternalID string
	// Record holds the supplied fields in normal form, but for the id, groups and PINs.
	Record decision.Person
	// Groups holds names, of which the policy may lack some.
	Groups []string
	// PIN and DuressPIN are in the clear.
	PIN, DuressPIN string

	entry *policyfile.Entry
}

// Supplies reports whether the list gives a field of [schema.People], be it empty.
func (p Person) Supplies(field string) bool { return p.entry.Get(schema.People.Field(field)) != nil }

// Notes say what was ignored or assumed while reading.
func (s *Source) Notes() []string { return slices.Clone(s.notes) }

// Partial reports whether the file lists only changes, so that nobody is missing from it.
func (s *Source) Partial() bool { return s.partial }

// People returns the people of a file that holds nothing else. The policy tells
// whether a comma is part of a group's name.
func (s *Source) People(policy *decision.Engine) ([]Person, error) {
	entries := s.doc.Lists[decision.KindPerson]
	if entries == nil || len(s.doc.Lists) > 1 || len(s.doc.Links) > 0 || s.doc.DoorAllows != nil || s.doc.DoorDenies != nil {
		return nil, s.doc.Site.At.Wrap(locale.Errorf("a source takes a list of people and nothing else (import this without a source)"))
	}
	m := newMerger(s, policy, nil)
	people := make([]Person, len(entries))
	for i := range entries {
		e := personEntry{&entries[i]}
		p := &people[i]
		*p = Person{At: e.At, ExternalID: s.externalIDs[e.At.Line], PIN: e.text("pin"), DuressPIN: e.text("duress_pin"), entry: e.Entry}
		for _, f := range schema.People.Fields[1:] {
			if f.Places || f.Type == schema.PIN {
				continue
			}
			if err := m.setField(f, &p.Record, e.Entry); err != nil {
				return nil, err
			}
		}
		for _, ref := range policyfile.Value[[]policyfile.Ref](e.Entry, schema.People.Field("groups")) {
			p.Groups = append(p.Groups, m.splitGroups(ref.String())...)
		}
	}
	return people, nil
}

// splitGroups returns the names in an item of a list of groups. A comma separates
// two unless it is part of a known group's name.
func (m *merger) splitGroups(item string) (names []string) {
	if m.doc.WholeGroupNames[item] || m.ledgers[decision.KindGroup].lookup(item) != nil {
		return []string{clean(item)}
	}
	for name := range strings.SplitSeq(item, ",") {
		if name = clean(name); name != "" {
			names = append(names, name)
		}
	}
	return names
}
