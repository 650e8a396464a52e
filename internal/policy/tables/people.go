package tables

import (
	"errors"
	"slices"
	"strings"

	pf "github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

const badgeHeadings = "badge,badges,badge number,badge no,badge id,card,cards,card number,card numbers,card no,card nr,card id,fob,rfid"

// peopleTable is also the plain list of people. Written alone, it names each
// person's groups, which otherwise have a table of their own.
func peopleTable(alone bool) table {
	f := schema.People.Field
	groups := columnOf(f("groups"), "groups,group,group name,member of")
	groups.readOnly = !alone
	return recordTable(schema.People.Kind, layout[pf.Entry]{
		names: "users,people,persons", needs: "name|last name|user_id", admits: true,
		columns: []entryColumn{
			columnOf(f("id"), "user_id,person_id,id"),
			namePart(f("name"), "first name,given name,forename"),
			namePart(f("name"), "last name,surname,family name"),
			fullName(columnOf(f("name"), "name,full name,person")),
			columnOf(f("email"), "email,email address,mail"),
			columnOf(f("phone"), "phone,phone number,telephone"),
			columnOf(f("staff_number"), "staff_number,staff no,employee number,personnel number"),
			groups,
			formatColumn[pf.Entry](),
			columnOf(f("badges"), "badges,"+badgeHeadings),
			columnOf(f("disabled"), "disabled"),
			single(f("disabled"), "enabled,active", codec[bool]{read: value.inactive}).unwritten(),
			columnOf(f("valid_from"), "valid_from,start date,first day"),
			columnOf(f("valid_until"), "valid_until,valid to,end date,last day,expires,expiry,expiry date,expiration date"),
		},
	})
}

// namePart adds a word to the person's name.
func namePart(name *schema.Field, names string) entryColumn {
	c := columnOf(name, names).unwritten()
	c.read = func(p *pf.Entry, v value) error {
		p.Set(name, trim(pf.Value[string](p, name)+" "+v.text))
		return nil
	}
	return c
}

// fullName lets "Name" beside "Surname" be the first name.
func fullName(c entryColumn) entryColumn {
	c.read = func(p *pf.Entry, v value) error {
		name := v.text
		if parts := pf.Value[string](p, c.field); parts != "" && !containsWords(name, parts) {
			name = trim(name + " " + parts)
		}
		p.Set(c.field, name)
		return nil
	}
	return c
}

func containsWords(text, words string) bool {
	have := strings.Fields(strings.ReplaceAll(text, ",", " "))
	slices.Sort(have)
	for word := range strings.FieldsSeq(words) {
		if _, found := slices.BinarySearch(have, word); !found {
			return false
		}
	}
	return true
}

// inactive reads a column "enabled", in which an empty cell could mean either.
func (v value) inactive() (bool, error) {
	if v.text == "" {
		return false, errors.New("the cell is empty (write yes or no)")
	}
	enabled, err := v.boolean()
	return !enabled, err
}

// formatColumn gives the format of the row's bare card numbers, so it must come
// before them in its table.
func formatColumn[E any]() column[E] {
	return column[E]{
		heading: heading{names: []string{"format", "badge format", "card format", "card type"}, readOnly: true},
		read: func(_ *E, v value) error {
			if v.text != "" {
				v.cells.badgeFormat = v.text
			}
			return CheckBadgeFormat(v.text)
		},
	}
}
