package transfer

import (
	"cmp"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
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
	// keepsName is set if the entry spells a stored name in another way.
	keepsName bool
	// byNameAlone and newAndDisabled are worth a note.
	byNameAlone, newAndDisabled bool
}

// recognise fills in the records of the entries that have no id, and returns those
// entries. Any two of name, e-mail address and a badge identify a person. So does the
// name alone if it leaves no choice. A badge alone never does: cards are handed on.
func (m *merger) recognise(entries []policyfile.Entry, records []any) ([]unidentified, error) {
	strangers, err := m.unidentifiedAmong(entries, records)
	if err != nil || len(strangers) == 0 {
		return nil, err
	}
	index := &nameIndex{exact: map[string][]decision.PersonID{}}
	for _, record := range m.people().unlisted() {
		person := record.(*decision.Person)
		name := fold(person.Name)
		index.exact[name] = append(index.exact[name], person.ID)
	}
	for _, match := range []func(*unidentified) (decision.PersonID, error){
		func(s *unidentified) (decision.PersonID, error) { return m.byBadge(s), nil },
		func(s *unidentified) (decision.PersonID, error) { return m.byEmail(s, index.exact[s.name]), nil },
		func(s *unidentified) (decision.PersonID, error) {
			id := m.byEmail(s, m.namedAlike(index, s))
			s.keepsName = id != 0
			return id, nil
		},
	} {
		if err := m.claim(strangers, match); err != nil {
			return nil, err
		}
	}
	// waiting counts the entries that could mean each person.
	waiting := map[decision.PersonID]int{}
	for i := range strangers {
		if s := &strangers[i]; *s.record == nil {
			for _, id := range m.namesakesOf(index, s) {
				waiting[id]++
			}
		}
	}
	err = m.claim(strangers, func(s *unidentified) (decision.PersonID, error) { return m.byNameAlone(index, s, waiting) })
	if err == nil && len(m.questions) > 0 {
		err = &QuestionError{m.questions}
	}
	return strangers, err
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
		s := unidentified{identifiers: identifiers{fold(name), fold(email), badges}, entry: e, record: &records[i]}
		if s.name == "" {
			return nil, e.At.Wrap(errNoName)
		}
		key := identity{s.name, s.email, cmp.Or(badges...)}
		if first := seen[key]; first != nil {
			return nil, e.At.Wrap(locale.Errorf("%q is also on line %d (keep one of the two, or give each an id, an e-mail address or a badge)", name, first.At.Line))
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

// byBadge takes a row with another address for another person, who has been handed the card.
func (m *merger) byBadge(s *unidentified) decision.PersonID {
	for _, badge := range s.badges {
		owner, ok := m.before.Person(m.before.Identify(badge).Person)
		if !ok || m.people().listed(formatID(owner.ID)) {
			continue
		}
		switch email := fold(owner.Email); {
		case email != "" && email == s.email:
			return owner.ID
		case email != "" && s.email != "" && m.doc.Tabular:
		case fold(owner.Name) == s.name:
			return owner.ID
		case m.doc.Tabular && alike(owner.Name, s.name):
			s.keepsName = true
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

// namesakesOf returns the unclaimed people of an entry's name or, if there are none,
// of a name like it. A namesake with another e-mail address is somebody else.
func (m *merger) namesakesOf(index *nameIndex, s *unidentified) []decision.PersonID {
	fits := func(email string) bool { return email == "" || s.email == "" || email == s.email }
	if ids := m.candidates(index.exact[s.name], fits); len(ids) > 0 {
		return ids
	}
	return m.candidates(m.namedAlike(index, s), fits)
}

// byNameAlone settles an entry that nothing else has matched. It returns zero if it has to ask.
func (m *merger) byNameAlone(index *nameIndex, s *unidentified, waiting map[decision.PersonID]int) (decision.PersonID, error) {
	// Pruning removes the card's last holder, so it can pass on.
	if m.doc.Tabular && !m.options.Prune {
		if id, asked := m.withOtherAddress(s); asked {
			return id, nil
		}
	}
	const several = "several people are named %q, and it is unclear whether this is person %d"
	switch ids := m.namesakesOf(index, s); {
	case len(ids) == 0:
		return m.withoutNamesake(index, s), nil
	case len(ids) == 1 && waiting[ids[0]] == 1:
		s.keepsName = !slices.Contains(index.exact[s.name], ids[0])
		return m.withOneNamesake(s, ids[0]), nil
	case m.doc.Tabular:
		return m.ask(s, ids, several, s.entry.text("name"), ids[0]), nil
	default:
		return 0, s.entry.At.Wrap(locale.Errorf(several+" (give the id)", s.entry.text("name"), ids[0]))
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
