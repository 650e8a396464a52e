package tables

import (
	"errors"
	"slices"
)

// guessTable tells by its header what a sheet holds whose name does not say it: keys,
// doors or else people. It reports false if the header lacks what that table needs.
func (r *reading) guessTable(sheetFor func(table) sheet) (table, bool, error) {
	people := peopleTable(true)
	s := sheetFor(people)
	header, score, err := r.findHeader(&s, people)
	if err != nil && (score > 0 || errors.Is(err, ErrTooLarge)) {
		return people, false, err
	}
	isPeople := r.hasNeeds(people, header)
	for _, t := range []table{keyTable(), doorTable()} {
		other := sheetFor(t)
		// A fault is reported when the sheet is read.
		header, _, _ := r.findHeader(&other, t)
		own, foreign := r.headingsOnlyOf(t, people, header), r.headingsOnlyOf(people, t, header)
		// A list of people may have a category or a location too, but hardly these.
		telling := slices.ContainsFunc(own, func(heading string) bool {
			return wordList(" keyid cabinet slot doorid name ").has(normal(r.columnName(t, heading)))
		})
		switch {
		case !r.hasNeeds(t, header), len(own) == 0, isPeople && (!telling || len(foreign) >= len(own)):
		case !isPeople, len(own) > 1:
			return t, true, nil
		case r.columnName(t, own[0]) == "key_id":
			return t, false, other.errorf(header.line, "this could be a list of people or of keys (for keys, name the file or sheet keys; for people, leave out %q with --ignore)", own[0])
		}
	}
	return people, isPeople, nil
}

// columnName returns the first name of the column that a heading stands for, or "".
func (r *reading) columnName(t table, heading string) string {
	if field, ok := r.mapping[headingKey(heading)]; ok {
		heading = field
	}
	if b, ok := t.find(heading); ok {
		return t.headings[b.column].names[0]
	}
	return ""
}

func (r *reading) hasNeeds(t table, header row) bool {
	return !slices.ContainsFunc(t.needs, func(choice []string) bool {
		return !slices.ContainsFunc(header.cells, func(heading string) bool { return slices.Contains(choice, r.columnName(t, heading)) })
	})
}

// headingsOnlyOf returns the headings that t knows and other does not.
func (r *reading) headingsOnlyOf(t, other table, header row) []string {
	return slices.DeleteFunc(slices.Clone(header.cells), func(heading string) bool {
		return r.columnName(t, heading) == "" || r.columnName(other, heading) != ""
	})
}
