package tables

import (
	"errors"
	"iter"
	"slices"
	"strconv"
	"time"

	"github.com/keyward-project/keyward/decision"
	pf "github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// schema returns every table, in the order of an export.
func schema() []table {
	return []table{
		peopleTable(false),
		groupTable("groups", "group_id", func(d *pf.Document) *[]pf.Group { return &d.Groups }),
		membershipTable(), badgeTable(),
		doorTable(),
		groupTable("door_groups", "dgroup_id,door_group_id", func(d *pf.Document) *[]pf.Group { return &d.DoorGroups }),
		doorLinkTable(),
		keyTable(),
		groupTable("key_groups", "kgroup_id,key_group_id", func(d *pf.Document) *[]pf.Group { return &d.KeyGroups }),
		keyLinkTable(),
		permissionTable(decision.Allow, func(d *pf.Document) *[]pf.Rule { return &d.DoorAllows }),
		permissionTable(decision.Deny, func(d *pf.Document) *[]pf.Rule { return &d.DoorDenies }),
		ruleTable(), scheduleTable(), conflictTable(), reservationTable(), blockTable(), lockdownTable(), siteTable(),
	}
}

func asText() codec[string] { return codec[string]{value.plain, func(s string) string { return s }} }
func asNumber() codec[int]  { return codec[int]{value.number, formatNumber[int]} }
func asID() codec[int64]    { return codec[int64]{value.id, formatNumber[int64]} }
func asBool() codec[bool]   { return codec[bool]{value.boolean, strconv.FormatBool} }
func byName() codec[pf.Ref] { return codec[pf.Ref]{value.nameRef, pf.Ref.String} }

func byID() codec[pf.Ref] {
	return codec[pf.Ref]{value.idRef, func(r pf.Ref) string { return formatNumber(r.ID) }}
}
func asDate() codec[decision.Date] { return codec[decision.Date]{value.date, decision.Date.String} }
func asInstant() codec[pf.Instant] { return codec[pf.Instant]{value.instant, pf.Instant.String} }

func groupTable(name, id string, into func(*pf.Document) *[]pf.Group) table {
	parent := func(g *pf.Group) **pf.Ref { return &g.Parent }
	return layout[pf.Group]{
		names: name, needs: "name", into: into,
		at: func(g *pf.Group) *yamlfile.Position { return &g.At },
		columns: []column[pf.Group]{
			field(id+",id", asID(), func(g *pf.Group) *int64 { return &g.ID }),
			optional("name", asText(), func(g *pf.Group) **string { return &g.Name }),
			optional("parent_id", byID(), parent),
			optional("parent", byName(), parent).unwritten(),
		},
	}.table()
}

func doorTable() table {
	return layout[pf.Door]{
		names: "doors", needs: "name|door_id",
		into: func(d *pf.Document) *[]pf.Door { return &d.Doors },
		at:   func(d *pf.Door) *yamlfile.Position { return &d.At },
		columns: []column[pf.Door]{
			field("door_id,id", asID(), func(d *pf.Door) *int64 { return &d.ID }),
			optional("name,door", asText(), func(d *pf.Door) **string { return &d.Name }),
			optional("location", asText(), func(d *pf.Door) **string { return &d.Location }),
			list("groups,group,door_groups", byName(), func(d *pf.Door) *[]pf.Ref { return &d.Groups }).unwritten(),
		},
	}.table()
}

func keyTable() table {
	return layout[pf.Key]{
		names: "keys", needs: "key_id",
		into: func(d *pf.Document) *[]pf.Key { return &d.Keys },
		at:   func(k *pf.Key) *yamlfile.Position { return &k.At },
		columns: []column[pf.Key]{
			field("key_id,id,key", asText(), func(k *pf.Key) *string { return &k.ID }),
			optional("label", asText(), func(k *pf.Key) **string { return &k.Label }),
			optional("category", asText(), func(k *pf.Key) **string { return &k.Category }),
			optional("cabinet", asText(), func(k *pf.Key) **string { return &k.Cabinet }),
			optional("slot", asNumber(), func(k *pf.Key) **int { return &k.Slot }),
			optional("tag", codec[string]{value.tag, asText().write}, func(k *pf.Key) **string { return &k.Tag }),
			optional("due_after", codec[time.Duration]{value.duration, time.Duration.String}, func(k *pf.Key) **time.Duration { return &k.DueAfter }),
			optional("due_at", codec[string]{value.timeOfDay, asText().write}, func(k *pf.Key) **string { return &k.DueAt }),
			optional("people_needed", asNumber(), func(k *pf.Key) **int { return &k.PeopleNeeded }),
			list("groups,group,key_groups", byName(), func(k *pf.Key) *[]pf.Ref { return &k.Groups }).unwritten(),
		},
	}.table()
}

// isPlain reports whether a table of permissions can hold the rule.
func isPlain(r pf.Rule) bool { return r.Group.ID != 0 && r.DoorGroup.ID != 0 && r.Schedule.ID == 0 }

func rulesThat(keep func(pf.Rule) bool) func(*pf.Document) iter.Seq[pf.Rule] {
	return func(d *pf.Document) iter.Seq[pf.Rule] {
		return slices.Values(slices.DeleteFunc(slices.Clone(d.Rules), func(r pf.Rule) bool { return !keep(r) }))
	}
}

// reference is the pair of columns that name a record: by id, or by name.
func reference[E any](id, name string, at func(*E) *pf.Ref) []column[E] {
	return []column[E]{field(name, byName(), at).unwritten(), field(id, byID(), at)}
}

func ruleAt(r *pf.Rule) *yamlfile.Position { return &r.At }

func plainRuleColumns() []column[pf.Rule] {
	return slices.Concat(
		reference("group_id", "group", func(r *pf.Rule) *pf.Ref { return &r.Group }),
		reference("dgroup_id,door_group_id", "door_group", func(r *pf.Rule) *pf.Ref { return &r.DoorGroup }),
	)
}

func ruleIDColumn() column[pf.Rule] {
	return field("rule_id", asID(), func(r *pf.Rule) *int64 { return &r.ID })
}

func scheduleColumns() []column[pf.Rule] {
	return reference("schedule_id", "schedule", func(r *pf.Rule) *pf.Ref { return &r.Schedule })
}

func permissionTable(effect decision.Effect, into func(*pf.Document) *[]pf.Rule) table {
	// A schedule is read here too: ignoring it would open doors at all hours.
	hours := scheduleColumns()
	return layout[pf.Rule]{
		names: string(effect) + "_permissions", needs: "group_id|group,dgroup_id|door_group", admits: effect == decision.Allow, into: into, at: ruleAt,
		columns: append(plainRuleColumns(), ruleIDColumn(), hours[0], hours[1].unwritten()),
		from:    rulesThat(func(r pf.Rule) bool { return isPlain(r) && r.Effect == string(effect) }),
		finish: func(_ *pf.Document, rules *[]pf.Rule) error {
			(*rules)[len(*rules)-1].Effect = string(effect)
			return nil
		},
	}.table()
}

func ruleTable() table {
	return layout[pf.Rule]{
		names: "rules", needs: "effect", admits: true, at: ruleAt,
		into: func(d *pf.Document) *[]pf.Rule { return &d.Rules },
		from: rulesThat(func(r pf.Rule) bool { return !isPlain(r) }),
		columns: slices.Concat(
			[]column[pf.Rule]{ruleIDColumn(), field("effect", asText(), func(r *pf.Rule) *string { return &r.Effect })},
			plainRuleColumns(),
			reference("user_id,person_id", "person", func(r *pf.Rule) *pf.Ref { return &r.Person }),
			reference("kgroup_id,key_group_id", "key_group", func(r *pf.Rule) *pf.Ref { return &r.KeyGroup }),
			scheduleColumns(),
		),
	}.table()
}

func scheduleTable() table {
	return layout[pf.Schedule]{
		names: "schedules", needs: "name",
		into: func(d *pf.Document) *[]pf.Schedule { return &d.Schedules },
		at:   func(s *pf.Schedule) *yamlfile.Position { return &s.At },
		columns: []column[pf.Schedule]{
			field("schedule_id,id", asID(), func(s *pf.Schedule) *int64 { return &s.ID }),
			optional("name", asText(), func(s *pf.Schedule) **string { return &s.Name }),
			list("weekly", codec[pf.Period]{value.period, formatPeriod}, func(s *pf.Schedule) *[]pf.Period { return &s.Weekly }),
			list("except", asDate(), func(s *pf.Schedule) *[]decision.Date { return &s.Except }),
		},
	}.table()
}

// conflictTable has a row for each key of a conflict, since a key's id may hold
// any separator.
func conflictTable() table {
	key := field("key_id,key", codec[[]string]{
		read:  func(v value) ([]string, error) { return []string{v.text}, nil },
		write: func(keys []string) string { return keys[0] },
	}, func(c *pf.KeyConflict) *[]string { return &c.Keys })
	return layout[pf.KeyConflict]{
		names: "key_conflicts", needs: "conflict_id|name,key_id",
		into: func(d *pf.Document) *[]pf.KeyConflict { return &d.KeyConflicts },
		at:   func(c *pf.KeyConflict) *yamlfile.Position { return &c.At },
		columns: []column[pf.KeyConflict]{
			field("conflict_id,id", asID(), func(c *pf.KeyConflict) *int64 { return &c.ID }),
			optional("name", asText(), func(c *pf.KeyConflict) **string { return &c.Name }),
			key,
		},
		from: func(d *pf.Document) iter.Seq[pf.KeyConflict] {
			var rows []pf.KeyConflict
			for _, c := range d.KeyConflicts {
				for _, key := range c.Keys {
					rows = append(rows, pf.KeyConflict{Named: c.Named, Keys: []string{key}})
				}
			}
			return slices.Values(rows)
		},
		finish: joinConflict,
	}.table()
}

// joinConflict folds the last row into the one above if both are of one conflict.
func joinConflict(_ *pf.Document, conflicts *[]pf.KeyConflict) error {
	if n := len(*conflicts); n > 1 {
		above, last := &(*conflicts)[n-2], (*conflicts)[n-1]
		if above.ID == last.ID && (last.ID != 0 || last.Name != nil && *above.Name == *last.Name) {
			above.Keys, *conflicts = append(above.Keys, last.Keys...), (*conflicts)[:n-1]
		}
	}
	return nil
}

func reservationTable() table {
	return layout[pf.Reservation]{
		names: "reservations", needs: "key_id,user_id|person,from,until",
		into: func(d *pf.Document) *[]pf.Reservation { return &d.Reservations },
		at:   func(r *pf.Reservation) *yamlfile.Position { return &r.At },
		columns: append(reference("user_id,person_id", "person", func(r *pf.Reservation) *pf.Ref { return &r.Person }),
			field("key_id,key", asText(), func(r *pf.Reservation) *string { return &r.Key }),
			field("from", asInstant(), func(r *pf.Reservation) *pf.Instant { return &r.From }),
			field("until", asInstant(), func(r *pf.Reservation) *pf.Instant { return &r.Until }),
			field("reservation_id,id", asID(), func(r *pf.Reservation) *int64 { return &r.ID }),
		),
	}.table()
}

func blockTable() table {
	return layout[pf.Block]{
		names: "blocks,blocked_badges", needs: "badge",
		into: func(d *pf.Document) *[]pf.Block { return &d.Blocks },
		at:   func(b *pf.Block) *yamlfile.Position { return &b.At },
		columns: []column[pf.Block]{
			formatColumn[pf.Block](),
			field(badgeHeadings, codec[string]{value.badge, asText().write}, func(b *pf.Block) *string { return &b.Badge }).ofBadges(),
			optional("reason", asText(), func(b *pf.Block) **string { return &b.Reason }),
		},
	}.table()
}

func lockdownTable() table {
	exempt := func(l *pf.Lockdown) *[]pf.Ref { return &l.Exempt }
	return layout[pf.Lockdown]{
		names: "lockdowns", needs: "dgroup_id|door_group",
		into: func(d *pf.Document) *[]pf.Lockdown { return &d.Lockdowns },
		at:   func(l *pf.Lockdown) *yamlfile.Position { return &l.At },
		columns: append(reference("dgroup_id,door_group_id", "door_group", func(l *pf.Lockdown) *pf.Ref { return &l.DoorGroup }),
			list("exempt_group_ids", byID(), exempt),
			list("exempt", byName(), exempt).unwritten(),
			optional("reason", asText(), func(l *pf.Lockdown) **string { return &l.Reason }),
			field("time", asInstant(), func(l *pf.Lockdown) *pf.Instant { return &l.Time }),
		),
	}.table()
}

func siteTable() table {
	exempt := func(s *pf.Site) *[]pf.Ref { return &s.LockdownExempt }
	return layout[pf.Site]{
		names: "site,settings",
		into:  func(*pf.Document) *[]pf.Site { return new([]pf.Site) },
		from:  func(d *pf.Document) iter.Seq[pf.Site] { return slices.Values([]pf.Site{d.Site}) },
		at:    func(s *pf.Site) *yamlfile.Position { return &s.At },
		columns: []column[pf.Site]{
			optional("timezone", asText(), func(s *pf.Site) **string { return &s.Timezone }),
			optional("resolution", asText(), func(s *pf.Site) **string { return &s.Resolution }),
			optional("key_limit", asNumber(), func(s *pf.Site) **int { return &s.KeyLimit }),
			optional("overdue_blocks", asBool(), func(s *pf.Site) **bool { return &s.OverdueBlocks }),
			list("lockdown_exempt_group_ids", byID(), exempt),
			list("lockdown_exempt", byName(), exempt).unwritten(),
		},
		finish: func(d *pf.Document, rows *[]pf.Site) error {
			if d.Site = (*rows)[0]; len(*rows) > 1 {
				return errors.New("the settings take one row (remove this one)")
			}
			return nil
		},
	}.table()
}
