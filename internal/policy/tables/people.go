package tables

import (
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	pf "github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

const badgeHeadings = "badge,badges,badge number,badge no,badge id,card,cards,card number,card numbers,card no,card nr,card id,fob,rfid"

// peopleTable is also the plain list of people. Written alone, it names each
// person's groups, which otherwise have a table of their own.
func peopleTable(alone bool) table {
	name := func(p *pf.Person) **string { return &p.Name }
	groups := list("groups,group,group name,member of", byName(), func(p *pf.Person) *[]pf.Ref { return &p.Groups })
	groups.readOnly = !alone
	return layout[pf.Person]{
		names: "users,people,persons", needs: "name|last name|user_id", admits: true,
		into: func(d *pf.Document) *[]pf.Person { return &d.People },
		at:   func(p *pf.Person) *yamlfile.Position { return &p.At },
		columns: []column[pf.Person]{
			field("user_id,person_id,id", asID(), func(p *pf.Person) *int64 { return &p.ID }),
			namePart("first name,given name,forename"),
			namePart("last name,surname,family name"),
			fullName(optional("name,full name,person", asText(), name)),
			optional("email,email address,mail", asText(), func(p *pf.Person) **string { return &p.Email }),
			groups,
			formatColumn[pf.Person](),
			listRead("badges,"+badgeHeadings, value.badges, asText().write, func(p *pf.Person) *[]string { return &p.Badges }).ofBadges(),
			optional("disabled", asBool(), func(p *pf.Person) **bool { return &p.Disabled }),
			optional("enabled,active", codec[bool]{read: value.inactive}, func(p *pf.Person) **bool { return &p.Disabled }).unwritten(),
			optional("valid_from,start date,first day", asDate(), func(p *pf.Person) **decision.Date { return &p.ValidFrom }),
			optional("valid_until,valid to,end date,last day,expires,expiry,expiry date,expiration date", asDate(),
				func(p *pf.Person) **decision.Date { return &p.ValidUntil }),
			optional("key_limit", asNumber(), func(p *pf.Person) **int { return &p.KeyLimit }),
			optional("extra_time", asBool(), func(p *pf.Person) **bool { return &p.ExtraTime }),
			pinColumn("pin", func(p *pf.Person) **string { return &p.PIN }),
			pinColumn("duress_pin", func(p *pf.Person) **string { return &p.DuressPIN }),
		},
	}.table()
}

// namePart adds a word to the person's name.
func namePart(names string) column[pf.Person] {
	return column[pf.Person]{
		heading: heading{names: strings.Split(names, ","), readOnly: true},
		read: func(p *pf.Person, v value) error {
			if p.Name != nil {
				v.text = trim(*p.Name + " " + v.text)
			}
			p.Name = &v.text
			return nil
		},
	}
}

// fullName lets "Name" beside "Surname" be the first name.
func fullName(c column[pf.Person]) column[pf.Person] {
	c.read = func(p *pf.Person, v value) error {
		name := v.text
		if p.Name != nil && !containsWords(name, *p.Name) {
			name = trim(name + " " + *p.Name)
		}
		p.Name = &name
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

// pinColumn leaves a PIN alone when the cell is empty, since no export shows it.
func pinColumn(name string, at func(*pf.Person) **string) column[pf.Person] {
	pin := func(v value) (*string, error) { return new(digits(v.text)), nil }
	return field(name, codec[*string]{read: pin}, at).unwritten()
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

func linkOwner(l *pf.Link) *pf.Ref { return &l.Owner }
func linkItem(l *pf.Link) *pf.Ref  { return &l.Item }

func linkTable(l layout[pf.Link], owner, item []column[pf.Link]) table {
	l.columns, l.admits, l.links = slices.Concat(owner, item), true, true
	l.at = func(l *pf.Link) *yamlfile.Position { return &l.At }
	l.finish = func(_ *pf.Document, links *[]pf.Link) error {
		if last := (*links)[len(*links)-1]; last.Owner == (pf.Ref{}) || last.Item == (pf.Ref{}) {
			return errors.New("a cell is empty (fill it in, or remove the row)")
		}
		return nil
	}
	return l.table()
}

// linksOf yields a link for each group of each entry.
func linksOf[E any](entries []E, parts func(*E) (pf.Ref, []pf.Ref)) iter.Seq[pf.Link] {
	return func(yield func(pf.Link) bool) {
		for i := range entries {
			owner, groups := parts(&entries[i])
			for _, group := range groups {
				if !yield(pf.Link{Owner: owner, Item: group}) {
					return
				}
			}
		}
	}
}

func membershipTable() table {
	return linkTable(layout[pf.Link]{
		names: "user_groups,memberships", needs: "user_id|person,group_id|group",
		into: func(d *pf.Document) *[]pf.Link { return &d.PersonLinks },
		from: func(d *pf.Document) iter.Seq[pf.Link] {
			return linksOf(d.People, func(p *pf.Person) (pf.Ref, []pf.Ref) { return pf.Ref{ID: p.ID}, p.Groups })
		},
	}, reference("user_id,person_id", "person", linkOwner), reference("group_id", "group", linkItem))
}

// badgeTable is only read: an export puts badges beside their owners.
func badgeTable() table {
	badge := func(v value) (pf.Ref, error) {
		text, err := v.badge()
		return pf.Ref{Name: text}, err
	}
	t := linkTable(layout[pf.Link]{
		names: "badges,cards", needs: "user_id|person,badge",
		into: func(d *pf.Document) *[]pf.Link { return &d.BadgeLinks },
	}, reference("user_id,person_id", "person", linkOwner), []column[pf.Link]{
		formatColumn[pf.Link](), field(badgeHeadings, codec[pf.Ref]{read: badge}, linkItem).ofBadges(),
	})
	t.rows = nil
	return t
}

func doorLinkTable() table {
	return linkTable(layout[pf.Link]{
		names: "door_in_group", needs: "door_id|door,dgroup_id|door_group",
		into: func(d *pf.Document) *[]pf.Link { return &d.DoorLinks },
		from: func(d *pf.Document) iter.Seq[pf.Link] {
			return linksOf(d.Doors, func(d *pf.Door) (pf.Ref, []pf.Ref) { return pf.Ref{ID: d.ID}, d.Groups })
		},
	}, reference("door_id", "door", linkOwner), reference("dgroup_id,door_group_id", "door_group", linkItem))
}

func keyLinkTable() table {
	return linkTable(layout[pf.Link]{
		names: "key_in_group", needs: "key_id,kgroup_id|key_group",
		into: func(d *pf.Document) *[]pf.Link { return &d.KeyLinks },
		from: func(d *pf.Document) iter.Seq[pf.Link] {
			return linksOf(d.Keys, func(k *pf.Key) (pf.Ref, []pf.Ref) { return pf.Ref{Name: k.ID}, k.Groups })
		},
	}, []column[pf.Link]{field("key_id,key", byName(), linkOwner)}, reference("kgroup_id,key_group_id", "key_group", linkItem))
}
