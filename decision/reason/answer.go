package reason

import "github.com/keyward-project/keyward/decision"

func answerID(r decision.Reason) string { return "answer_" + r.Code() }

// Explain is [decision.Engine.Explain] as a message.
func Explain(e *decision.Engine, answer decision.Answer) *Message {
	cause := causeOf(e, answer)
	switch rule, ok := e.Rule(answer.Rule); {
	case !ok:
		return cause
	case answer.Reason == decision.ReasonAllowed || answer.Reason == decision.ReasonDenied:
		return Describe(e, rule)
	default:
		return New("explained_by_rule", Nested("cause", cause), Nested("rule", Describe(e, rule)))
	}
}

// causeOf is an answer's reason, with the qualification, group or time at fault.
func causeOf(e *decision.Engine, a decision.Answer) *Message {
	qualification := func() Arg {
		q, _ := e.Qualification(a.Qualification)
		return Record("qualification", decision.NumberRef(decision.KindQualification, a.Qualification), q.Name)
	}
	switch _, timed := a.Bound.Time(); {
	case a.Qualification == 0 && a.Bound.IsZero():
	case a.Reason == decision.ReasonQualificationMissing:
		return New("qualification_missing", qualification())
	case a.Reason == decision.ReasonQualificationNotYetValid:
		return New("qualification_not_yet_valid", qualification(), Date("from", a.Bound))
	case a.Reason == decision.ReasonQualificationExpired:
		return New("qualification_expired", qualification(), Date("until", a.Bound))
	case a.Reason == decision.ReasonMembershipNotStarted:
		return New("membership_not_started", peopleGroup(e, "group", a.Group), Date("from", a.Bound))
	case a.Reason == decision.ReasonMembershipEnded:
		return New("membership_ended", peopleGroup(e, "group", a.Group), Date("until", a.Bound))
	case a.Reason == decision.ReasonNotYetValid && timed:
		return New("person_starts_at", Date("from", a.Bound))
	case a.Reason == decision.ReasonExpired && timed:
		return New("person_ended_at", Date("until", a.Bound))
	}
	return &Message{ID: answerID(a.Reason)}
}

func peopleGroup(e *decision.Engine, name string, id decision.GroupID) Arg {
	g, _ := e.Group(decision.KindGroup, id)
	return Record(name, decision.NumberRef(decision.KindGroup, id), g.Name)
}

// Describe is [decision.Engine.Describe] as a message.
func Describe(e *decision.Engine, rule decision.Rule) *Message {
	switch m := describeUndated(e, rule); {
	case rule.Validity().IsZero():
		return m
	case rule.ValidUntil.IsZero():
		return New("dated_rule_from", Nested("rule", m), Date("from", rule.ValidFrom))
	case rule.ValidFrom.IsZero():
		return New("dated_rule_until", Nested("rule", m), Date("until", rule.ValidUntil))
	default:
		return New("dated_rule_from_until", Nested("rule", m), Date("from", rule.ValidFrom), Date("until", rule.ValidUntil))
	}
}

func describeUndated(e *decision.Engine, rule decision.Rule) *Message {
	number := Record("rule", decision.NumberRef(decision.KindRule, rule.ID), "")
	target := Record("target", rule.Target(), e.TargetName(rule))
	if rule.Key != "" {
		target = Key("target", rule.Key)
	}
	subject := peopleGroup(e, "subject", rule.Group)
	if rule.Person != 0 {
		subject = Nested("subject", New("this_person"))
	}
	if s, ok := e.Schedule(rule.Schedule); ok {
		schedule := Record("schedule", decision.NumberRef(decision.KindSchedule, s.ID), s.Name)
		return New("scheduled_rule_"+string(rule.Effect), number, target, subject, schedule)
	}
	return New("rule_"+string(rule.Effect), number, target, subject)
}
