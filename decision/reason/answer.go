package reason

import "github.com/keyward-project/keyward/decision"

func answerID(r decision.Reason) string { return "answer_" + r.Code() }

// Explain is [decision.Engine.Explain] as a message.
func Explain(e *decision.Engine, answer decision.Answer) *Message {
	cause := &Message{ID: answerID(answer.Reason)}
	switch rule, ok := e.Rule(answer.Rule); {
	case !ok:
		return cause
	case answer.Reason == decision.ReasonAllowed || answer.Reason == decision.ReasonDenied:
		return Describe(e, rule)
	default:
		return New("explained_by_rule", Nested("cause", cause), Nested("rule", Describe(e, rule)))
	}
}

// Describe is [decision.Engine.Describe] as a message.
func Describe(e *decision.Engine, rule decision.Rule) *Message {
	group := func(name string, tree decision.Kind, id decision.GroupID) Arg {
		g, _ := e.Group(tree, id)
		return Record(name, decision.NumberRef(tree, id), g.Name)
	}
	number := Record("rule", decision.NumberRef(decision.KindRule, rule.ID), "")
	target := group("target", decision.KindDoorGroup, rule.DoorGroup)
	if rule.KeyGroup != 0 {
		target = group("target", decision.KindKeyGroup, rule.KeyGroup)
	}
	subject := group("subject", decision.KindGroup, rule.Group)
	if rule.Person != 0 {
		subject = Nested("subject", New("this_person"))
	}
	if s, ok := e.Schedule(rule.Schedule); ok {
		schedule := Record("schedule", decision.NumberRef(decision.KindSchedule, s.ID), s.Name)
		return New("scheduled_rule_"+string(rule.Effect), number, target, subject, schedule)
	}
	return New("rule_"+string(rule.Effect), number, target, subject)
}
