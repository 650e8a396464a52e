package admin

import (
	"sync"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// maxLockWarnings is how many pairs of a key and a door a preview names.
const maxLockWarnings = 5

// doorsByKey returns a function that names the doors that some keys open, as far as the
// principal may see them. It reads the policy's keys when it is first asked about one.
func (v view) doorsByKey() func([]decision.KeyID) []string {
	locks := sync.OnceValue(func() analysis.Locks { return analysis.LocksOf(v.policy) })
	return func(keys []decision.KeyID) (names []string) {
		if len(keys) == 0 {
			return nil
		}
		for _, door := range v.doorsByName(locks().DoorsOf(keys...)) {
			names = append(names, door.Name)
		}
		return names
	}
}

// lockWarnings says which keys come to open a door, or cease to. That moves
// nobody's rights, but it moves who can get in.
func (v view) lockWarnings(before *decision.Engine) (warnings []string) {
	var total int
	for _, change := range analysis.LockChanges(before, v.policy) {
		if !v.keyInScope(authz.Keys, authz.View, change.Key) {
			continue
		}
		key := reason.Key("key", change.Key)
		var messages []*reason.Message
		for _, door := range v.doorsByName(change.Doors.Gained) {
			messages = append(messages, reason.New("key_will_open", key, reason.Door("door", door.ID, "")))
		}
		for _, door := range v.doorsByName(change.Doors.Lost) {
			messages = append(messages, reason.New("key_will_not_open", key, reason.Door("door", door.ID, "")))
		}
		for _, m := range messages {
			if total++; total <= maxLockWarnings {
				warnings = append(warnings, v.reader().Say(m))
			}
		}
	}
	if total > maxLockWarnings {
		warnings = append(warnings, v.reader().Say(reason.New("more_locks_change", reason.Number("count", total-maxLockWarnings))))
	}
	return warnings
}
