package analysis

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
)

// idleRules takes each rule out in turn, the newest first, and leaves it out if
// nobody notices. So of two rules that repeat each other, one is reported.
//
// Allows are tried with every deny in place, and denies with every allow. Since
// deleting an allow can only take access away, and deleting a deny only give
// it, any choice of the reported rules can go.
func (m *model) idleRules(ctx context.Context) (findings []Finding, _ error) {
	engines := map[decision.Effect]*decision.Engine{decision.Allow: m.engine, decision.Deny: m.engine}
	for _, rule := range slices.Backward(m.rules) {
		engine := engines[rule.Effect]
		without, err := engine.Apply(decision.Change{Delete: []decision.Ref{decision.NumberRef(decision.KindRule, rule.ID)}})
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if cause := m.whyIdle(rule, engine, without); cause != "" {
			engines[rule.Effect] = without
			findings = append(findings, Finding{
				Kind: NoEffect, Rules: []decision.RuleID{rule.ID}, Saves: 1,
				Message: fmt.Sprintf("%s, but %s", m.engine.Describe(rule), cause),
			})
		}
	}
	slices.Reverse(findings)
	return findings, nil
}

// whyIdle returns "" for a rule that has an effect.
func (m *model) whyIdle(rule decision.Rule, with, without *decision.Engine) string {
	cohorts, places := m.cohortsOf(rule), m.places[areaOf(rule)]
	inForce := func(at decision.Moment) bool { return rule.Schedule == 0 || with.InSchedule(rule.Schedule, at) }
	switch first := slices.IndexFunc(m.moments, inForce); {
	case !slices.ContainsFunc(cohorts, func(c *cohort) bool { return c.size > 0 }):
		return "nobody is in that group"
	case !slices.ContainsFunc(places, func(p *place) bool { return len(p.members) > 0 }):
		return fmt.Sprintf("that %s is empty", strings.ReplaceAll(string(areaOf(rule).tree), "_", " "))
	case first < 0:
		return "that schedule is never in force"
	case !m.agree(with, without, cohorts, places):
		return ""
	default:
		answer := places[0].check(without, cohorts[0].person, m.moments[first])
		if other, ok := without.Rule(answer.Rule); ok && (answer.Granted || answer.Reason == decision.ReasonDenied) {
			return "it changes no answer: " + without.Describe(other)
		}
		return "it changes no answer: nothing allows that anyway"
	}
}

// saying is a rule without its id and its subject.
func saying(rule decision.Rule) decision.Rule {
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

// setOf returns the same text for the same items, in any order or number.
func setOf[T any](items []T, text func(T) string) string {
	var texts []string
	for _, item := range items {
		texts = append(texts, text(item))
	}
	slices.Sort(texts)
	return strings.Join(slices.Compact(slices.DeleteFunc(texts, func(s string) bool { return s == "" })), "")
}

// sameRules finds groups that say the same, inherit the same, and are exempt
// from the same lockdowns.
func (m *model) sameRules(context.Context) (findings []Finding, _ error) {
	rules := m.rulesByGroup()
	says := map[decision.GroupID]string{}
	for id, list := range rules {
		says[id] = "(" + setOf(list, func(r decision.Rule) string { return fmt.Sprint(saying(r)) }) + ")"
	}
	type likeness struct{ own, inherited, exemptions string }
	alike := map[likeness][]decision.GroupID{}
	for group := range m.engine.Groups(decision.KindGroup) {
		if says[group.ID] != "" {
			line := lineage(m.engine, decision.KindGroup, group.ID)
			l := likeness{says[group.ID], setOf(line[1:], func(id decision.GroupID) string { return says[id] }), m.exemptions(line)}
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
		f.Message = fmt.Sprintf("groups %s have the same rules, and merging them saves %s", m.groupNames(groups...), counted(f.Saves, "rule"))
		findings = append(findings, f)
	}
	slices.SortFunc(findings, func(a, b Finding) int { return cmp.Compare(a.Groups[0], b.Groups[0]) })
	return findings, nil
}

// exemptions tells lineages apart by the lockdowns that spare them.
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
		return strconv.Quote(group.Name)
	}), ", ")
}

func mapped[From, To any](list []From, convert func(From) To) []To {
	out := make([]To, len(list))
	for i, item := range list {
		out[i] = convert(item)
	}
	return out
}

// sharedRules tries moving up each rule that all the children of a group have.
// That can change answers: the parent's own members get the rule, and for the
// others it becomes inherited. Such a move is not reported, whether it does
// so alone or after the moves that are already reported.
func (m *model) sharedRules(ctx context.Context) (findings []Finding, _ error) {
	engine, rules, children := m.engine, m.rulesByGroup(), childrenOf(m.engine, decision.KindGroup)
	for parent := range m.engine.Groups(decision.KindGroup) {
		f := Finding{Kind: ParentCouldCarry, Groups: []decision.GroupID{parent.ID}}
		var moves []string
		alone := m.engine
		for _, copies := range common(rules, children[parent.ID]) {
			aloneAfter, harmlessAlone, err := m.moveUp(alone, parent.ID, copies)
			if err != nil {
				return nil, err
			}
			after, harmless, err := m.moveUp(engine, parent.ID, copies)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return nil, err
			}
			if harmless && harmlessAlone {
				engine, alone, moves = after, aloneAfter, append(moves, m.engine.Describe(copies[0]))
				f.Rules = append(f.Rules, mapped(copies, func(r decision.Rule) decision.RuleID { return r.ID })...)
				f.Saves += len(copies) - 1
			}
		}
		if f.Saves > 0 {
			f.Message = fmt.Sprintf("group %q could carry what its %d subgroups all repeat, which saves %s (%s)",
				parent.Name, len(children[parent.ID]), counted(f.Saves, "rule"), strings.Join(moves, "; "))
			findings = append(findings, f)
		}
	}
	return findings, nil
}

// moveUp replaces the copies of a rule by one on the parent, and reports whether
// every answer stays the same.
func (m *model) moveUp(e *decision.Engine, parent decision.GroupID, copies []decision.Rule) (after *decision.Engine, harmless bool, err error) {
	moved := copies[0]
	moved.Group = parent
	after, err = e.Apply(decision.Change{
		Put:    decision.Policy{Rules: []decision.Rule{moved}},
		Delete: mapped(copies, func(r decision.Rule) decision.Ref { return decision.NumberRef(decision.KindRule, r.ID) }),
	})
	if err != nil {
		return nil, false, err
	}
	cohorts := m.cohorts[parent]
	if cohorts[0].size == 0 {
		// An imagined member of the parent alone would always notice.
		cohorts = cohorts[1:]
	}
	return after, m.agree(e, after, cohorts, m.places[areaOf(moved)]), nil
}

// common returns the copies of each rule that two or more groups all have.
func common(rules map[decision.GroupID][]decision.Rule, groups []decision.GroupID) (shared [][]decision.Rule) {
	if len(groups) < 2 {
		return nil
	}
	copies, holders := map[decision.Rule][]decision.Rule{}, map[decision.Rule]int{}
	for _, group := range groups {
		for _, rule := range rules[group] {
			earlier := copies[saying(rule)]
			if len(earlier) == 0 || earlier[len(earlier)-1].Group != group {
				holders[saying(rule)]++
			}
			copies[saying(rule)] = append(earlier, rule)
		}
	}
	for _, rule := range rules[groups[0]] {
		if all := copies[saying(rule)]; holders[saying(rule)] == len(groups) && all[0] == rule {
			shared = append(shared, all)
		}
	}
	return shared
}
