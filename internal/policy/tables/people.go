package tables

import (
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	pf "github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

const badgeHeadings = "badge,badges,badge number,badge no,badge id,card,cards,card number,card numbers,card no,card nr,card id,fob,rfid"

// peopleTable is also the plain list of people. Written alone, it names each
// person's groups, which otherwise have a table of their own.
func peopleTable(alone bool) table {
	f := schema.People.Field
	groups := list(f("groups"), "groups,group,group name,member of", value.groups, pf.Ref.String)
	groups.readOnly = !alone
	disabled := disables("disabled", value.disabled)
	disabled.readOnly = false
	lastName := namePart(f("name"), "last name,surname,family name")
	lastName.repeats = true
	return recordTable(schema.People.Kind, layout[pf.Entry]{
		names: "users,people,persons", needs: "name|last name|user_id|" + ExternalID + "|fallback name", admits: true,
		otherHeadings: otherPeopleHeadings(),
		columns: append([]entryColumn{
			columnOf(f("id"), "user_id,person_id,id"),
			rowColumn(ExternalID, value.keepExternalID).givingWay(),
			namePart(f("name"), "first name,given name,forename").givingWay(),
			lastName,
			fullName(columnOf(f("name"), "name,full name,person")).givingWay(),
			columnOf(f("email"), "email,email address,mail").givingWay(),
			columnOf(f("phone"), "phone,phone number,telephone").givingWay(),
			columnOf(f("staff_number"), "staff_number,staff no,employee number,personnel number").givingWay(),
			groups,
			formatColumn[pf.Entry](),
			rowColumn("facility code", func(v value) { v.cells.facility = digits(v.text) }),
			columnOf(f("badges"), "badges,"+badgeHeadings),
			disabled,
			disables("enabled,active", value.inactive),
			disables("status", value.status),
			columnOf(f("valid_from"), "valid_from,start date,first day"),
			columnOf(f("valid_until"), "valid_until,valid to,end date,last day,expires,expiry,expiry date,expiration date"),
		}, exportColumns()...),
	})
}

// rowColumn is a column that says something about its row, and sets no field.
func rowColumn(name string, read func(value)) entryColumn {
	return entryColumn{
		heading: heading{names: []string{name}, readOnly: true},
		read: func(_ *pf.Entry, v value) error {
			read(v)
			return nil
		},
	}
}

func (v value) keepExternalID() {
	if v.text != "" {
		v.cells.found.ExternalIDs[v.cells.line] = strings.Clone(digits(v.text))
	}
}

// disables is a column that can disable a person. Of several, one that does is enough.
func disables(names string, read func(value) (bool, error)) entryColumn {
	f := schema.People.Field("disabled")
	c := columnOf(f, names).unwritten()
	c.repeats = true
	c.read = func(p *pf.Entry, v value) error {
		disabled, err := read(v)
		p.Set(f, disabled || pf.Value[bool](p, f))
		return err
	}
	return c
}

// ends is a column that gives a person's last day. Of several, the earliest counts.
func ends(name string, read func(value) (decision.Date, error)) entryColumn {
	f := schema.People.Field("valid_until")
	c := columnOf(f, name).unwritten()
	c.read = func(p *pf.Entry, v value) error {
		last, err := read(v)
		if earlier := pf.Value[decision.Date](p, f); earlier.IsZero() || !last.IsZero() && last.Compare(earlier) < 0 {
			p.Set(f, last)
		}
		return err
	}
	return c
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

// fullName lets "Name" beside "Surname" be the first name, and beside "First name" the surname.
func fullName(c entryColumn) entryColumn {
	c.read = func(p *pf.Entry, v value) error {
		name := v.text
		switch parts := pf.Value[string](p, c.field); {
		case parts == "", containsWords(name, parts):
		case !v.cells.binds("first name"):
			name = trim(name + " " + parts)
		case !v.cells.binds("last name"):
			name = trim(parts + " " + name)
		case name == "":
			name = parts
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
		return false, locale.Errorf("the cell is empty (write yes or no)")
	}
	if enabled, err := v.boolean(); err == nil {
		return !enabled, nil
	}
	return v.statusOr(locale.Errorf("%q is neither yes nor no", v.text))
}

func (v value) disabled() (bool, error) {
	disabled, err := v.boolean()
	if err != nil {
		return v.statusOr(err)
	}
	return disabled, nil
}

// status reads whether a word such as "active" or "left" means disabled.
func (v value) status() (bool, error) {
	if v.text == "" {
		return false, locale.Errorf("the cell is empty (write active or inactive; if empty means active, map the column to disabled)")
	}
	return v.statusOr(locale.Errorf("%q is not a known status (write active or inactive, or leave the column out with --ignore)", v.text))
}

func (v value) statusOr(unknown error) (disabled bool, err error) {
	switch word := normal(v.text); {
	case activeWords.has(word):
		return false, nil
	case barredWords.has(word), goneWords.has(word):
		return true, nil
	}
	return false, unknown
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
