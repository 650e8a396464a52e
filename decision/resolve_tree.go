package decision

import "math/bits"

// Evaluating a tree of up to so many groups, and doors or keys, allocates nothing.
const (
	stackGroups  = 2048
	stackTargets = 16384
)

// appendGranted judges each group of the tree once, and then looks only at the
// doors or keys in those that are allowed.
func appendGranted[ID comparable](dst []ID, q *evaluator, all *targets[ID], groupCount int) []ID {
	if reason, _ := q.checkPerson(); reason != ReasonIdentified {
		return dst
	}
	room := make([]weight, 2*stackGroups)
	if groupCount > stackGroups {
		room = make([]weight, 2*groupCount)
	}
	s := treeEvaluator{best: room[:groupCount], said: room[groupCount:]}
	s.judge(q)

	// A bit for each index puts the candidates in order, and each only once.
	candidates := make([]uint64, stackTargets/64)
	if len(all.sorted) > stackTargets {
		candidates = make([]uint64, len(all.sorted)/64+1)
	}
	for position, members := range all.members {
		if s.best[position].allows() {
			for _, i := range members {
				candidates[uint32(i)/64] |= 1 << (uint32(i) % 64)
			}
		}
	}
	barriers := len(q.catalogue.locks) > 0 || q.catalogue.required[q.side] != nil
	for n, word := range candidates[:(len(all.sorted)+63)/64] {
		for ; word != 0; word &= word - 1 {
			t := &all.sorted[64*n+bits.TrailingZeros64(word)]
			if (len(t.groups) == 1 || s.allows(q, t.groups)) && (!barriers || !q.lockedOut(t.groups) && q.unqualified(t.groups) == 0) {
				dst = append(dst, t.id)
			}
		}
	}
	return dst
}

// treeEvaluator does what [evaluator.judge] does for every position of a tree at once.
// It goes from each rule to its subtree, where a check goes from a position to
// its rules.
type treeEvaluator struct {
	best []weight
	// said is what the group being weighed says.
	said []weight
}

func (s *treeEvaluator) judge(q *evaluator) {
	s.weigh(q, q.own, directTier, allRules)
	for id := range q.person.groups() {
		s.weighUpwards(q, id, allRules)
	}
	for membership := range q.person.memberships.terms() {
		if counted := q.effectsOf(membership); counted != noRules {
			s.weighUpwards(q, GroupID(membership.id), counted)
		}
	}
}

func (s *treeEvaluator) weighUpwards(q *evaluator, id GroupID, counted effects) {
	tier := directTier
	for group := q.catalogue.groupTree.byID[id]; group != nil; group, tier = group.parent, inheritedTier {
		s.weigh(q, group.rules[q.side], tier, counted)
	}
}

// weigh relies on the list's order: a rule comes after those that it overrides.
func (s *treeEvaluator) weigh(q *evaluator, rules ruleList, tier weight, counted effects) {
	for i := range rules {
		rule := &rules[i]
		if counted == deniesOnly && !rule.deny || rule.when != nil && !q.inForce(rule) {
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

// allows combines the groups of one door or key.
func (s *treeEvaluator) allows(q *evaluator, groups []span) bool {
	best := silent
	for _, group := range groups {
		if w := s.best[group.first]; q.outweighs(w, best) {
			best = w
		}
	}
	return best.allows()
}
