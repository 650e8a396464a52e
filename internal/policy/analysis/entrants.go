package analysis

import (
	"bufio"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
)

// Entrant is someone who can get through a door, by badge or with a metal key.
type Entrant struct {
	Person decision.PersonID `json:"user_id"`
	// Name is empty for a key's holder whom the policy lacks.
	Name string `json:"name"`
	// ByBadge says that the rules open the door itself to them, and Rule is the one that does.
	ByBadge bool            `json:"by_badge"`
	Rule    decision.RuleID `json:"rule,omitempty"`
	// MayTake are the keys to the door that the rules give them.
	MayTake []decision.KeyID `json:"may_take,omitempty"`
	// Holds are those that they have, whatever the rules say.
	Holds []decision.KeyID `json:"holds,omitempty"`
}

// Entrants yields who can get through a door, in order of id and with deleted
// holders last. It counts the given keys, which come from [Locks.KeysTo].
func Entrants(e *decision.Engine, door decision.DoorID, keys []decision.KeyID, holdings []decision.Holding, at decision.Moment) iter.Seq[Entrant] {
	return func(yield func(Entrant) bool) {
		held := map[decision.PersonID][]decision.KeyID{}
		for _, h := range holdings {
			if h.State == decision.Issued && h.Holder != 0 && slices.Contains(keys, h.Key) {
				held[h.Holder] = append(held[h.Holder], h.Key)
			}
		}
		for person := range e.People() {
			entrant := Entrant{Person: person.ID, Name: person.Name, Holds: held[person.ID]}
			delete(held, person.ID)
			if answer := e.CheckDoor(person.ID, door, at); answer.Granted {
				entrant.ByBadge, entrant.Rule = true, answer.Rule
			}
			entrant.MayTake = filtered(keys, func(key decision.KeyID) bool { return e.CheckKey(person.ID, key, at).Granted })
			if (entrant.ByBadge || entrant.byKey()) && !yield(entrant) {
				return
			}
		}
		for _, id := range slices.Sorted(maps.Keys(held)) {
			if !yield(Entrant{Person: id, Holds: held[id]}) {
				return
			}
		}
	}
}

func (e Entrant) byKey() bool { return len(e.MayTake)+len(e.Holds) > 0 }

// PrintEntrants writes a line for each person, and then their number.
func PrintEntrants(w io.Writer, e *decision.Engine, entrants []Entrant) error {
	out := bufio.NewWriter(w)
	var byBadge, byKey int
	for _, entrant := range entrants {
		var ways []string
		if rule, _ := e.Rule(entrant.Rule); entrant.ByBadge {
			ways, byBadge = append(ways, e.Describe(rule)), byBadge+1
		}
		for _, key := range entrant.Holds {
			ways = append(ways, fmt.Sprintf("holds key %q", key))
		}
		for _, key := range entrant.MayTake {
			ways = append(ways, fmt.Sprintf("may take key %q", key))
		}
		if entrant.byKey() {
			byKey++
		}
		fmt.Fprintf(out, "%8d  %-28s  %s\n", entrant.Person, entrant.Name, strings.Join(ways, "; "))
	}
	fmt.Fprintf(out, "%s: %d by badge, %d by key\n", counted(len(entrants), "person"), byBadge, byKey)
	return out.Flush()
}
