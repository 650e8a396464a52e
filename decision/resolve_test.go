package decision_test

import (
	"fmt"
	"slices"
	"testing"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func allow(group, area d.GroupID) d.Rule {
	return d.Rule{Effect: d.Allow, Group: group, DoorGroup: area}
}
func deny(group, area d.GroupID) d.Rule { return d.Rule{Effect: d.Deny, Group: group, DoorGroup: area} }

func own(rule d.Rule) d.Rule {
	rule.Group, rule.Person = 0, ann
	return rule
}

// withRules gives each rule for the doors, and again for the keys.
func withRules(p d.Policy, rules ...d.Rule) d.Policy {
	for i, rule := range rules {
		rule.ID = d.RuleID(i + 1)
		forKeys := rule
		forKeys.ID, forKeys.DoorGroup, forKeys.KeyGroup = rule.ID+100, 0, rule.DoorGroup
		p.Rules = append(p.Rules, rule, forKeys)
	}
	return p
}

func TestTheTableOfTheDecisionRule(t *testing.T) {
	type groups = []d.GroupID
	exception := []d.Rule{allow(parent, a), deny(parent, b), allow(child, b)}
	for _, row := range []struct {
		name          string
		rules         []d.Rule
		member        groups
		nearest, flat string
	}{
		{"a deny below an allow", []d.Rule{allow(parent, a), deny(parent, c)}, groups{parent}, "AB", "AB"},
		{"an allow below a deny", []d.Rule{deny(parent, a), allow(parent, b)}, groups{parent}, "BC", ""},
		{"allow, deny, allow", []d.Rule{allow(parent, a), deny(parent, b), allow(parent, c)}, groups{parent}, "AC", "A"},
		{"both on one node", []d.Rule{allow(parent, a), deny(parent, a)}, groups{parent}, "", ""},
		{"a direct allow beats an inherited deny", exception, groups{child}, "ABC", "ABC"},
		{"but not a direct one", exception, groups{parent, child}, "A", "A"},
		{"nor when both are inherited", exception, groups{grand}, "A", "A"},
		{"a broad direct allow beats a narrow inherited deny", []d.Rule{deny(parent, c), allow(child, a)}, groups{child}, "ABC", "ABC"},
		{"a broad direct deny beats a narrow inherited allow", []d.Rule{allow(parent, c), deny(child, a)}, groups{child}, "", ""},
		{"one group's deny beats another's nearer allow", []d.Rule{deny(parent, a), allow(unrelated, b)}, groups{parent, unrelated}, "", ""},
		{"no rule", nil, groups{parent}, "", ""},
		{"a child's rules do not reach the parent", []d.Rule{allow(child, a)}, groups{parent}, "", ""},
		{"an own allow beats an inherited deny", []d.Rule{deny(parent, a), own(allow(0, b))}, groups{child}, "BC", "BC"},
		{"but not a direct deny", []d.Rule{deny(child, a), own(allow(0, b))}, groups{child}, "", ""},
		{"an own deny beats a direct allow", []d.Rule{allow(child, c), own(deny(0, a))}, groups{child}, "", ""},
	} {
		for resolution, want := range map[d.Resolution]string{"": row.nearest, d.Nearest: row.nearest, d.Flat: row.flat} {
			t.Run(fmt.Sprint(row.name, "/", resolution), func(t *testing.T) {
				p := withRules(base(), row.rules...)
				p.Site.Resolution, p.People[0].Groups = resolution, row.member
				e := build(t, p)
				got := map[string]string{}
				for _, door := range p.Doors {
					for way, granted := range map[string]bool{
						"door":      e.CheckDoor(ann, door.ID, noon()).Granted,
						"badge":     e.CheckBadge(annBadge, door.ID, noon()).Granted,
						"key":       e.CheckKey(ann, d.KeyID(door.Name), noon()).Granted,
						"door list": slices.Contains(e.AppendDoors(nil, ann, noon()), door.ID),
						"key list":  slices.Contains(e.AppendKeys(nil, ann, noon()), d.KeyID(door.Name)),
					} {
						if got[way] += ""; granted {
							got[way] += door.Name
						}
					}
				}
				for way, opens := range got {
					if opens != want {
						t.Errorf("%s: opens %q, want %q", way, opens, want)
					}
				}
			})
		}
	}
}

func TestADoorInAnAllowedAndADeniedGroup(t *testing.T) {
	p := withRules(base(), allow(parent, a), deny(parent, b))
	p.People[0].Groups, p.Doors[0].Groups = []d.GroupID{parent}, []d.GroupID{a, b}
	wantAnswer(t, build(t, p).CheckDoor(ann, 1, noon()), d.ReasonDenied, 2)
	p.Site.Resolution = d.Flat
	wantAnswer(t, build(t, p).CheckDoor(ann, 1, noon()), d.ReasonAllowed, 1)
}

func TestDoorRulesAndKeyRulesStayApart(t *testing.T) {
	p := open()
	p.Rules = p.Rules[:1]
	wantAnswer(t, build(t, p).CheckKey(ann, "A", noon()), d.ReasonNoRule, 0)
	p.Rules = open().Rules[1:]
	wantAnswer(t, build(t, p).CheckDoor(ann, 1, noon()), d.ReasonNoRule, 0)
}

func TestAnswersExplainThemselves(t *testing.T) {
	scheduled := allow(child, unrelated)
	scheduled.Schedule = 1
	p := withRules(base(), allow(parent, a), own(deny(0, c)), scheduled)
	p.Schedules = []d.Schedule{{ID: 1, Name: "Never"}}
	p.Doors = append(p.Doors, d.Door{ID: 4, Name: "Gate", Groups: []d.GroupID{unrelated}}, d.Door{ID: 5, Name: "Loose"})
	e := build(t, p)
	for want, answer := range map[string]d.Answer{
		`rule 1 allows door group "A" to group "Parent"`:                                                   e.CheckDoor(ann, 2, noon()),
		`rule 101 allows key group "A" to group "Parent"`:                                                  e.CheckKey(ann, "B", noon()),
		`rule 2 denies door group "C" to this person`:                                                      e.CheckDoor(ann, 3, noon()),
		`it is outside the schedule: rule 3 allows door group "Unrelated" to group "Child" during "Never"`: e.CheckDoor(ann, 4, noon()),
		"no rule allows it":             e.CheckDoor(ann, 5, noon()),
		"the door is not in the policy": e.CheckDoor(ann, 6, noon()),
		"the key is not in the policy":  e.CheckKey(ann, "Z", noon()),
		"the person is unknown":         e.CheckDoor(2, 1, noon()),
		"the badge is unknown":          e.CheckBadge("uid:ba839d07", 1, noon()),
	} {
		if got := e.Explain(answer); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestReasonCodesNeverChange(t *testing.T) {
	want := []string{
		"no_rule", "allowed", "identified", "denied_by_rule", "outside_schedule", "clock_untrusted", "lockdown", "unknown_badge",
		"badge_blocked", "unknown_person", "person_disabled", "not_yet_valid", "expired", "unknown_door", "unknown_key",
		"rule_not_started", "rule_ended", "membership_not_started", "membership_ended",
		"qualification_missing", "qualification_not_yet_valid", "qualification_expired",
		"unknown_code", "code_revoked", "code_not_yet_valid", "code_expired", "code_spent", "code_uses_unknown",
	}
	var got []string
	for _, reason := range d.Reasons() {
		got = append(got, string(must.Get(reason.MarshalText())))
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
