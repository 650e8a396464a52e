package admin

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/permit"
)

// Rule is a rule with the names of what it refers to.
type Rule struct {
	decision.Rule
	// Who names the group or the person, and What the door group or key group.
	Who, What, ScheduleName string
}

// RuleQuery chooses rules. A field left at zero does not narrow the choice.
type RuleQuery struct {
	Window
	Effect              decision.Effect
	Group               decision.GroupID
	Person              decision.PersonID
	DoorGroup, KeyGroup decision.GroupID
	// Search finds words in the names.
	Search string
}

// Rules lists the rules with both ends in the principal's scope, by id.
func (s *Service) Rules(ctx context.Context, who permit.Principal, q RuleQuery) (Page[Rule], error) {
	v, err := s.open(ctx, who, permit.Rules, permit.View)
	if err != nil {
		return Page[Rule]{}, err
	}
	words := newSearch(q.Search)
	return pageOf(q.Window, v.policy.Rules(), func(r decision.Rule) bool {
		if !q.matches(r) || !v.seesRule(r) {
			return false
		}
		shown := v.showRule(r)
		return words.matches(shown.Who, shown.What, shown.ScheduleName)
	}, v.showRule), nil
}

func (q RuleQuery) matches(r decision.Rule) bool {
	return wanted(q.Effect, r.Effect) && wanted(q.Group, r.Group) && wanted(q.Person, r.Person) &&
		wanted(q.DoorGroup, r.DoorGroup) && wanted(q.KeyGroup, r.KeyGroup)
}

// wanted reports whether a value passes a filter, which zero turns off.
func wanted[T comparable](filter, value T) bool {
	var none T
	return filter == none || filter == value
}

// Rule finds one rule.
func (s *Service) Rule(ctx context.Context, who permit.Principal, id decision.RuleID) (Rule, error) {
	v, err := s.open(ctx, who, permit.Rules, permit.View)
	if err != nil {
		return Rule{}, err
	}
	rule, err := v.rule(id)
	return v.showRule(rule), err
}

func (v view) showRule(r decision.Rule) Rule {
	shown := Rule{Rule: r, Who: v.nameOf(r.Person)}
	if group, ok := v.policy.Group(decision.KindGroup, r.Group); ok {
		shown.Who = group.Name
	}
	target, _ := v.policy.Group(targetOf(r))
	schedule, _ := v.policy.Schedule(r.Schedule)
	shown.What, shown.ScheduleName = target.Name, schedule.Name
	return shown
}

// SaveRule adds a rule if its ID is zero, and otherwise replaces it. It is a
// conflict if another rule says the same.
func SaveRule(rule decision.Rule) Edit {
	return Edit{permit.Rules, operationFor(rule.ID), func(d *draft) error {
		r := rule
		if err := cmp.Or(identify(d, decision.KindRule, &r.ID, d.rule), d.checkEnds(rule)); err != nil {
			return err
		}
		for other := range d.policy.Rules() {
			same := rule
			if same.ID = other.ID; same == other && other.ID != rule.ID && d.reachesRule(operationFor(rule.ID), other) {
				return conflict("rule %d already says that", other.ID)
			}
		}
		d.change.Put.Rules = []decision.Rule{r}
		return nil
	}}
}

// checkEnds gives the same error for a group or person of another department as
// for one that does not exist.
func (v view) checkEnds(r decision.Rule) error {
	op := operationFor(r.ID)
	if _, exists := v.policy.Person(r.Person); r.Person != 0 && (!exists || !v.knows(r.Person) && !v.reachesPerson(permit.Rules, op, r.Person)) {
		return invalid("there is no person %d", r.Person)
	}
	for i, id := range []decision.GroupID{r.Group, r.DoorGroup, r.KeyGroup} {
		tree := trees()[i]
		if _, exists := v.policy.Group(tree, id); id != 0 && (!exists || !v.sees(tree, id) && !v.reaches(permit.Rules, op, tree, id)) {
			return invalid("there is no %s", decision.NumberRef(tree, id))
		}
	}
	return nil
}

// DeleteRule deletes a rule.
func DeleteRule(id decision.RuleID) Edit {
	return Edit{permit.Rules, permit.Delete, func(d *draft) error {
		_, err := d.rule(id)
		d.delete(decision.NumberRef(decision.KindRule, id))
		return err
	}}
}

// DeleteDoorRules deletes the rules of one effect between a group and a door
// group, whatever their schedules.
func DeleteDoorRules(effect decision.Effect, group, doorGroup decision.GroupID) Edit {
	return Edit{permit.Rules, permit.Delete, func(d *draft) error {
		for r := range d.policy.Rules() {
			if r.Effect == effect && r.Person == 0 && r.KeyGroup == 0 && r.Group == group && r.DoorGroup == doorGroup && d.seesRule(r) {
				d.delete(decision.NumberRef(decision.KindRule, r.ID))
			}
		}
		if len(d.change.Delete) == 0 {
			return notFound("there is no rule to %s door group %d to group %d", effect, doorGroup, group)
		}
		return nil
	}}
}

// Schedules lists every schedule by id. They belong to no department: anyone
// who may view rules sees them, and changing them takes the scope everything.
func (s *Service) Schedules(ctx context.Context, who permit.Principal) ([]decision.Schedule, error) {
	v, err := s.open(ctx, who, permit.Rules, permit.View)
	if err != nil {
		return nil, err
	}
	return listOf(v.policy.Schedules(), all, itself), nil
}

// Schedule finds one schedule.
func (s *Service) Schedule(ctx context.Context, who permit.Principal, id decision.ScheduleID) (decision.Schedule, error) {
	v, err := s.open(ctx, who, permit.Rules, permit.View)
	if err != nil {
		return decision.Schedule{}, err
	}
	return v.schedule(id)
}

// SaveSchedule adds a schedule if its ID is zero, and otherwise replaces it.
func SaveSchedule(schedule decision.Schedule) Edit {
	return Edit{permit.Rules, operationFor(schedule.ID), func(d *draft) error {
		s := schedule
		s.Name = strings.TrimSpace(s.Name)
		err := identify(d, decision.KindSchedule, &s.ID, d.schedule)
		d.change.Put.Schedules = []decision.Schedule{s}
		return err
	}}
}

// DeleteSchedule deletes a schedule that no rule uses.
func DeleteSchedule(id decision.ScheduleID) Edit {
	return Edit{permit.Rules, permit.Delete, func(d *draft) error {
		_, err := d.schedule(id)
		d.delete(decision.NumberRef(decision.KindSchedule, id))
		return err
	}}
}

// Site returns the site's settings.
func (s *Service) Site(ctx context.Context, who permit.Principal) (decision.Site, error) {
	v, err := s.open(ctx, who, permit.Rules, permit.View)
	if err != nil {
		return decision.Site{}, err
	}
	site := v.policy.Site()
	site.LockdownExempt = v.seenGroups(decision.KindGroup, site.LockdownExempt)
	return site, nil
}

// SaveSite replaces the site's settings.
func SaveSite(site decision.Site) Edit {
	return Edit{permit.Rules, permit.Change, func(d *draft) error {
		s := site
		s.LockdownExempt = d.withUnseenGroups(decision.KindGroup, s.LockdownExempt, d.policy.Site().LockdownExempt)
		d.change.Put.Site = &s
		return nil
	}}
}

// Stats counts the records that the principal may see.
type Stats struct {
	People      int `json:"users"`
	Groups      int `json:"groups"`
	Doors       int `json:"doors"`
	DoorGroups  int `json:"door_groups"`
	Memberships int `json:"user_groups"`
	Allows      int `json:"allow_permissions"`
	Denies      int `json:"deny_permissions"`
	Keys        int `json:"keys"`
	KeyGroups   int `json:"key_groups"`
}

// Stats counts the policy's records.
func (s *Service) Stats(ctx context.Context, who permit.Principal) (Stats, error) {
	v, err := s.open(ctx, who, permit.People, permit.View)
	if err != nil {
		return Stats{}, err
	}
	rules := func(effect decision.Effect) int {
		return count(v.policy.Rules(), func(r decision.Rule) bool { return r.Effect == effect && v.seesRule(r) })
	}
	groups := func(tree decision.Kind) int {
		return count(v.policy.Groups(tree), func(g decision.Group) bool { return v.sees(tree, g.ID) })
	}
	stats := Stats{
		Groups: groups(decision.KindGroup), DoorGroups: groups(decision.KindDoorGroup), KeyGroups: groups(decision.KindKeyGroup),
		Doors: count(v.policy.Doors(), v.seesDoor), Keys: count(v.policy.Keys(), v.seesKey),
		Allows: rules(decision.Allow), Denies: rules(decision.Deny),
	}
	seen := func(g decision.GroupID) bool { return v.sees(decision.KindGroup, g) }
	for p := range v.policy.People() {
		if v.seesPerson(p) {
			stats.People++
			stats.Memberships += count(slices.Values(p.Groups), seen)
		}
	}
	return stats, nil
}
