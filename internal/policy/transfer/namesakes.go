package transfer

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/search"
)

// The functions here keep a row of another system's list from being taken for the
// wrong person, and from missing the right one by a spelling.

// nameWords returns a name's words in each plain spelling. "Lee, Ann" is Ann Lee.
func nameWords(name string) (spellings [2][]string) {
	if last, first, ok := strings.Cut(name, ","); ok {
		name = first + " " + last
	}
	for i, text := range search.Spellings(name) {
		spellings[i] = strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(",.-", r) })
	}
	return spellings
}

// looseKeys returns keys of which two names share one if they differ only in
// accents, punctuation and the order of their words.
func looseKeys(name string) []string {
	var keys []string
	for _, words := range nameWords(name) {
		slices.Sort(words)
		keys = append(keys, strings.Join(words, " "))
	}
	return slices.Compact(keys)
}

func alike(a, b string) bool {
	keys := looseKeys(a)
	return slices.ContainsFunc(looseKeys(b), func(key string) bool { return slices.Contains(keys, key) })
}

func sameFirstName(a, b string) bool {
	x, y := nameWords(a), nameWords(b)
	return slices.ContainsFunc(x[:], func(words []string) bool {
		return slices.ContainsFunc(y[:], func(other []string) bool { return len(words) > 0 && len(other) > 0 && words[0] == other[0] })
	})
}

// nameIndex finds the stored people whom no id has claimed.
type nameIndex struct {
	exact map[string][]decision.PersonID
	// loose and byEmail are built when a row first needs them.
	loose, byEmail map[string][]decision.PersonID
}

func (m *merger) indexLoosely(index *nameIndex) {
	if index.loose != nil {
		return
	}
	index.loose, index.byEmail = map[string][]decision.PersonID{}, map[string][]decision.PersonID{}
	for _, record := range m.people().unlisted() {
		person := record.(*decision.Person)
		for _, key := range looseKeys(person.Name) {
			index.loose[key] = append(index.loose[key], person.ID)
		}
		if email := fold(person.Email); email != "" {
			index.byEmail[email] = append(index.byEmail[email], person.ID)
		}
	}
}

// namedAlike returns the people whose name is a row's but for its spelling.
func (m *merger) namedAlike(index *nameIndex, s *unidentified) (ids []decision.PersonID) {
	if !m.doc.Tabular || len(index.exact) == 0 {
		return nil
	}
	m.indexLoosely(index)
	for _, key := range looseKeys(s.name) {
		ids = append(ids, index.loose[key]...)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// withOtherAddress asks about a row that has a person's name and badge, and another
// address. It reports false for any other row.
func (m *merger) withOtherAddress(s *unidentified) (decision.PersonID, bool) {
	for _, badge := range s.badges {
		owner, ok := m.before.Person(m.before.Identify(badge).Person)
		if ok && !m.people().listed(formatID(owner.ID)) && alike(owner.Name, s.name) {
			return m.ask(s, []decision.PersonID{owner.ID}, "%q has the name and the badge of person %d, but another e-mail address", s.entry.text("name"), owner.ID), true
		}
	}
	return 0, false
}

// withoutNamesake takes a row for a new person, unless it has the address of somebody
// whom it seems to rename, or whose access it may be meant to end. Families share addresses.
func (m *merger) withoutNamesake(index *nameIndex, s *unidentified) decision.PersonID {
	f := schema.People.Field
	disabled := policyfile.Value[bool](s.entry.Entry, f("disabled"))
	if m.doc.Tabular && s.email != "" && len(index.exact) > 0 {
		m.indexLoosely(index)
		ends := disabled || !policyfile.Value[decision.Date](s.entry.Entry, f("valid_until")).IsZero()
		ids := slices.DeleteFunc(slices.Clone(index.byEmail[s.email]), func(id decision.PersonID) bool {
			person, _ := m.before.Person(id)
			return m.people().listed(formatID(id)) || !ends && !sameFirstName(person.Name, s.name)
		})
		if len(ids) > 0 {
			person, _ := m.before.Person(ids[0])
			return m.ask(s, ids, "%q has the e-mail address of %q", s.entry.text("name"), person.Name)
		}
	}
	s.newAndDisabled = disabled && m.doc.Tabular && len(index.exact) > 0
	return decision.PersonID(m.freshID(m.people()))
}

// withOneNamesake takes a row for the only person of its name, unless that would
// hand over something that a namesake must not get.
func (m *merger) withOneNamesake(s *unidentified, id decision.PersonID) decision.PersonID {
	stored, _ := m.before.Person(id)
	if risk := m.riskOf(s, stored); m.doc.Tabular && risk != "" {
		return m.ask(s, []decision.PersonID{id}, "%q matches person %d by name alone, and %s", s.entry.text("name"), id, locale.Marked(risk))
	}
	s.byNameAlone = true
	return id
}

// riskOf completes a sentence on why a name alone is not enough, or returns "".
func (m *merger) riskOf(s *unidentified, stored decision.Person) string {
	f, e := schema.People.Field, s.entry
	replacesPIN := func(field string, hash decision.PINHash) bool {
		return hash != "" && e.text(field) != "" && !hash.Matches(e.text(field))
	}
	disabled, saysDisabled := e.Get(f("disabled")).(bool)
	until, saysUntil := e.Get(f("valid_until")).(decision.Date)
	extends := saysUntil && !stored.ValidUntil.IsZero() && (until.IsZero() || until.Compare(stored.ValidUntil) > 0)
	switch {
	case len(stored.Badges) > 0 && e.Get(f("badges")) != nil && !m.addsBadges:
		// With one of the stored badges, the row would have matched by that.
		return locale.Mark("would replace their badge")
	case replacesPIN("pin", stored.PIN), replacesPIN("duress_pin", stored.DuressPIN):
		return locale.Mark("would replace their PIN")
	case stored.Disabled && saysDisabled && !disabled:
		return locale.Mark("would enable them again")
	case len(s.badges) > 0 && (stored.Disabled || extends):
		return locale.Mark("would give a badge to somebody who may have left")
	case fold(stored.Name) != s.name && !sameFirstName(stored.Name, s.name):
		return locale.Mark("has its words in another order")
	}
	return ""
}

// settleMatches follows the merging of people's fields. It keeps what a row that was
// matched loosely does not speak for, and names what a name alone has decided.
func (m *merger) settleMatches(matches []unidentified) {
	var given, disabled []string
	for i := range matches {
		s := &matches[i]
		person := (*s.record).(*decision.Person)
		stored, existed := m.before.Person(person.ID)
		if s.newAndDisabled {
			disabled = append(disabled, fmt.Sprintf("%q", person.Name))
		}
		if !existed {
			continue
		}
		if s.keepsName {
			person.Name = stored.Name
		}
		if m.addsBadges {
			person.Badges = slices.Concat(stored.Badges, slices.DeleteFunc(person.Badges, func(b decision.Badge) bool { return slices.Contains(stored.Badges, b) }))
		}
		if s.byNameAlone && m.doc.Tabular && (len(person.Badges) > len(stored.Badges) || person.PIN != stored.PIN) {
			given = append(given, fmt.Sprintf("%q", person.Name))
		}
	}
	if len(given) > 0 {
		m.plan.Notes = append(m.plan.Notes, m.options.Locale.T("matched by name alone, and given a badge or PIN: %s", strings.Join(given, ", ")))
	}
	if len(disabled) > 0 {
		m.plan.Notes = append(m.plan.Notes, m.options.Locale.T("matched with nobody, and added as disabled: %s", strings.Join(disabled, ", ")))
	}
}
