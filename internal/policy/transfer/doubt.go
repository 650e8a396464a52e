package transfer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
)

// doubtIDs looks for ids that are another system's, by which a pupil would take
// over a teacher's rules, keys and login. A plain list of people most likely
// comes from such a system, so there one doubtful row is a fault.
func (m *merger) doubtIDs(entries []policyfile.Person, records []*decision.Person) error {
	if !m.doc.ImpliedGroups {
		m.noteRenames(entries, records)
		return nil
	}
	for i := range entries {
		e := &entries[i]
		stored, ok := m.before.Person(records[i].ID)
		if !ok || e.ID == 0 {
			continue
		}
		other, err := someoneElse(e, stored)
		if err != nil {
			return err
		}
		if other != "" {
			return e.At.Wrap(fmt.Errorf("id %d is %q here, but this row is about %q "+
				"(if the ids are another system's, remove their column; if it is the same person, put their present e-mail address or badge in the row)",
				stored.ID, stored.Name, other))
		}
	}
	return nil
}

// someoneElse returns the entry's name or e-mail address, if that contradicts
// the stored person and nothing but the id speaks for them.
func someoneElse(e *policyfile.Person, stored decision.Person) (string, error) {
	var name, email string
	set(&name, e.Name)
	set(&email, e.Email)
	bothNamed, bothMailed := name != "" && stored.Name != "", email != "" && stored.Email != ""
	sameEmail := bothMailed && fold(email) == fold(stored.Email)
	if !bothNamed && !bothMailed || sameEmail || bothNamed && sameName(name, stored.Name) {
		return "", nil
	}
	badges, err := parseBadges(e)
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
func (m *merger) noteRenames(entries []policyfile.Person, records []*decision.Person) {
	var first string
	count := 0
	for i := range entries {
		e, old := &entries[i], records[i].Name
		if e.Name == nil || old == "" || old == *e.Name {
			continue
		}
		words := strings.Fields(fold(old))
		if slices.ContainsFunc(strings.Fields(fold(*e.Name)), func(word string) bool { return slices.Contains(words, word) }) {
			continue
		}
		if count++; count == 1 {
			first = fmt.Sprintf("%s:%d: person %d, %q, becomes %q", e.At.File, e.At.Line, records[i].ID, old, *e.Name)
		}
	}
	if count > 1 {
		first += fmt.Sprintf(", and %d more get a wholly new name", count-1)
	}
	if count > 0 {
		m.plan.Notes = append(m.plan.Notes, first+" (check that the ids are this site's)")
	}
}
