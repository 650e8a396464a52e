package admin

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Rule is a rule with the names of what it refers to.
type Rule struct {
	decision.Rule
	// Who names the group or the person, and What the door, the key or the group of those.
	Who, What, ScheduleName string
}

// RuleQuery chooses rules. A field left at zero does not narrow the choice.
type RuleQuery struct {
	Window
	Effect              decision.Effect
	Group               decision.GroupID
	Person              decision.PersonID
	DoorGroup, KeyGroup decision.GroupID
	Door                decision.DoorID
	Key                 decision.KeyID
	// Search finds words in the names.
	Search string
}

// Rules lists the rules with both ends in the principal's scope, by id.
func (s *Service) Rules(ctx context.Context, who authz.Principal, q RuleQuery) (Page[Rule], error) {
	v, err := s.authorize(ctx, who, authz.Rules, authz.View)
	if err != nil {
		return Page[Rule]{}, err
	}
	words := search.NewQuery(q.Search)
	return pageOf(q.Window, v.policy.Rules(), func(r decision.Rule) bool {
		if !q.matches(r) || !v.canViewRule(r) {
			return false
		}
		shown := v.showRule(r)
		return words.Matches(shown.Who, shown.What, shown.ScheduleName)
	}, v.showRule), nil
}

func (q RuleQuery) matches(r decision.Rule) bool {
	return passesFilter(q.Effect, r.Effect) && passesFilter(q.Group, r.Group) && passesFilter(q.Person, r.Person) &&
		passesFilter(q.DoorGroup, r.DoorGroup) && passesFilter(q.KeyGroup, r.KeyGroup) &&
		passesFilter(q.Door, r.Door) && passesFilter(q.Key, r.Key)
}

// passesFilter reports whether a value passes a filter, which zero turns off.
func passesFilter[T comparable](filter, value T) bool {
	var none T
	return filter == none || filter == value
}

// Rule finds one rule.
func (s *Service) Rule(ctx context.Context, who authz.Principal, id decision.RuleID) (Rule, error) {
	v, err := s.authorize(ctx, who, authz.Rules, authz.View)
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
	schedule, _ := v.policy.Schedule(r.Schedule)
	shown.What, shown.ScheduleName = v.policy.TargetName(r), schedule.Name
	return shown
}

// checkRule refuses a rule that says the same as another. It gives the same error
// for a group or person of another department as for one that does not exist.
func (v view) checkRule(r decision.Rule) error {
	op := authz.Create
	if _, stored := v.policy.Rule(r.ID); stored {
		op = authz.Change
	}
	for f, end := range schema.Rules.Refs(&r) {
		if f.TargetKind().Scope == schema.SiteWide {
			continue
		}
		_, exists := f.TargetKind().Find(v.policy, end.ID)
		self := end == decision.NumberRef(decision.KindPerson, v.who.Person)
		if !exists || !self && v.isHidden(end) && !v.refInScope(authz.Rules, op, end) {
			return invalid("there is no %s", end)
		}
	}
	for other := range v.policy.Rules() {
		same := r
		if same.ID = other.ID; same == other && other.ID != r.ID && v.ruleInScope(op, other) {
			return conflict("rule %d already says that", other.ID)
		}
	}
	return nil
}

// DeleteDoorRules deletes the rules of one effect between a group and a door
// group, whatever their schedules and dates.
func DeleteDoorRules(effect decision.Effect, group, doorGroup decision.GroupID) Edit {
	return Edit{authz.Rules, authz.Delete, func(d *draft) error {
		for r := range d.policy.Rules() {
			if r.Effect == effect && r.Person == 0 && r.DoorGroup != 0 && r.Group == group && r.DoorGroup == doorGroup && d.canViewRule(r) {
				d.delete(decision.NumberRef(decision.KindRule, r.ID))
			}
		}
		if len(d.change.Delete) == 0 {
			return notFound("there is no rule to %s that door group to that group", effect)
		}
		return nil
	}}
}
