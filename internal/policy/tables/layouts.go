package tables

import (
	"cmp"
	"iter"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	pf "github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// allTables returns every table, in the order of an export. A table lists only the
// columns whose headings or places are its own: package schema gives the others,
// and the whole table of a kind that has none here.
func allTables() []table {
	all := []table{
		peopleTable(false),
		groupTable(schema.Groups.Kind, "group_id"), membershipTable(), badgeTable(),
		doorTable(), groupTable(schema.DoorGroups.Kind, "dgroup_id,door_group_id"), doorLinkTable(),
		keyTable(), groupTable(schema.KeyGroups.Kind, "kgroup_id,key_group_id"), keyLinkTable(),
		permissionTable(decision.Allow, func(d *pf.Document, rules []pf.Entry) { d.DoorAllows = rules }),
		permissionTable(decision.Deny, func(d *pf.Document, rules []pf.Entry) { d.DoorDenies = rules }),
		ruleTable(), namedTable(schema.Schedules.Kind), conflictTable(), reservationTable(), blockTable(), lockdownTable(), siteTable(),
		namedTable(schema.Calendars.Kind), namedTable(schema.Qualifications.Kind), heldQualificationTable(), timedMembershipTable(),
		namedTable(schema.Cabinets.Kind),
	}
	for _, kind := range schema.All() {
		if !kind.Secret && !slices.ContainsFunc(all, func(t table) bool { return t.kind == kind }) {
			all = append(all, recordTable(kind, layout[pf.Entry]{admits: true}))
		}
	}
	return all
}

// recordTable completes the layout of a kind's table from its descriptor.
func recordTable(kind *schema.Kind, l layout[pf.Entry]) table {
	for _, f := range kind.Fields {
		if !slices.ContainsFunc(l.columns, func(c entryColumn) bool { return c.field == f }) {
			l.columns = append(l.columns, defaultColumns(f)...)
		}
	}
	l.names, l.start = cmp.Or(l.names, kind.List), startEntry
	if l.store == nil {
		l.store = func(d *pf.Document, entries []pf.Entry) { d.Lists[kind.Name] = entries }
	}
	if l.from == nil {
		l.from = func(d *pf.Document) iter.Seq[pf.Entry] { return slices.Values(d.Lists[kind.Name]) }
	}
	t := l.table()
	t.kind = kind
	return t
}

func startEntry(e *pf.Entry, c *cells) {
	e.At = c.at()
	e.Grow(len(c.bound))
}

func groupTable(kind *schema.Kind, id string) table {
	f := kind.Field
	return recordTable(kind, layout[pf.Entry]{needs: "name", columns: []entryColumn{
		columnOf(f("id"), id+",id"),
		columnOf(f("name"), "name"),
		single(f("parent"), "parent_id", byID()),
		columnOf(f("parent"), "parent").unwritten(),
	}})
}

func doorTable() table {
	f := schema.Doors.Field
	return recordTable(schema.Doors.Kind, layout[pf.Entry]{needs: "name|door_id", columns: []entryColumn{
		columnOf(f("id"), "door_id,id"),
		columnOf(f("name"), "name,door"),
		columnOf(f("groups"), "groups,group,door_groups").unwritten(),
	}})
}

func keyTable() table {
	f := schema.Keys.Field
	return recordTable(schema.Keys.Kind, layout[pf.Entry]{needs: "key_id", otherHeadings: otherKeyHeadings(), columns: []entryColumn{
		columnOf(f("id"), "key_id,id,key").givingWay(),
		columnOf(f("label"), "label").givingWay(),
		columnOf(f("groups"), "groups,group,key_groups").unwritten(),
		// The empty cells of an earlier export must not put keys back in service.
		ifFilled(columnOf(f("out_of_service"), "out_of_service")),
	}})
}

// plainEffect returns the effect of a rule that a table of permissions can hold,
// which says nothing but a group and a door group. For any other it is empty.
func plainEffect(rule pf.Entry) string {
	for _, f := range schema.Rules.Fields {
		if rule.Get(f) != nil && !slices.Contains([]string{"id", "effect", "group", "door_group"}, f.Name) {
			return ""
		}
	}
	return pf.Value[string](&rule, schema.Rules.Field("effect"))
}

// rulesWith yields the rules with one [plainEffect].
func rulesWith(effect decision.Effect) func(*pf.Document) iter.Seq[pf.Entry] {
	return func(d *pf.Document) iter.Seq[pf.Entry] {
		rules := slices.Clone(d.Lists[decision.KindRule])
		return slices.Values(slices.DeleteFunc(rules, func(r pf.Entry) bool { return plainEffect(r) != string(effect) }))
	}
}

func plainRuleColumns() []entryColumn {
	f := schema.Rules.Field
	return slices.Concat(reference(f("group"), "group_id", "group"), reference(f("door_group"), "dgroup_id,door_group_id", "door_group"))
}

func permissionTable(effect decision.Effect, store func(*pf.Document, []pf.Entry)) table {
	f := schema.Rules.Field
	// A schedule is read here too: ignoring it would open doors at all hours.
	hours := defaultColumns(f("schedule"))
	return layout[pf.Entry]{
		names: string(effect) + "_permissions", needs: "group_id|group,dgroup_id|door_group", admits: effect == decision.Allow,
		columns: append(plainRuleColumns(), columnOf(f("id"), "rule_id"), hours[0], hours[1].unwritten()),
		store:   store, from: rulesWith(effect),
		start: func(e *pf.Entry, c *cells) {
			startEntry(e, c)
			e.Set(f("effect"), string(effect))
		},
	}.table()
}

func ruleTable() table {
	f := schema.Rules.Field
	return recordTable(schema.Rules.Kind, layout[pf.Entry]{needs: "effect", admits: true, from: rulesWith(""), columns: slices.Concat(
		[]entryColumn{columnOf(f("id"), "rule_id"), columnOf(f("effect"), "effect")},
		plainRuleColumns(),
		reference(f("person"), "user_id,person_id", "person"),
		reference(f("key_group"), "kgroup_id,key_group_id", "key_group"),
		defaultColumns(f("schedule")),
		defaultColumns(f("door")),
		[]entryColumn{columnOf(f("key"), "key_id,key"), columnOf(f("valid_from"), startHeadings), columnOf(f("valid_until"), endHeadings)},
	)})
}

// conflictTable has a row for each key of a conflict, since a key's id may hold
// any separator.
func conflictTable() table {
	f := schema.KeyConflicts.Field
	key := single(f("keys"), "key_id,key", codec[[]pf.Ref]{
		read:  func(v value) ([]pf.Ref, error) { return []pf.Ref{{Name: v.text}}, nil },
		write: func(keys []pf.Ref) string { return keys[0].Name },
	})
	return recordTable(schema.KeyConflicts.Kind, layout[pf.Entry]{
		needs:   "conflict_id|name,key_id",
		columns: []entryColumn{columnOf(f("id"), "conflict_id,id"), columnOf(f("name"), "name"), ifFilled(key)},
		from: func(d *pf.Document) iter.Seq[pf.Entry] {
			var rows []pf.Entry
			for _, conflict := range d.Lists[decision.KindKeyConflict] {
				for _, key := range pf.Value[[]pf.Ref](&conflict, f("keys")) {
					row := conflict
					row.Grow(0) // which gives it values of its own
					row.Set(f("keys"), []pf.Ref{key})
					rows = append(rows, row)
				}
			}
			return slices.Values(rows)
		},
		finish: joinConflict,
	})
}

// joinConflict folds the last row into the one above if both are of one conflict.
func joinConflict(conflicts []pf.Entry) ([]pf.Entry, error) {
	n, f := len(conflicts), schema.KeyConflicts.Field
	if n < 2 {
		return conflicts, nil
	}
	above, last := &conflicts[n-2], &conflicts[n-1]
	id, name := pf.Value[int64](last, f("id")), last.Get(f("name"))
	if id != pf.Value[int64](above, f("id")) || id == 0 && (name == nil || name != above.Get(f("name"))) {
		return conflicts, nil
	}
	if keys := pf.Value[[]pf.Ref](last, f("keys")); keys != nil {
		above.Set(f("keys"), append(pf.Value[[]pf.Ref](above, f("keys")), keys...))
	}
	return conflicts[:n-1], nil
}

func reservationTable() table {
	f := schema.Reservations.Field
	return recordTable(schema.Reservations.Kind, layout[pf.Entry]{
		needs: "key_id,user_id|person,from,until",
		columns: append(reference(f("person"), "user_id,person_id", "person"),
			columnOf(f("key"), "key_id,key"), columnOf(f("from"), "from"), columnOf(f("until"), "until"), columnOf(f("id"), "reservation_id,id")),
	})
}

func blockTable() table {
	return recordTable(schema.Blocks.Kind, layout[pf.Entry]{
		names: "blocks,blocked_badges", needs: "badge",
		columns: []entryColumn{formatColumn[pf.Entry](), columnOf(schema.Blocks.Field("badge"), badgeHeadings)},
	})
}

func lockdownTable() table {
	f := schema.Lockdowns.Field
	return recordTable(schema.Lockdowns.Kind, layout[pf.Entry]{needs: "dgroup_id|door_group", columns: slices.Concat(
		reference(f("door_group"), "dgroup_id,door_group_id", "door_group"),
		references(f("exempt"), "exempt_group_ids", "exempt"),
	)})
}

func siteTable() table {
	f := schema.Site.Field
	var columns []entryColumn
	for _, name := range []string{"timezone", "resolution", "key_limit", "overdue_blocks"} {
		columns = append(columns, columnOf(f(name), name))
	}
	return recordTable(schema.Site.Kind, layout[pf.Entry]{
		names:   "site,settings",
		columns: append(columns, references(f("lockdown_exempt"), "lockdown_exempt_group_ids", "lockdown_exempt")...),
		from:    func(d *pf.Document) iter.Seq[pf.Entry] { return slices.Values([]pf.Entry{d.Site}) },
		store: func(d *pf.Document, rows []pf.Entry) {
			if len(rows) > 0 {
				d.Site = rows[0]
			}
		},
		finish: func(rows []pf.Entry) ([]pf.Entry, error) {
			if len(rows) > 1 {
				return nil, locale.Errorf("the settings take one row (remove this one)")
			}
			return rows, nil
		},
	})
}
