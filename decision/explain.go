package decision

import "fmt"

// Explain puts one of this engine's answers into a sentence, with its rule. It
// names no person, so it may go where nothing can be erased.
func (e *Engine) Explain(answer Answer) string {
	rule, ok := e.rules.get(answer.Rule)
	switch {
	case !ok:
		return e.cause(answer)
	case answer.Reason == ReasonAllowed || answer.Reason == ReasonDenied:
		return e.Describe(rule)
	default:
		return e.cause(answer) + ": " + e.Describe(rule)
	}
}

// cause is an answer's reason, with the qualification, group or time at fault.
func (e *Engine) cause(a Answer) string {
	qualification, _ := e.Qualification(a.Qualification)
	group, _ := e.Group(KindGroup, a.Group)
	switch {
	case a.Qualification == 0 && a.Bound.IsZero():
	case a.Reason == ReasonQualificationMissing:
		return fmt.Sprintf("it needs qualification %q, which the person does not have", qualification.Name)
	case a.Reason == ReasonQualificationNotYetValid:
		return fmt.Sprintf("it needs qualification %q, which is valid only from %s", qualification.Name, a.Bound)
	case a.Reason == ReasonQualificationExpired:
		return fmt.Sprintf("it needs qualification %q, which has expired (it was valid until %s)", qualification.Name, a.Bound)
	case a.Reason == ReasonMembershipNotStarted:
		return fmt.Sprintf("the membership of group %q has not started (it is valid from %s)", group.Name, a.Bound)
	case a.Reason == ReasonMembershipEnded:
		return fmt.Sprintf("the membership of group %q has ended (it was valid until %s)", group.Name, a.Bound)
	case a.Reason == ReasonNotYetValid && a.Bound.timed:
		return fmt.Sprintf("the person's access starts at %s", a.Bound)
	case a.Reason == ReasonExpired && a.Bound.timed:
		return fmt.Sprintf("the person's access ended at %s", a.Bound)
	}
	return a.Reason.String()
}

// Describe puts a rule into words, as in `rule 3 allows door group "Labs" to
// group "Staff" during "School hours"`. It names no person.
func (e *Engine) Describe(rule Rule) string {
	verb, subject := "allows", "this person"
	if rule.Effect == Deny {
		verb = "denies"
	}
	if group, ok := e.Group(KindGroup, rule.Group); ok {
		subject = fmt.Sprintf("group %q", group.Name)
	}
	text := fmt.Sprintf("rule %d %s %s %q to %s", rule.ID, verb, Ref{Kind: rule.Target().Kind}, e.TargetName(rule), subject)
	if schedule, ok := e.schedules.get(rule.Schedule); ok {
		text += fmt.Sprintf(" during %q", schedule.Name)
	}
	if !rule.ValidFrom.IsZero() {
		text += " from " + rule.ValidFrom.String()
	}
	if !rule.ValidUntil.IsZero() {
		text += " until " + rule.ValidUntil.String()
	}
	return text
}

// TargetName returns the name of what a rule is about. That of a key is its id.
func (e *Engine) TargetName(rule Rule) string {
	if rule.Key != "" {
		return string(rule.Key)
	}
	if door, ok := e.doors.get(rule.Door); ok {
		return door.Name
	}
	group, _ := e.Group(rule.Target().Kind, max(rule.DoorGroup, rule.KeyGroup))
	return group.Name
}
