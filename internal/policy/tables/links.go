package tables

import (
	"iter"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/locale"
	pf "github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

type linkColumn = column[pf.Link]

func linkOwner(l *pf.Link) *pf.Ref { return &l.Owner }
func linkItem(l *pf.Link) *pf.Ref  { return &l.Item }

// linkEnd is a column for one end of a link.
func linkEnd(names string, c codec[pf.Ref], end func(*pf.Link) *pf.Ref) linkColumn {
	return linkColumn{
		heading: heading{names: strings.Split(names, ",")},
		read: func(l *pf.Link, v value) error {
			read, err := c.read(v)
			if v.text != "" {
				*end(l) = read
			}
			return err
		},
		write: func(l *pf.Link) string { return c.write(*end(l)) },
	}
}

// linkEnds is the pair of columns that name one end: by id, or by name.
func linkEnds(id, name string, end func(*pf.Link) *pf.Ref) []linkColumn {
	return []linkColumn{linkEnd(name, byName(), end).unwritten(), linkEnd(id, byID(), end)}
}

// linkTable has a row for each item in one list of the records of a kind.
func linkTable(names, needs string, kind *schema.Kind, list string, owner, item []linkColumn) table {
	f := kind.Field(list)
	return layout[pf.Link]{
		names: names, needs: needs, admits: true, links: true, columns: slices.Concat(owner, item),
		start: func(l *pf.Link, c *cells) { l.At = c.at() },
		store: func(d *pf.Document, links []pf.Link) { d.Links[f] = links },
		from:  func(d *pf.Document) iter.Seq[pf.Link] { return linksOf(d.Lists[kind.Name], kind.Fields[0], f) },
		finish: func(links []pf.Link) ([]pf.Link, error) {
			if last := links[len(links)-1]; last.Owner == (pf.Ref{}) || last.Item == (pf.Ref{}) {
				return nil, locale.Errorf("a cell is empty (fill it in, or remove the row)")
			}
			return links, nil
		},
	}.table()
}

// linksOf yields a link for each item in one list of each entry.
func linksOf(entries []pf.Entry, id, list *schema.Field) iter.Seq[pf.Link] {
	return func(yield func(pf.Link) bool) {
		for i := range entries {
			var owner pf.Ref
			owner.ID, _ = entries[i].Get(id).(int64)
			owner.Name, _ = entries[i].Get(id).(string)
			for link := range itemsOf(&entries[i], list) {
				if link.Owner = owner; !yield(link) {
					return
				}
			}
		}
	}
}

func membershipTable() table {
	return linkTable("user_groups,memberships", "user_id|person,group_id|group", schema.People.Kind, "groups",
		linkEnds("user_id,person_id", "person", linkOwner), slices.Concat(linkEnds("group_id", "group", linkItem), linkDates(false)))
}

// badgeTable is only read: an export puts badges beside their owners.
func badgeTable() table {
	badge := func(v value) (pf.Ref, error) {
		text, err := v.badge()
		return pf.Ref{Name: text}, err
	}
	t := linkTable("badges,cards", "user_id|person,badge", schema.People.Kind, "badges",
		linkEnds("user_id,person_id", "person", linkOwner),
		[]linkColumn{formatColumn[pf.Link](), linkEnd(badgeHeadings, codec[pf.Ref]{read: badge}, linkItem).ofBadges()})
	t.rows = nil
	return t
}

func doorLinkTable() table {
	return linkTable("door_in_group", "door_id|door,dgroup_id|door_group", schema.Doors.Kind, "groups",
		linkEnds("door_id", "door", linkOwner), linkEnds("dgroup_id,door_group_id", "door_group", linkItem))
}

func keyLinkTable() table {
	return linkTable("key_in_group", "key_id,kgroup_id|key_group", schema.Keys.Kind, "groups",
		[]linkColumn{linkEnd("key_id,key", byName(), linkOwner)}, linkEnds("kgroup_id,key_group_id", "key_group", linkItem))
}
