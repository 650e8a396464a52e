package admin

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Check is the answer for one person and one door or key. What is unknown, or
// outside the principal's scope, is nil, and the answer is then no.
type Check struct {
	analysis.Verdict
	Person *Person
	Door   *Door
	Key    *decision.Key
	// Took is the time that the engine needed.
	Took time.Duration
}

// Check answers whether a person may open a door or take a key. Here and below,
// a zero time is now. A deciding rule that the principal cannot see is left out.
func (s *Service) Check(ctx context.Context, who authz.Principal, id decision.PersonID, target analysis.Target, at time.Time) (Check, error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return Check{}, err
	}
	var c Check
	if door, err := v.door(target.Door); err == nil {
		c.Door = new(v.showDoor(door))
	}
	if key, err := v.key(target.Key); err == nil {
		v.hide(schema.Keys.Kind, &key)
		c.Key = &key
	}
	if person, err := v.person(id); err == nil {
		c.Person = new(v.showPerson(person))
	}
	switch {
	case c.Person == nil:
		c.refuse(v, decision.ReasonUnknownPerson)
	case c.Key == nil && target.Key != "":
		c.refuse(v, decision.ReasonUnknownKey)
	case c.Door == nil && target.Key == "":
		c.refuse(v, decision.ReasonUnknownDoor)
	default:
		start := time.Now()
		c.Verdict = analysis.Why(who.Locale, v.policy, id, target, v.moment(at))
		c.Took = time.Since(start)
	}
	if v.isHidden(decision.NumberRef(decision.KindRule, c.Rule)) {
		c.Rule, c.PersonPath, c.TargetPath = 0, nil, nil
		c.Explanation = who.Locale.T("%s (the rule is not one that you may view)", v.reasonText(c.Reason))
	}
	return c, nil
}

func (c *Check) refuse(v view, why decision.Reason) { c.Reason, c.Explanation = why, v.reasonText(why) }

func (v view) reasonText(why decision.Reason) string {
	return v.reader().Say(reason.Explain(v.policy, decision.Answer{Reason: why}))
}

// describe hides nothing of a rule, so the caller checks that the principal may view it.
func (v view) describe(rule decision.Rule) string {
	return message.Reader{Policy: v.policy, Locale: v.who.Locale}.Say(reason.Describe(v.policy, rule))
}

func (v view) moment(at time.Time) decision.Moment {
	if at.IsZero() {
		at = v.now
	}
	return decision.At(at)
}

// Access is the doors and keys in the principal's scope that one person may have.
type Access struct {
	Person Person
	Doors  []Door
	Keys   []decision.Key
	// Took is the time that the engine needed.
	Took time.Duration
}

// Access lists a person's doors and keys, by id.
func (s *Service) Access(ctx context.Context, who authz.Principal, id decision.PersonID, at time.Time) (Access, error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return Access{}, err
	}
	person, err := v.person(id)
	if err != nil {
		return Access{}, err
	}
	start := time.Now()
	doors, keys := v.policy.AppendDoors(nil, id, v.moment(at)), v.policy.AppendKeys(nil, id, v.moment(at))
	access := Access{Took: time.Since(start), Person: v.showPerson(person), Doors: []Door{}, Keys: []decision.Key{}}
	for _, id := range doors {
		if door, _ := v.policy.Door(id); v.canViewDoor(door) {
			access.Doors = append(access.Doors, v.showDoor(door))
		}
	}
	for _, id := range keys {
		if key, _ := v.policy.Key(id); v.canViewKey(key) {
			v.hide(schema.Keys.Kind, &key)
			access.Keys = append(access.Keys, key)
		}
	}
	search.Sort(access.Keys, func(k decision.Key) string { return string(k.ID) })
	return access, nil
}

// WhoCan lists by id the people in the principal's scope who may open a door or
// take a key. A rule that the principal cannot see is zero.
func (s *Service) WhoCan(ctx context.Context, who authz.Principal, target analysis.Target, at time.Time, w Window) (Page[analysis.Grant], error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return Page[analysis.Grant]{}, err
	}
	if target.Key != "" {
		_, err = v.key(target.Key)
	} else {
		_, err = v.door(target.Door)
	}
	if err != nil {
		return Page[analysis.Grant]{}, err
	}
	return pageOf(w, analysis.WhoCan(v.policy, target, v.moment(at)),
		func(g analysis.Grant) bool { return v.personInScope(authz.People, authz.View, g.Person) },
		func(g analysis.Grant) analysis.Grant {
			if v.isHidden(decision.NumberRef(decision.KindRule, g.Rule)) {
				g.Rule = 0
			}
			return g
		}), nil
}

// GroupsOf returns those of a person's groups that the principal may see.
func (s *Service) GroupsOf(ctx context.Context, who authz.Principal, person Person) ([]decision.Group, error) {
	groups, err := s.Groups(ctx, who, decision.KindGroup)
	return slices.DeleteFunc(groups, func(g decision.Group) bool { return !slices.Contains(person.Groups, g.ID) }), err
}

// Lint lists what is probably a mistake in the policy, or could be simpler. It leaves
// out the findings that involve anything outside the principal's scope.
func (s *Service) Lint(ctx context.Context, who authz.Principal) ([]analysis.Finding, error) {
	v, err := s.authorize(ctx, who, authz.Rules, authz.View)
	if err != nil {
		return nil, err
	}
	findings, err := analysis.Lint(ctx, who.Locale, v.policy, v.now)
	for i, f := range findings {
		// The full message goes on to describe the rule that stands in for this one.
		if f.Kind == analysis.NoEffect && !who.CanEverywhere(authz.Rules, authz.View) {
			rule, _ := v.policy.Rule(f.Rules[0])
			findings[i].Message = who.Locale.T("%s, but it changes no answer", v.describe(rule))
		}
	}
	return slices.DeleteFunc(findings, func(f analysis.Finding) bool {
		return v.isHidden(decision.NumberRef(decision.KindDoor, f.Door)) || v.isHidden(keyRef(f.Key)) ||
			v.isHidden(decision.NumberRef(decision.KindKeyGroup, f.Pool)) ||
			slices.ContainsFunc(f.Groups, func(id decision.GroupID) bool { return !v.canViewGroup(decision.KindGroup, id) }) ||
			slices.ContainsFunc(f.Rules, func(id decision.RuleID) bool { return v.isHidden(decision.NumberRef(decision.KindRule, id)) })
	}), err
}
