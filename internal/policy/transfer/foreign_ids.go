package transfer

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// checkForeignIDs looks for ids that are another system's, by which a pupil would take
// over a teacher's rules, keys and login. A plain list of people most likely
// comes from such a system, so there one doubtful row is a fault.
func (m *merger) checkForeignIDs(entries []policyfile.Entry, records []any) error {
	if !m.doc.ImpliedGroups {
		m.noteRenames(entries, records)
		return nil
	}
	for i := range entries {
		e := personEntry{&entries[i]}
		stored, ok := m.before.Person(decision.PersonID(e.id()))
		if !ok {
			continue
		}
		other, err := m.someoneElse(e, stored)
		if err != nil {
			return err
		}
		if other != "" {
			return e.At.Wrap(locale.Errorf("id %d is %q here, but this row is about %q "+
				"(if the ids are another system's, remove their column; if it is the same person, put their present e-mail address or badge in the row)",
				stored.ID, stored.Name, other))
		}
	}
	return nil
}

// someoneElse returns the entry's name or e-mail address, if that contradicts the
// stored person and nothing but the id matches.
func (m *merger) someoneElse(e personEntry, stored decision.Person) (string, error) {
	name, email := e.text("name"), e.text("email")
	bothNamed, bothMailed := name != "" && stored.Name != "", email != "" && stored.Email != ""
	sameEmail := bothMailed && fold(email) == fold(stored.Email)
	if !bothNamed && !bothMailed || sameEmail || bothNamed && sameName(name, stored.Name) {
		return "", nil
	}
	badges, err := m.badges(e)
	if slices.ContainsFunc(badges, func(b decision.Badge) bool { return slices.Contains(stored.Badges, b) }) {
		return "", nil
	}
	return cmp.Or(name, email), err
}

// sameName allows for another order of words, as in "Lee, Ann".
func sameName(a, b string) bool {
	words := func(name string) []string {
		return slices.Sorted(strings.FieldsSeq(strings.ReplaceAll(fold(name), ",", " ")))
	}
	return a == b || slices.Equal(words(a), words(b))
}

// noteRenames warns when an id's name changes in every word.
func (m *merger) noteRenames(entries []policyfile.Entry, records []any) {
	var first string
	count := 0
	for i := range entries {
		e, stored := &entries[i], records[i].(*decision.Person)
		old := stored.Name
		name, named := e.Get(schema.People.Field("name")).(string)
		if !named || old == "" || old == name {
			continue
		}
		words := strings.Fields(fold(old))
		if slices.ContainsFunc(strings.Fields(fold(name)), func(word string) bool { return slices.Contains(words, word) }) {
			continue
		}
		if count++; count == 1 {
			first = m.options.Locale.T("%s:%d: person %d, %q, becomes %q", e.At.File, e.At.Line, stored.ID, old, name)
		}
	}
	if count > 1 {
		first = m.options.Locale.T("%s, and %d more get a wholly new name", first, count-1)
	}
	if count > 0 {
		m.plan.Notes = append(m.plan.Notes, m.options.Locale.T("%s (check that the ids are this site's)", first))
	}
}
