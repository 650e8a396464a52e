package capability

import (
	"encoding/json"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// draft is a policy while it is narrowed. Every step leaves out an allow, adds or
// widens a deny, or disables a person. None of those can grant anything, under
// either resolution.
type draft struct {
	change decision.Change
	// What the values that were left out would have done:
	limited     map[decision.Ref]bool
	ruleDoors   map[decision.Ref]decision.DoorID
	ruleKeys    map[decision.Ref]decision.KeyID
	memberships map[decision.Ref][]decision.GroupID

	// noDoors and noKeys are for a limit that cannot be tied to anything smaller.
	noDoors, noKeys bool

	people, doors, keys *tree
	ruleIDs             spareIDs[decision.RuleID]
}

func newDraft() *draft {
	return &draft{
		limited: map[decision.Ref]bool{}, memberships: map[decision.Ref][]decision.GroupID{},
		ruleDoors: map[decision.Ref]decision.DoorID{}, ruleKeys: map[decision.Ref]decision.KeyID{},
	}
}

// add takes what a gateway can honour of a record, and notes the effects of the rest.
func (d *draft) add(t *Table, r decision.Record, gateway Number) error {
	k := t.kinds[r.Kind]
	if k.needs > gateway {
		if k.effect != grants {
			d.limitWidely(r.Kind)
		}
		return nil
	}
	for _, f := range k.fields {
		if value := f.valueIn(r.Body); f.needs > gateway && value != nil {
			if err := d.note(r.Ref, f.effect, value); err != nil {
				return &decision.RecordError{Ref: r.Ref, Err: err}
			}
			r.Body = f.removeFrom(r.Body)
		}
	}
	return d.change.Add(r)
}

func (d *draft) note(ref decision.Ref, e effect, value []byte) (err error) {
	switch {
	case e == grants:
	case e == namesDoor && ref.Kind == decision.KindRule:
		d.ruleDoors[ref], err = decode[decision.DoorID](value)
	case e == namesKey && ref.Kind == decision.KindRule:
		d.ruleKeys[ref], err = decode[decision.KeyID](value)
	case e == joinsGroup && ref.Kind == decision.KindPerson:
		var groups []decision.GroupID
		groups, err = decodeGroups(value)
		d.memberships[ref] = append(d.memberships[ref], groups...)
	case slices.Contains([]decision.Kind{
		decision.KindRule, decision.KindPerson, decision.KindSchedule, decision.KindBlock, decision.KindLockdown,
		decision.KindDoor, decision.KindKey, decision.KindDoorGroup, decision.KindKeyGroup,
	}, ref.Kind):
		d.limited[ref] = true
	default:
		d.limitWidely(ref.Kind)
	}
	return err
}

// limitWidely makes up for a record that could refuse anyone anything of its side.
func (d *draft) limitWidely(kind decision.Kind) {
	switch kind {
	case decision.KindSchedule: // it acts only through its rules
	case decision.KindKeyConflict, decision.KindReservation:
		d.noKeys = true
	default:
		d.noDoors, d.noKeys = true, true
	}
}

func decode[T any](value []byte) (decoded T, err error) {
	err = json.Unmarshal(value, &decoded)
	return decoded, err
}

func decodeGroups(list []byte) ([]decision.GroupID, error) {
	if ids, err := decode[[]decision.GroupID](list); err == nil {
		return ids, nil
	}
	memberships, err := decode[[]struct {
		Group decision.GroupID `json:"group"`
	}](list)
	ids := make([]decision.GroupID, len(memberships))
	for i, m := range memberships {
		ids[i] = m.Group
	}
	return ids, err
}

// finish makes up for all that add has left out.
func (d *draft) finish() decision.Policy {
	p := &d.change.Put
	d.people = newTree(decision.KindGroup, &p.Groups)
	d.doors = newTree(decision.KindDoorGroup, &p.DoorGroups)
	d.keys = newTree(decision.KindKeyGroup, &p.KeyGroups)
	d.ruleIDs = newSpareIDs(p.Rules, func(r decision.Rule) decision.RuleID { return r.ID })
	for i, door := range p.Doors {
		d.doors.members[decision.NumberRef(decision.KindDoor, door.ID)] = &p.Doors[i].Groups
	}
	for i, key := range p.Keys {
		d.keys.members[decision.Ref{Kind: decision.KindKey, ID: string(key.ID)}] = &p.Keys[i].Groups
	}
	for i, lockdown := range p.Lockdowns {
		if d.limited[decision.NumberRef(decision.KindLockdown, lockdown.DoorGroup)] {
			p.Lockdowns[i].Exempt = nil
		}
	}
	d.narrowRules()
	d.narrowPeople()
	d.refuseLimited(d.doors)
	d.refuseLimited(d.keys)
	return *p
}

func (d *draft) narrowRules() {
	p := &d.change.Put
	p.Schedules = slices.DeleteFunc(p.Schedules, func(s decision.Schedule) bool {
		return d.limited[decision.NumberRef(decision.KindSchedule, s.ID)]
	})
	usable := map[decision.ScheduleID]bool{0: true}
	for _, s := range p.Schedules {
		usable[s.ID] = true
	}
	rules := p.Rules
	p.Rules = nil
	for _, rule := range rules {
		ref := decision.NumberRef(decision.KindRule, rule.ID)
		door, key := d.ruleDoors[ref], d.ruleKeys[ref]
		if rule.Effect != decision.Deny && (d.limited[ref] || !usable[rule.Schedule] || door != 0 || key != "") {
			continue
		}
		if rule.Effect != decision.Deny && rule.Key != "" && d.limited[decision.Ref{Kind: decision.KindKey, ID: string(rule.Key)}] {
			continue // it would be nearer than the denies of refuseLimited
		}
		if !usable[rule.Schedule] {
			rule.Schedule = 0
		}
		switch {
		case rule.Group == 0 && rule.Person == 0:
			d.limitWidely(decision.KindRule)
		case door != 0:
			d.denyAlone(rule, d.doors, decision.NumberRef(decision.KindDoor, door))
		case key != "":
			d.denyAlone(rule, d.keys, decision.Ref{Kind: decision.KindKey, ID: string(key)})
		case rule.DoorGroup == 0 && rule.KeyGroup == 0:
			d.limitWidely(decision.KindRule)
		default:
			p.Rules = append(p.Rules, rule)
		}
	}
	p.Rules = slices.DeleteFunc(p.Rules, func(r decision.Rule) bool {
		return r.Effect != decision.Deny && (d.noDoors && r.DoorGroup != 0 || d.noKeys && r.KeyGroup != 0)
	})
}

// addDeny adds a copy of a rule, as a deny under a new id.
func (d *draft) addDeny(rule decision.Rule) {
	rule.ID, rule.Effect = d.ruleIDs.next(), decision.Deny
	d.change.Put.Rules = append(d.change.Put.Rules, rule)
}

// denyAlone moves a door or key into subgroups of its own, and puts the deny on
// those. It stays below its groups, so their rules and lockdowns still reach it.
func (d *draft) denyAlone(deny decision.Rule, t *tree, member decision.Ref) {
	groups := t.members[member]
	if groups == nil {
		return
	}
	for i, parent := range *groups {
		(*groups)[i], _ = t.subgroup(parent, member)
		d.addDeny(t.aim(deny, (*groups)[i]))
	}
}

// narrowPeople disables those with a limit, and gives the others the denies of
// the groups that they lose. A stand-in group carries those, because a nearer
// allow of the person's own would hide a deny of their own.
func (d *draft) narrowPeople() {
	p := &d.change.Put
	denies := map[decision.GroupID][]decision.Rule{}
	for _, rule := range p.Rules {
		if rule.Effect == decision.Deny {
			denies[rule.Group] = append(denies[rule.Group], rule)
		}
	}
	standIns := map[decision.GroupID]decision.GroupID{}
	for i := range p.People {
		person := &p.People[i]
		ref := decision.NumberRef(decision.KindPerson, person.ID)
		person.Disabled = person.Disabled || d.limited[ref]
		for _, group := range d.memberships[ref] {
			if _, known := standIns[group]; !known {
				standIns[group] = d.standIn(group, denies)
			}
			if id := standIns[group]; id != 0 && !slices.Contains(person.Groups, id) {
				person.Groups = append(person.Groups, id)
			}
		}
	}
}

// standIn adds a group with the denies that a group has or inherits. It returns
// zero if there are none.
func (d *draft) standIn(group decision.GroupID, denies map[decision.GroupID][]decision.Rule) (id decision.GroupID) {
	for _, above := range d.people.path(group) {
		for _, deny := range denies[above] {
			if id == 0 {
				id = d.people.add(0, group)
			}
			deny.Group = id
			d.addDeny(deny)
		}
	}
	return id
}

// refuseLimited refuses to everyone the doors or keys that have a limit, or lie
// below a group that has. They move into subgroups, where everyone with an allow
// further up has a deny.
func (d *draft) refuseLimited(t *tree) {
	allows := map[decision.GroupID][]decision.Rule{}
	for _, rule := range d.change.Put.Rules {
		if rule.Effect != decision.Deny {
			allows[t.targetOf(rule)] = append(allows[t.targetOf(rule)], rule)
		}
	}
	belowLimit := func(group decision.GroupID) bool {
		return slices.ContainsFunc(t.path(group), func(id decision.GroupID) bool { return d.limited[decision.NumberRef(t.kind, id)] })
	}
	for _, member := range t.sortedMembers() {
		groups := *t.members[member]
		if !d.limited[member] && !slices.ContainsFunc(groups, belowLimit) {
			continue
		}
		for i, parent := range groups {
			var added bool
			if groups[i], added = t.subgroup(parent, decision.Ref{}); !added {
				continue
			}
			for _, above := range t.path(parent) {
				for _, allow := range allows[above] {
					d.addDeny(t.aim(decision.Rule{Group: allow.Group, Person: allow.Person}, groups[i]))
				}
			}
		}
	}
}
