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
	// miss is an allow that would have counted at another time.
	miss nearMiss
	// supposed is a membership that counts whatever the time, to see what it would give.
	supposed term
}

// start prepares the evaluator for the person that it holds.
func (q *evaluator) start(e *Engine, s side, at Moment) {
	q.catalogue, q.side, q.flat, q.clock = e.catalogue, s, e.site.Resolution == Flat, e.clock(at)
	if set := e.ownRules[q.person.id]; set != nil {
		q.own = set[s]
	}
}

// checkPerson checks what comes before the rules: the person is enabled and within their dates.
func (q *evaluator) checkPerson() (Reason, Bound) {
	switch p := &q.person; {
	case p.flags&flagDisabled != 0:
		return ReasonDisabled, Bound{}
	case !p.validity.IsZero():
		if dates := (nearMiss{phase: q.clock.phase(p.validity), validity: p.validity}); dates.phase != Current {
			return dates.cause(ReasonNotYetValid, ReasonExpired)
		}
	}
	return ReasonIdentified, Bound{}
}

// decide answers for a door or key that is in the given groups.
func (q *evaluator) decide(groups []span) (answer Answer) {
	answer.Person = q.person.id
	if answer.Reason, answer.Bound = q.checkPerson(); answer.Reason != ReasonIdentified {
		return answer
	}
	if q.lockedOut(groups) {
		answer.Reason = ReasonLockdown
		return answer
	}
	if id := q.unqualified(groups); id != 0 {
		q.refuseUnqualified(&answer, id)
		return answer
	}
	switch best := q.judgeAll(groups); {
	case best.weight.allows():
		answer.Granted, answer.Reason, answer.Rule = true, ReasonAllowed, best.rule
	case best.weight != silent:
		answer.Reason, answer.Rule = ReasonDenied, best.rule
	default:
		q.explainSilence(&answer, groups)
	}
	return answer
}

// judgeAll returns what the rules say about a door or key in the given groups.
func (q *evaluator) judgeAll(groups []span) (best verdict) {
	for _, group := range groups {
		if v := q.judge(group.first); q.outweighs(v.weight, best.weight) {
			best = v
		}
	}
	return best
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
	q.weigh(&best, q.own, position, directTier, allRules)
	zone := q.catalogue.zoneShift[q.side].zone(position)
	for id := range q.person.groups() {
		if group := q.catalogue.groupTree.byID[id]; group.reach[q.side].has(zone) {
			q.weighUpwards(&best, group, position, allRules)
		}
	}
	for membership := range q.person.memberships.terms() {
		if group := q.catalogue.groupTree.byID[GroupID(membership.id)]; group.reach[q.side].has(zone) {
			if counted := q.effectsOf(membership); counted != noRules {
				q.weighUpwards(&best, group, position, counted)
			}
		}
	}
	return best
}

// weighUpwards adds the rules of a group that the person is in, and of its ancestors.
func (q *evaluator) weighUpwards(best *verdict, group *node, position int32, counted effects) {
	zone := q.catalogue.zoneShift[q.side].zone(position)
	if group.reach[q.side].own.has(zone) {
		q.weigh(best, group.rules[q.side], position, directTier, counted)
	}
	for best.weight < inheritedDeny && group.reach[q.side].inherited.has(zone) {
		if group = group.parent; group.reach[q.side].own.has(zone) {
			q.weigh(best, group.rules[q.side], position, inheritedTier, counted)
		}
	}
}

// weigh adds one group's rules: its nearest rule or, under flat, all that cover the position.
func (q *evaluator) weigh(best *verdict, rules ruleList, position int32, tier weight, counted effects) {
	for i := rules.nearest(position); i >= 0; i = rules[i].outer {
		rule := &rules[i]
		if counted == deniesOnly && !rule.deny || rule.when != nil && !q.inForce(rule) {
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

// inForce judges a rule with dates or a schedule. Without a trusted clock, doubt means no.
func (q *evaluator) inForce(rule *compiledRule) bool {
	if rule.deny && !q.clock.trusted {
		return true
	}
	phase, hours := q.clock.phase(rule.when.validity), rule.when.hours
	if phase == Current && (hours == nil || q.clock.trusted && hours.holds(q.clock.read())) {
		return true
	}
	if !rule.deny {
		q.miss.note(nearMiss{rule: rule.id, phase: phase, validity: rule.when.validity})
	}
	return false
}
