package decision

// stackGroups is the size of the largest tree whose survey allocates nothing.
const stackGroups = 2048

// appendGranted judges each group of the tree once, and then each door or key
// by its groups.
func appendGranted[ID comparable](dst []ID, q *inquiry, all []target[ID], groupCount int) []ID {
	if q.standing() != ReasonIdentified {
		return dst
	}
	room := make([]weight, 2*stackGroups)
	if groupCount > stackGroups {
		room = make([]weight, 2*groupCount)
	}
	s := survey{best: room[:groupCount], said: room[groupCount:]}
	s.judge(q)
	locks := len(q.catalogue.locks) > 0
	for i := range all {
		t, best := &all[i], silent
		for _, group := range t.groups {
			if w := s.best[group.first]; q.outweighs(w, best) {
				best = w
			}
		}
		if best.allows() && (!locks || !q.catalogue.lockedOut(&q.person, q.side, t.groups)) {
			dst = append(dst, t.id)
		}
	}
	return dst
}

// survey does what [inquiry.judge] does for every position of a tree at once.
// It goes from each rule to its subtree, where a check goes from a position to
// its rules.
type survey struct {
	best []weight
	// said is what the group being weighed says.
	said []weight
}

func (s *survey) judge(q *inquiry) {
	s.weigh(q, q.own, directTier)
	for id := range q.person.groups() {
		tier := directTier
		for group := q.catalogue.groupTree.byID[id]; group != nil; group, tier = group.parent, inheritedTier {
			s.weigh(q, group.rules[q.side], tier)
		}
	}
}

// weigh relies on the list's order: a rule comes after those that it overrides.
func (s *survey) weigh(q *inquiry, rules ruleList, tier weight) {
	for i := range rules {
		rule := &rules[i]
		if rule.hours != nil && !q.inForce(rule) {
			continue
		}
		w, said := rule.weight()+tier, s.said[rule.first:rule.end]
		for j := range said {
			if !q.flat || w > said[j] {
				said[j] = w
			}
		}
	}
	for i := range rules {
		for j := rules[i].first; j < rules[i].end; j++ {
			s.best[j], s.said[j] = max(s.best[j], s.said[j]), silent
		}
	}
}
