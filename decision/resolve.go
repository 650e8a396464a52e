package decision

// weight orders what rules say about one door group: the heaviest decides. A
// deny outweighs an allow of its tier, and the direct tier outweighs the
// inherited one.
type weight uint8

const (
	silent weight = iota
	inheritedAllow
	inheritedDeny
	directAllow
	directDeny
)

// A tier is added to a rule's own weight.
const (
	inheritedTier weight = 0
	directTier           = directAllow - inheritedAllow
)

func (w weight) allows() bool { return w == inheritedAllow || w == directAllow }

// verdict is the heaviest rule so far.
type verdict struct {
	weight weight
	rule   RuleID
}

// evaluator weighs one person's rules about one side at one moment. It lives on
// the caller's stack.
//
// The two resolutions differ in two places: which of a group's rules count
// (weigh), and how the door groups of one door combine (outweighs).
type evaluator struct {
	catalogue *catalogue
	person    profile
	own       ruleList
	side      side
	flat      bool
	clock     siteClock
	// outOfSchedule is an allow that would have counted but for its schedule.
	outOfSchedule RuleID
}

// start prepares the evaluator for the person that it holds.
func (q *evaluator) start(e *Engine, s side, at Moment) {
	q.catalogue, q.side, q.flat, q.clock = e.catalogue, s, e.site.Resolution == Flat, e.clock(at)
	if set := e.ownRules[q.person.id]; set != nil {
		q.own = set[s]
	}
}

// checkPerson checks what comes before the rules: the person is enabled and within their dates.
func (q *evaluator) checkPerson() Reason {
	p := &q.person
	switch {
	case p.flags&flagDisabled != 0:
		return ReasonDisabled
	case p.from.IsZero() && p.until.IsZero():
		return ReasonIdentified
	case q.clock.wall.IsZero():
		return ReasonClockUntrusted
	}
	switch today, _ := q.clock.read(); {
	case today.Compare(p.from) < 0:
		return ReasonNotYetValid
	case !p.until.IsZero() && today.Compare(p.until) > 0:
		return ReasonExpired
	}
	return ReasonIdentified
}

// decide answers for a door or key that is in the given groups.
func (q *evaluator) decide(groups []span) Answer {
	answer := Answer{Person: q.person.id, Reason: q.checkPerson()}
	if answer.Reason != ReasonIdentified {
		return answer
	}
	if q.catalogue.lockedOut(&q.person, q.side, groups) {
		answer.Reason = ReasonLockdown
		return answer
	}
	var best verdict
	for _, group := range groups {
		if v := q.judge(group.first); q.outweighs(v.weight, best.weight) {
			best = v
		}
	}
	switch {
	case best.weight.allows():
		answer.Granted, answer.Reason, answer.Rule = true, ReasonAllowed, best.rule
	case best.weight != silent:
		answer.Reason, answer.Rule = ReasonDenied, best.rule
	case q.outOfSchedule == 0:
		answer.Reason = ReasonNoRule
	case q.clock.trusted:
		answer.Reason, answer.Rule = ReasonOutsideSchedule, q.outOfSchedule
	default:
		answer.Reason, answer.Rule = ReasonClockUntrusted, q.outOfSchedule
	}
	return answer
}

// outweighs compares two door groups of one door. Under flat, one that is
// permitted is enough.
func (q *evaluator) outweighs(w, other weight) bool {
	if q.flat && w.allows() != other.allows() {
		return w.allows()
	}
	return w > other
}

// judge returns what all the person's rules say about one door group. An
// ancestor that is also direct is weighed in both tiers, which changes nothing:
// the direct one is heavier.
func (q *evaluator) judge(position int32) (best verdict) {
	q.weigh(&best, q.own, position, directTier)
	zone := q.catalogue.zoneShift[q.side].zone(position)
	for id := range q.person.groups() {
		group := q.catalogue.groupTree.byID[id]
		if group.reach[q.side].own.has(zone) {
			q.weigh(&best, group.rules[q.side], position, directTier)
		}
		for best.weight < inheritedDeny && group.reach[q.side].inherited.has(zone) {
			if group = group.parent; group.reach[q.side].own.has(zone) {
				q.weigh(&best, group.rules[q.side], position, inheritedTier)
			}
		}
	}
	return best
}

// weigh adds one group's rules: its nearest rule or, under flat, all that cover the position.
func (q *evaluator) weigh(best *verdict, rules ruleList, position int32, tier weight) {
	for i := rules.nearest(position); i >= 0; i = rules[i].outer {
		rule := &rules[i]
		if rule.hours != nil && !q.inForce(rule) {
			continue
		}
		if w := rule.weight() + tier; w > best.weight {
			*best = verdict{w, rule.id}
		}
		if !q.flat {
			return
		}
	}
}

// inForce judges a scheduled rule. Without a trusted clock, doubt means no.
func (q *evaluator) inForce(rule *compiledRule) bool {
	inForce := rule.deny
	if q.clock.trusted {
		inForce = rule.hours.holds(q.clock.read())
	}
	if !inForce && !rule.deny && q.outOfSchedule == 0 {
		q.outOfSchedule = rule.id
	}
	return inForce
}
