package transfer

import (
	"cmp"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
)

// identifiers are what a person without an id is recognised by.
type identifiers struct {
	name, email string
	badges      []decision.Badge
}

// unidentified is an entry without an id.
type unidentified struct {
	identifiers
	entry  personEntry
	record *any
}

// recognise fills in the records of the entries that have no id. Any two of
// name, e-mail address and a badge identify a person. So does the name alone if
// it leaves no choice. A badge alone never does: cards are handed on.
func (m *merger) recognise(entries []policyfile.Entry, records []any) error {
	strangers, err := m.unidentifiedAmong(entries, records)
	if err != nil || len(strangers) == 0 {
		return err
	}
	byName := map[string][]decision.PersonID{}
	for _, record := range m.people().unlisted() {
		person := record.(*decision.Person)
		name := fold(person.Name)
		byName[name] = append(byName[name], person.ID)
	}
	for _, match := range []func(*unidentified) (decision.PersonID, error){
		func(s *unidentified) (decision.PersonID, error) { return m.byBadge(s), nil },
		func(s *unidentified) (decision.PersonID, error) { return m.byEmail(s, byName[s.name]), nil },
	} {
		if err := m.claim(strangers, match); err != nil {
			return err
		}
	}
	waiting := map[string]int{}
	for i := range strangers {
		if *strangers[i].record == nil {
			waiting[strangers[i].name]++
		}
	}
	return m.claim(strangers, func(s *unidentified) (decision.PersonID, error) {
		return m.byNameAlone(s, byName[s.name], waiting[s.name])
	})
}

func (m *merger) unidentifiedAmong(entries []policyfile.Entry, records []any) ([]unidentified, error) {
	type identity struct {
		name, email string
		badge       decision.Badge
	}
	var strangers []unidentified
	seen := map[identity]*policyfile.Entry{}
	for i := range entries {
		e := personEntry{&entries[i]}
		if records[i] != nil {
			continue
		}
		name, email := e.text("name"), e.text("email")
		badges, err := m.badges(e)
		if err != nil {
			return nil, err
		}
		s := unidentified{identifiers{fold(name), fold(email), badges}, e, &records[i]}
		if s.name == "" {
			return nil, e.At.Wrap(errNoName)
		}
		key := identity{s.name, s.email, cmp.Or(badges...)}
		if first := seen[key]; first != nil {
			return nil, e.At.Wrap(fmt.Errorf("%q is also on line %d (keep one of the two, or give each an id, an e-mail address or a badge)", name, first.At.Line))
		}
		seen[key], strangers = e.Entry, append(strangers, s)
	}
	return strangers, nil
}

// claim lists each entry that is still without a record under the id that match gives, if any.
func (m *merger) claim(strangers []unidentified, match func(*unidentified) (decision.PersonID, error)) error {
	for i := range strangers {
		s := &strangers[i]
		if *s.record != nil {
			continue
		}
		id, err := match(s)
		if id != 0 {
			*s.record, err = m.people().list(formatID(id), &s.entry.At)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (m *merger) byBadge(s *unidentified) decision.PersonID {
	for _, badge := range s.badges {
		owner, ok := m.before.Person(m.before.Identify(badge).Person)
		if ok && !m.people().listed(formatID(owner.ID)) && (fold(owner.Name) == s.name || s.email != "" && fold(owner.Email) == s.email) {
			return owner.ID
		}
	}
	return 0
}

func (m *merger) byEmail(s *unidentified, namesakes []decision.PersonID) decision.PersonID {
	if s.email == "" {
		return 0
	}
	if ids := m.candidates(namesakes, func(email string) bool { return email == s.email }); len(ids) == 1 {
		return ids[0]
	}
	return 0
}

// byNameAlone takes the entry for a new person if no namesake is left. A namesake with
// another e-mail address is somebody else.
func (m *merger) byNameAlone(s *unidentified, namesakes []decision.PersonID, waiting int) (decision.PersonID, error) {
	ids := m.candidates(namesakes, func(email string) bool { return email == "" || s.email == "" || email == s.email })
	switch {
	case len(ids) == 0:
		return decision.PersonID(m.freshID(m.people())), nil
	case len(ids) == 1 && waiting == 1:
		return ids[0], nil
	default:
		return 0, s.entry.At.Wrap(fmt.Errorf("several people are named %q, and it is unclear whether this is person %d (give the id)", s.entry.text("name"), ids[0]))
	}
}

// candidates returns the namesakes whom no entry has claimed, and whose e-mail
// address fits.
func (m *merger) candidates(namesakes []decision.PersonID, fits func(email string) bool) (ids []decision.PersonID) {
	for _, id := range namesakes {
		if m.people().listed(formatID(id)) {
			continue
		}
		if person, _ := m.before.Person(id); fits(fold(person.Email)) {
			ids = append(ids, id)
		}
	}
	return ids
}
