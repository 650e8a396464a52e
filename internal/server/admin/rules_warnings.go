package admin

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/policy/analysis"
)

// maxObstacles is how many warnings one rule gets.
const maxObstacles = 5

// warnAboutRule says where a rule will not do what its author expects. It tells
// only of the person, doors and keys that they may see.
func (d *draft) warnAboutRule(rule decision.Rule) error {
	after, ok := withRule(d.policy, rule)
	if !ok {
		return nil // the edit itself is refused, with the cause
	}
	warn := func(m *reason.Message) { d.result.Warnings = append(d.result.Warnings, d.reader().Say(m)) }
	if d.policy.PhaseOf(rule.Validity(), decision.At(d.now)) == decision.Ended {
		warn(reason.New("saved_rule_is_over", reason.Date("until", rule.ValidUntil)))
		return nil
	}
	if rule.Person != 0 && !d.canViewPersonOrSelf(rule.Person) {
		return nil
	}
	obstacles, err := analysis.Obstacles(after, rule, d.now, d.canViewTarget)
	for _, o := range obstacles[:min(len(obstacles), maxObstacles)] {
		warn(d.explainObstacle(o))
	}
	return err
}

func withRule(e *decision.Engine, rule decision.Rule) (*decision.Engine, bool) {
	after, err := e.Apply(decision.Change{Put: decision.Policy{Rules: []decision.Rule{rule}}})
	return after, err == nil
}

func (v view) explainObstacle(o analysis.Obstacle) *reason.Message {
	target := reason.Door("target", o.Target.Door, "")
	if o.Target.Key != "" {
		target = reason.Key("target", o.Target.Key)
	}
	qualification := reason.Record("qualification", decision.NumberRef(decision.KindQualification, o.Qualification), "")
	switch deny, denied := v.policy.Rule(o.Deny); {
	case denied && v.canViewRule(deny):
		return reason.New("saved_rule_is_beaten", target, reason.Text("deny", v.policy.Describe(deny)))
	case denied:
		return reason.New("saved_rule_is_beaten_unseen", target)
	case o.Held:
		return reason.New("saved_rule_outlasts_qualification", target, qualification)
	default:
		return reason.New("saved_rule_lacks_qualification", target, qualification)
	}
}
