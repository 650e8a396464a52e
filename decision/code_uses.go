package decision

import (
	"maps"
	"slices"
)

// CodeTally is what one run of one gateway has counted of one code. Both numbers
// only grow, so tallies can be merged in any order and any number of times.
type CodeTally struct {
	// Serial is the code's.
	Serial string `json:"serial"`
	// Run is random, and new each time that a gateway starts. So a gateway that
	// goes back to an older copy of its disk never counts the same use twice.
	Run   string `json:"run"`
	Spent int    `json:"spent"`
	// Refunded counts the uses that were given back because nothing came of them.
	Refunded int `json:"refunded,omitempty"`
}

// CodeUses is all that is known of the uses of codes: the tallies of each, by its
// serial. Like a [Holding] it follows from events, and is no part of the policy.
// Nil means that the uses are unknown, and then no code with a limit opens anything.
type CodeUses map[string][]CodeTally

// Merge takes in a tally, and reports whether it held any news.
func (u CodeUses) Merge(t CodeTally) bool {
	tallies := u[t.Serial]
	i := slices.IndexFunc(tallies, func(old CodeTally) bool { return old.Run == t.Run })
	if i < 0 {
		u[t.Serial] = append(tallies, t)
		return true
	}
	old := tallies[i]
	tallies[i].Spent, tallies[i].Refunded = max(old.Spent, t.Spent), max(old.Refunded, t.Refunded)
	return tallies[i] != old
}

// Of returns one run's tally of a code, which is empty if there is none.
func (u CodeUses) Of(code Code, run string) CodeTally {
	for _, t := range u[code.Serial] {
		if t.Run == run {
			return t
		}
	}
	return CodeTally{Serial: code.Serial, Run: run}
}

// Used returns how often a code has been used. That can exceed its limit, if it
// was used at gateways that could not hear of each other.
func (u CodeUses) Used(code Code) int {
	used := 0
	for _, t := range u[code.Serial] {
		used += t.Spent - t.Refunded
	}
	return max(used, 0)
}

// Stale returns the serials that belong to none of the policy's codes.
func (u CodeUses) Stale(e *Engine) []string {
	stale := maps.Clone(u)
	for code := range e.Codes() {
		delete(stale, code.Serial)
	}
	return slices.Sorted(maps.Keys(stale))
}

// Check answers whether a code may be used now: it is not revoked, is within its
// period, and has a use left. That says nothing of its person's rights.
func (u CodeUses) Check(e *Engine, id CodeID, at Moment) Answer {
	code, ok := e.Code(id)
	if !ok {
		return Answer{Reason: ReasonUnknownCode}
	}
	state := e.CodeState(code, at)
	switch {
	case state != ReasonIdentified, code.Uses == 0:
	case u == nil:
		state = ReasonCodeUsesUnknown
	case u.Used(code) >= code.Uses:
		state = ReasonCodeSpent
	}
	return Answer{Granted: state == ReasonIdentified, Reason: state, Person: code.Person}
}
