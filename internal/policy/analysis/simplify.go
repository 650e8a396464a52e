package analysis

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
)

// rulesWithoutEffect takes each rule out in turn, the newest first, and leaves it
// out if no answer changes. So of two rules that repeat each other, one is reported.
//
// Allows are tried with every deny in place, and denies with every allow. Since
// deleting an allow can only take access away, and deleting a deny only give
// it, any choice of the reported rules can go.
func (m *model) rulesWithoutEffect(ctx context.Context) (findings []Finding, _ error) {
	variants := map[decision.Effect]variant{decision.Allow: m.newVariant(), decision.Deny: m.newVariant()}
	for _, rule := range slices.Backward(m.rules) {
		v := variants[rule.Effect]
		cause, err := v.whyNoEffect(ctx, rule)
		if err != nil {
			return nil, err
		}
		if cause != "" {
			v.apply(removalOf(rule))
			findings = append(findings, Finding{
				Kind: NoEffect, Rules: []decision.RuleID{rule.ID}, Saves: 1,
				Message: m.locale.T("%s, but %s", m.describe(rule), cause),
			})
		}
	}
	slices.Reverse(findings)
	return findings, nil
}

func removalOf(rule decision.Rule) ruleEdit { return ruleEdit{remove: []decision.Rule{rule}} }

// whyNoEffect returns "" for a rule that has an effect.
func (v variant) whyNoEffect(ctx context.Context, rule decision.Rule) (string, error) {
	cohorts, places := v.cohortsOf(rule), v.places[objectOf(rule)]
	moments := v.timeline.moments(appendEdges(nil, v.engine, rule.Validity()))
	first := slices.IndexFunc(moments, func(at decision.Moment) bool { return inForce(v.engine, rule, at) })
	switch {
	case !slices.ContainsFunc(cohorts, func(c *cohort) bool { return c.size > 0 }):
		return v.locale.T("nobody is in that group"), nil
	case !slices.ContainsFunc(places, func(p *place) bool { return len(p.members) > 0 }):
		return v.locale.T("that %s is empty", decision.Ref{Kind: objectOf(rule).tree}), nil
	case first < 0 && !rule.Validity().IsZero():
		return v.locale.T("it is never in force in what is left of that time"), nil
	case first < 0:
		return v.locale.T("that schedule is never in force"), nil
	}
	if changes, err := v.changesAnswers(ctx, removalOf(rule), cohorts); changes || err != nil {
		return "", err
	}
	x, err := v.excerpt(removalOf(rule), cohorts[:1], places[:1])
	if err != nil {
		return "", err
	}
	answer := places[0].check(x.after, cohorts[0].person.ID, moments[first])
	if other, ok := x.after.Rule(answer.Rule); ok && (answer.Granted || answer.Reason == decision.ReasonDenied) {
		return v.locale.T("it changes no answer: %s", v.describe(other)), nil
	}
	return v.locale.T("it changes no answer: nothing allows that anyway"), nil
}

// withoutSubject clears a rule's id, and whom it is for.
func withoutSubject(rule decision.Rule) decision.Rule {
	rule.ID, rule.Group, rule.Person = 0, 0, 0
	return rule
}

func (m *model) rulesByGroup() map[decision.GroupID][]decision.Rule {
	byGroup := map[decision.GroupID][]decision.Rule{}
	for _, rule := range m.rules {
		if rule.Group != 0 {
			byGroup[rule.Group] = append(byGroup[rule.Group], rule)
		}
	}
	return byGroup
}

// setKey returns the same text for the same items, in any order or number.
func setKey[T any](items []T, text func(T) string) string {
	var texts []string
	for _, item := range items {
		texts = append(texts, text(item))
	}
	slices.Sort(texts)
	return strings.Join(slices.Compact(slices.DeleteFunc(texts, func(s string) bool { return s == "" })), "")
}

// groupsWithSameRules finds groups that say the same, inherit the same, and are exempt
// from the same lockdowns.
func (m *model) groupsWithSameRules(context.Context) (findings []Finding, _ error) {
	rules := m.rulesByGroup()
	ownRules := map[decision.GroupID]string{}
	for id, list := range rules {
		ownRules[id] = "(" + setKey(list, func(r decision.Rule) string { return fmt.Sprint(withoutSubject(r)) }) + ")"
	}
	type signature struct{ own, inherited, exemptions string }
	alike := map[signature][]decision.GroupID{}
	for group := range m.engine.Groups(decision.KindGroup) {
		if ownRules[group.ID] != "" {
			line := withAncestors(m.engine, decision.KindGroup, group.ID)
			l := signature{ownRules[group.ID], setKey(line[1:], func(id decision.GroupID) string { return ownRules[id] }), m.exemptions(line)}
			alike[l] = append(alike[l], group.ID)
		}
	}
	for _, groups := range alike {
		if len(groups) < 2 {
			continue
		}
		f := Finding{Kind: SameRules, Groups: groups}
		for _, id := range groups[1:] {
			for _, rule := range rules[id] {
				f.Rules = append(f.Rules, rule.ID)
			}
		}
		f.Saves = len(f.Rules)
		f.Message = m.locale.N(f.Saves, "groups %[2]s have the same rules, and merging them saves %[1]s rule",
			"groups %[2]s have the same rules, and merging them saves %[1]s rules", m.groupNames(groups...))
		findings = append(findings, f)
	}
	slices.SortFunc(findings, func(a, b Finding) int { return cmp.Compare(a.Groups[0], b.Groups[0]) })
	return findings, nil
}

// exemptions returns, as the key of a map, the lockdowns from which any of the groups is exempt.
func (m *model) exemptions(line []decision.GroupID) string {
	spares := func(exempt []decision.GroupID) bool {
		return slices.ContainsFunc(exempt, func(id decision.GroupID) bool { return slices.Contains(line, id) })
	}
	spared := []bool{spares(m.original.Site().LockdownExempt)}
	for lockdown := range m.original.Lockdowns() {
		spared = append(spared, lockdown.Active && spares(lockdown.Exempt))
	}
	return fmt.Sprint(spared)
}

func (m *model) groupNames(ids ...decision.GroupID) string {
	return strings.Join(mapped(ids, func(id decision.GroupID) string {
		group, _ := m.engine.Group(decision.KindGroup, id)
		return m.locale.Quote(group.Name)
	}), ", ")
}

// rulesForParents tries moving up each rule that all the children of a group have.
// That can change answers: the parent's own members get the rule, and for the
// others it becomes inherited. Such a move is not reported, whether it does
// so alone or after the moves that are already reported.
func (m *model) rulesForParents(ctx context.Context) (findings []Finding, _ error) {
	together, rules, children := m.newVariant(), m.rulesByGroup(), childrenOf(m.engine, decision.KindGroup)
	for parent := range m.engine.Groups(decision.KindGroup) {
		f := Finding{Kind: ParentCouldCarry, Groups: []decision.GroupID{parent.ID}}
		var moves []string
		alone := m.newVariant()
		for _, copies := range commonRules(rules, children[parent.ID]) {
			moved, err := m.moveToParent(ctx, parent.ID, copies, alone, together)
			if err != nil {
				return nil, err
			}
			if moved {
				moves = append(moves, m.describe(copies[0]))
				f.Rules = append(f.Rules, mapped(copies, func(r decision.Rule) decision.RuleID { return r.ID })...)
				f.Saves += len(copies) - 1
			}
		}
		if f.Saves > 0 {
			f.Message = m.locale.N(f.Saves, "group %[2]q could carry what its %[3]d subgroups all repeat, which saves %[1]s rule (%[4]s)",
				"group %[2]q could carry what its %[3]d subgroups all repeat, which saves %[1]s rules (%[4]s)",
				parent.Name, len(children[parent.ID]), strings.Join(moves, "; "))
			findings = append(findings, f)
		}
	}
	return findings, nil
}

// moveToParent replaces the copies of a rule by one on the parent in all the
// variants, unless that changes an answer in any of them.
func (m *model) moveToParent(ctx context.Context, parent decision.GroupID, copies []decision.Rule, variants ...variant) (moved bool, _ error) {
	rule := copies[0]
	rule.Group = parent
	edit, cohorts := ruleEdit{remove: copies, add: []decision.Rule{rule}}, m.cohorts[parent]
	if cohorts[0].size == 0 {
		// An imagined member of the parent alone would always get another answer.
		cohorts = cohorts[1:]
	}
	for _, v := range variants {
		if changes, err := v.changesAnswers(ctx, edit, cohorts); changes || err != nil {
			return false, err
		}
	}
	for _, v := range variants {
		v.apply(edit)
	}
	return true, nil
}

// commonRules returns the copies of each rule that two or more groups all have.
func commonRules(rules map[decision.GroupID][]decision.Rule, groups []decision.GroupID) (shared [][]decision.Rule) {
	if len(groups) < 2 {
		return nil
	}
	copies, holders := map[decision.Rule][]decision.Rule{}, map[decision.Rule]int{}
	for _, group := range groups {
		for _, rule := range rules[group] {
			earlier := copies[withoutSubject(rule)]
			if len(earlier) == 0 || earlier[len(earlier)-1].Group != group {
				holders[withoutSubject(rule)]++
			}
			copies[withoutSubject(rule)] = append(earlier, rule)
		}
	}
	for _, rule := range rules[groups[0]] {
		if all := copies[withoutSubject(rule)]; holders[withoutSubject(rule)] == len(groups) && all[0] == rule {
			shared = append(shared, all)
		}
	}
	return shared
}
