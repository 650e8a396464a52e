package decision

// nearMiss is something that would have let a person in at another time: an allow,
// a membership that brings one, or a qualification. A refusal names the nearest.
type nearMiss struct {
	rule RuleID
	// group is set for a membership.
	group GroupID
	// phase is [Current] for a rule that is only outside its schedule.
	phase    Phase
	validity Validity
}

// note keeps the nearer of two rules or memberships.
func (m *nearMiss) note(other nearMiss) {
	if m.rule == 0 || other.nearerThan(m) {
		*m = other
	}
}

// nearerThan prefers what counts, then what may count, then what starts first,
// and then what ended last.
func (m *nearMiss) nearerThan(other *nearMiss) bool {
	switch {
	case m.phase != other.phase:
		return m.phase == Current || other.phase == Ended || m.phase == Uncertain && other.phase == NotStarted
	case m.phase == NotStarted:
		return m.validity.start() < other.validity.start()
	default:
		return m.phase == Ended && m.validity.end() > other.validity.end()
	}
}

// cause returns the reason for a phase that is not [Current], and the bound at fault.
func (m *nearMiss) cause(notStarted, ended Reason) (Reason, Bound) {
	switch m.phase {
	case NotStarted:
		return notStarted, m.validity.From
	case Ended:
		return ended, m.validity.Until
	default:
		return ReasonClockUntrusted, Bound{}
	}
}

// explainSilence says in an answer why no rule has decided.
func (q *evaluator) explainSilence(answer *Answer, groups []span) {
	if q.person.memberships != "" {
		q.noteMemberships(groups)
	}
	answer.Rule, answer.Group = q.miss.rule, q.miss.group
	switch {
	case q.miss.rule == 0:
		answer.Reason = ReasonNoRule
	case q.miss.group != 0:
		answer.Reason, answer.Bound = q.miss.cause(ReasonMembershipNotStarted, ReasonMembershipEnded)
	case q.miss.phase == Current && q.clock.trusted:
		answer.Reason = ReasonOutsideSchedule
	default:
		answer.Reason, answer.Bound = q.miss.cause(ReasonRuleNotStarted, ReasonRuleEnded)
	}
}
