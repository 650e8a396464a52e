package schema

import "github.com/keyward-project/keyward/decision"

// WithoutVisitors returns the policy less its visitors, with their rules and codes.
// That is the policy which files and lint know. Without visitors it is e itself.
func WithoutVisitors(e *decision.Engine) (*decision.Engine, error) {
	var change decision.Change
	for visit := range e.Visits() {
		change.Delete = append(change.Delete, decision.NumberRef(decision.KindPerson, visit.Person))
	}
	if change.Len() == 0 {
		return e, nil
	}
	return e.Apply(WithCascades(e, change))
}
