package analysis

import (
	"encoding/binary"

	"github.com/keyward-project/keyward/decision"
)

// maxLikenesses bounds the memory of a comparison in which few people are alike.
const maxLikenesses = 2048

// shifts is what a change does to someone's doors and keys.
type shifts struct {
	doors Shift[decision.DoorID]
	keys  Shift[decision.KeyID]
}

// likeness is all of a person's record that decides their doors and keys, before
// and after a change. Most people share theirs with many others.
type likeness [2]struct {
	exists, disabled bool
	from, until      decision.Date
	groups           string
}

func likenessOf(old, current decision.Person) (like likeness) {
	for i, p := range []decision.Person{old, current} {
		var groups []byte
		for _, group := range p.Groups {
			groups = binary.AppendVarint(groups, int64(group))
		}
		side := &like[i]
		side.exists, side.disabled, side.from, side.until, side.groups = p.ID != 0, p.Disabled, p.ValidFrom, p.ValidUntil, string(groups)
	}
	return like
}

// singledOut returns the people who have a rule of their own in any of the policies.
func singledOut(policies ...*decision.Engine) map[decision.PersonID]bool {
	people := map[decision.PersonID]bool{}
	for _, e := range policies {
		for rule := range e.Rules() {
			if rule.Person != 0 {
				people[rule.Person] = true
			}
		}
	}
	return people
}
