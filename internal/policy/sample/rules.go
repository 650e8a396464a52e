package sample

import (
	"time"

	"github.com/keyward-project/keyward/decision"
)

const workingHours decision.ScheduleID = 1

func (g *generator) addSchedule() {
	// Both are times of day, so neither can fail.
	from, _ := decision.ParseTimeOfDay("07:00")
	to, _ := decision.ParseTimeOfDay("19:00")
	days := []time.Weekday{time.Monday, time.Tuesday, time.Wednesday, time.Thursday, time.Friday}
	g.policy.Schedules = []decision.Schedule{
		{ID: workingHours, Name: "Working hours", Weekly: []decision.Period{{Days: days, From: from, To: to}}},
	}
}

func (g *generator) addRule(rule decision.Rule) {
	rule.ID = decision.RuleID(len(g.policy.Rules) + 1)
	g.policy.Rules = append(g.policy.Rules, rule)
}

func (g *generator) addGroupRules() {
	for _, group := range g.policy.Groups {
		if len(g.policy.DoorGroups) > 0 {
			g.addDoorRules(group.ID)
		}
		if len(g.policy.KeyGroups) > 0 && g.oneIn(2) {
			g.addRule(decision.Rule{Effect: decision.Allow, Group: group.ID, KeyGroup: g.pick(g.policy.KeyGroups)})
		}
	}
}

// addDoorRules gives a group about six rules. A deny comes with an allow just
// above it, so that it has something to deny.
func (g *generator) addDoorRules(group decision.GroupID) {
	taken := map[decision.GroupID]bool{}
	add := func(effect decision.Effect, doors decision.GroupID, schedule decision.ScheduleID) {
		if !taken[doors] {
			taken[doors] = true
			g.addRule(decision.Rule{Effect: effect, Group: group, DoorGroup: doors, Schedule: schedule})
		}
	}
	for range 3 + g.IntN(7) {
		switch doors := g.policy.DoorGroups[g.pick(g.policy.DoorGroups)-1]; {
		case doors.Parent != 0 && g.oneIn(25):
			add(decision.Allow, doors.Parent, 0)
			add(decision.Deny, doors.ID, 0)
		case g.oneIn(10):
			add(decision.Allow, doors.ID, workingHours)
		default:
			add(decision.Allow, doors.ID, 0)
		}
	}
}
