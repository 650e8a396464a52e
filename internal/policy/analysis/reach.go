package analysis

import (
	"cmp"
	"context"
	"maps"
	"reflect"
	"slices"
	"strconv"

	"github.com/keyward-project/keyward/decision"
)

// reach is whom, and which doors and keys, a change can affect. Outside it every
// answer is the same before and after. It may be too wide, which costs only time,
// so a kind of record or a field that it does not know reaches everything.
type reach struct {
	before, after *decision.Engine

	// individuals have a changed record or rule of their own, which can affect
	// any door or key. badgeOwners may have gained or lost a badge.
	individuals, badgeOwners map[decision.PersonID]bool

	// The rest of the change can affect everyone, or else the members of groups.
	everyone bool
	groups   map[decision.GroupID]bool
	// It can affect every door and key, or else those that these objects cover.
	everything bool
	objects    map[object]bool
	// It can give them something, take something away, or both.
	mayGain, mayLose bool
}

func reachOf(before, after *decision.Engine) *reach {
	r := &reach{
		before: before, after: after, individuals: map[decision.PersonID]bool{}, badgeOwners: map[decision.PersonID]bool{},
		groups: map[decision.GroupID]bool{}, objects: map[object]bool{},
	}
	// These decide through the rules that name them.
	schedules, ancestors := map[decision.ScheduleID]bool{}, map[decision.GroupID]bool{}
	for ref := range after.ChangedSince(before) {
		id, _ := strconv.ParseInt(ref.ID, 10, 64) // Only the kinds with numbers use it.
		r.addDirections(ref.Kind, id)
		switch ref.Kind {
		case decision.KindSchedule:
			if differs(r, (*decision.Engine).Schedule, decision.ScheduleID(id), func(s *decision.Schedule) { s.Name = "" }) {
				schedules[decision.ScheduleID(id)] = true
			}
		case decision.KindCalendar:
			r.addCalendar(decision.CalendarID(id), schedules)
		case decision.KindGroup:
			r.addGroup(decision.GroupID(id), ancestors)
		default:
			r.addRecord(ref, id)
		}
	}
	if len(schedules)+len(ancestors) > 0 {
		for _, rule := range r.rules() {
			if schedules[rule.Schedule] {
				r.addRule(rule)
			}
			if ancestors[rule.Group] {
				r.objects[objectOf(rule)] = true
			}
		}
	}
	return r
}

func (r *reach) engines() []*decision.Engine { return []*decision.Engine{r.before, r.after} }

// rules returns the rules of both policies.
func (r *reach) rules() []decision.Rule {
	return slices.AppendSeq(slices.Collect(r.before.Rules()), r.after.Rules())
}

// differs reports whether a record is added, deleted, or changed in a field that
// ignore does not clear.
func differs[ID, R any](r *reach, find func(*decision.Engine, ID) (R, bool), id ID, ignore func(*R)) bool {
	old, existed := find(r.before, id)
	current, exists := find(r.after, id)
	if existed != exists {
		return true
	}
	ignore(&old)
	ignore(&current)
	return !reflect.DeepEqual(old, current)
}

func (r *reach) groupDiffers(tree decision.Kind, id decision.GroupID) bool {
	find := func(e *decision.Engine, id decision.GroupID) (decision.Group, bool) { return e.Group(tree, id) }
	return differs(r, find, id, func(g *decision.Group) { g.Name = "" })
}

func (r *reach) siteDiffers() bool {
	find := func(e *decision.Engine, _ string) (decision.Site, bool) {
		site := e.Site()
		site.Timezone, site.Resolution = e.Location().String(), cmp.Or(site.Resolution, decision.Nearest)
		if len(exemptGroups(e)) == 0 {
			site.LockdownExempt = nil
		}
		return site, true
	}
	return differs(r, find, "", func(s *decision.Site) { s.KeyLimit, s.OverdueBlocks, s.Language = 0, false, "" })
}

func (r *reach) addRecord(ref decision.Ref, id int64) {
	switch ref.Kind {
	case decision.KindKeyConflict, decision.KindReservation:
		// They belong to custody, which a comparison of rights leaves out.
	case decision.KindQualification:
		// It decides through the groups that require it, and the people who hold it.
	case decision.KindCode, decision.KindVisit, decision.KindCabinet:
		// None of them changes anyone's rights.
	case decision.KindPerson:
		r.addPerson(decision.PersonID(id))
	case decision.KindBlock:
		// Someone who had the badge only before has a changed record too.
		if owner := r.after.Identify(decision.Badge(ref.ID)).Person; owner != 0 {
			r.badgeOwners[owner] = true
		}
	case decision.KindRule:
		for _, e := range r.engines() {
			if rule, ok := e.Rule(decision.RuleID(id)); ok {
				r.addRule(rule)
			}
		}
	case decision.KindDoor:
		if differs(r, (*decision.Engine).Door, decision.DoorID(id), func(d *decision.Door) { d.Name, d.Location = "", "" }) {
			r.everyone, r.objects[objectOf(decision.Rule{Door: decision.DoorID(id)})] = true, true
		}
	case decision.KindKey:
		if differs(r, (*decision.Engine).Key, decision.KeyID(ref.ID), func(k *decision.Key) { k.Label, k.Category = "", "" }) {
			r.everyone, r.objects[objectOf(decision.Rule{Key: decision.KeyID(ref.ID)})] = true, true
		}
	case decision.KindDoorGroup, decision.KindKeyGroup:
		if r.groupDiffers(ref.Kind, decision.GroupID(id)) {
			r.everyone, r.objects[groupObject(ref.Kind, decision.GroupID(id))] = true, true
		}
	case decision.KindLockdown:
		r.everyone, r.everything = true, r.everything || id == 0
		r.objects[groupObject(decision.KindDoorGroup, decision.GroupID(id))] = true
	case decision.KindSite:
		if r.siteDiffers() {
			r.everyone, r.everything = true, true
		}
	default:
		r.everyone, r.everything = true, true
	}
}

// addDirections notes which way a changed record can move the answers. One more
// allow takes nothing from anyone, and one more deny gives nothing.
func (r *reach) addDirections(kind decision.Kind, id int64) {
	if kind != decision.KindRule {
		r.mayGain, r.mayLose = true, true
		return
	}
	old, _ := r.before.Rule(decision.RuleID(id))
	current, _ := r.after.Rule(decision.RuleID(id))
	if !covers(current, old) {
		r.mayLose, r.mayGain = r.mayLose || old.Effect == decision.Allow, r.mayGain || old.Effect == decision.Deny
	}
	if !covers(old, current) {
		r.mayGain, r.mayLose = r.mayGain || current.Effect == decision.Allow, r.mayLose || current.Effect == decision.Deny
	}
}

// covers reports whether a rule says the same as another, at all the times at
// which the other does.
func covers(rule, other decision.Rule) bool {
	if rule.Schedule == 0 {
		other.Schedule = 0
	}
	if rule.Validity().Contains(other.Validity()) {
		other.ValidFrom, other.ValidUntil = rule.ValidFrom, rule.ValidUntil
	}
	return rule == other
}

// addCalendar collects the schedules that name a calendar whose days have changed.
// One that has stopped naming it has changed itself.
func (r *reach) addCalendar(id decision.CalendarID, schedules map[decision.ScheduleID]bool) {
	if !differs(r, (*decision.Engine).Calendar, id, func(c *decision.Calendar) { c.Name = "" }) {
		return
	}
	for schedule := range r.after.Schedules() {
		if slices.Contains(calendarsOf(schedule), id) {
			schedules[schedule.ID] = true
		}
	}
}

func (r *reach) addPerson(id decision.PersonID) {
	r.badgeOwners[id] = true
	dropDetails := func(p *decision.Person) {
		p.Name, p.Email, p.Phone, p.StaffNumber, p.Language, p.Badges = "", "", "", "", "", nil
	}
	if differs(r, (*decision.Engine).Person, id, dropDetails) {
		r.individuals[id] = true
	}
}

func (r *reach) addRule(rule decision.Rule) {
	if rule.Person != 0 {
		r.individuals[rule.Person] = true
	} else {
		r.groups[rule.Group], r.objects[objectOf(rule)] = true, true
	}
}

// addGroup adds the members of a group that has moved. They may gain or lose the
// rules of the group's ancestors, which it collects, and their exemptions.
func (r *reach) addGroup(id decision.GroupID, ancestors map[decision.GroupID]bool) {
	if !r.groupDiffers(decision.KindGroup, id) {
		return
	}
	r.groups[id] = true
	for _, e := range r.engines() {
		group, _ := e.Group(decision.KindGroup, id)
		for _, ancestor := range withAncestors(e, decision.KindGroup, group.Parent) {
			ancestors[ancestor] = true
		}
		r.everything = r.everything || len(exemptGroups(e)) > 0
	}
}

// beyondIndividuals reports whether the change can affect anyone else's doors or keys.
func (r *reach) beyondIndividuals() bool {
	return (r.everyone || len(r.groups) > 0) && (r.everything || len(r.objects) > 0)
}

// people returns everyone in reach, in order of id.
func (r *reach) people(ctx context.Context) ([]decision.PersonID, error) {
	ids := slices.AppendSeq(slices.Collect(maps.Keys(r.individuals)), maps.Keys(r.badgeOwners))
	if !r.beyondIndividuals() {
		return sortedSet(ids), nil
	}
	within := r.withDescendants(decision.KindGroup, func(id decision.GroupID) bool { return r.groups[id] })
	for person := range r.after.People() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if r.everyone || slices.ContainsFunc(person.AllGroups(), func(id decision.GroupID) bool { return within[id] }) {
			ids = append(ids, person.ID)
		}
	}
	return sortedSet(ids), nil
}

// withDescendants returns the chosen groups, and those below them in either policy.
func (r *reach) withDescendants(tree decision.Kind, chosen func(decision.GroupID) bool) map[decision.GroupID]bool {
	within := map[decision.GroupID]bool{}
	for _, e := range r.engines() {
		for group := range e.Groups(tree) {
			if slices.ContainsFunc(withAncestors(e, tree, group.ID), chosen) {
				within[group.ID] = true
			}
		}
	}
	return within
}

// decidingObjects returns the doors and keys in reach, and the groups that hold
// them, directly or not. Only rules about those can take part in a difference.
func (r *reach) decidingObjects() map[object]bool {
	deciding, within := map[object]bool{}, map[decision.Kind]map[decision.GroupID]bool{}
	for _, tree := range []decision.Kind{decision.KindDoorGroup, decision.KindKeyGroup} {
		within[tree] = r.withDescendants(tree, func(id decision.GroupID) bool { return r.objects[groupObject(tree, id)] })
	}
	for _, e := range r.engines() {
		add := func(target Target, tree decision.Kind, groups []decision.GroupID) {
			if single := (object{tree: tree, Target: target}); r.objects[single] || slices.ContainsFunc(groups, func(id decision.GroupID) bool { return within[tree][id] }) {
				deciding[single] = true
				for _, id := range withAncestors(e, tree, groups...) {
					deciding[groupObject(tree, id)] = true
				}
			}
		}
		for door := range e.Doors() {
			add(Target{Door: door.ID}, decision.KindDoorGroup, door.Groups)
		}
		for key := range e.Keys() {
			add(Target{Key: key.ID}, decision.KindKeyGroup, key.Groups)
		}
	}
	return deciding
}

// narrowed returns both policies without the rules and requirements that cover no
// door or key in reach. For anyone but the individuals, they differ just as the whole
// policies do: what is in reach keeps its answers, and the rest loses the same rules in both.
func (r *reach) narrowed() (pair policyPair, err error) {
	deciding := r.decidingObjects()
	narrow := func(e *decision.Engine) (*decision.Engine, error) {
		others := filtered(slices.Collect(e.Rules()), func(rule decision.Rule) bool { return !deciding[objectOf(rule)] })
		lifted := func(tree decision.Kind) []decision.Group {
			return filtered(withoutRequirements(e, tree), func(g decision.Group) bool {
				stored, _ := e.Group(tree, g.ID)
				return g != stored && !deciding[groupObject(tree, g.ID)]
			})
		}
		return e.Apply(decision.Change{
			Delete: mapped(others, ruleRef),
			Put:    decision.Policy{DoorGroups: lifted(decision.KindDoorGroup), KeyGroups: lifted(decision.KindKeyGroup)},
		})
	}
	if pair.before, err = narrow(r.before); err != nil {
		return pair, err
	}
	pair.after, err = narrow(r.after)
	return pair, err
}
