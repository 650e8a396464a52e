package analysis

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"iter"

	"github.com/keyward-project/keyward/decision"
)

// Access is the doors that one person may open.
type Access struct {
	Person decision.PersonID `json:"user_id"`
	Doors  []decision.DoorID `json:"door_ids"`
}

// AccessOf returns the doors of one person, in order of id.
func AccessOf(e *decision.Engine, person decision.PersonID, at decision.Moment) Access {
	return Access{person, e.AppendDoors([]decision.DoorID{}, person, at)}
}

// AccessOfAll yields the doors of every person, in order of id.
func AccessOfAll(e *decision.Engine, at decision.Moment) iter.Seq[Access] {
	return func(yield func(Access) bool) {
		for person := range e.People() {
			if !yield(AccessOf(e, person.ID, at)) {
				return
			}
		}
	}
}

// PrintAccess writes each person, with their doors below.
func PrintAccess(w io.Writer, e *decision.Engine, all iter.Seq[Access]) error {
	out := bufio.NewWriter(w)
	for access := range all {
		person, _ := e.Person(access.Person)
		if _, err := fmt.Fprintf(out, "%s (person %d) may open %s\n", person.Name, person.ID, counted(len(access.Doors), "door")); err != nil {
			return err
		}
		for _, id := range access.Doors {
			door, _ := e.Door(id)
			fmt.Fprintf(out, "%8d  %s\n", id, door.Name)
		}
	}
	return out.Flush()
}

// Grant is one person who may have a door or key, and the rule that says so.
type Grant struct {
	Person decision.PersonID `json:"user_id"`
	Name   string            `json:"name"`
	Rule   decision.RuleID   `json:"rule"`
}

// WhoCan yields the people who may open a door or take a key, in order of id.
func WhoCan(e *decision.Engine, target Target, at decision.Moment) iter.Seq[Grant] {
	return func(yield func(Grant) bool) {
		for person := range e.People() {
			if answer := target.check(e, person.ID, at); answer.Granted && !yield(Grant{person.ID, person.Name, answer.Rule}) {
				return
			}
		}
	}
}

// PrintGrants writes a line for each person, and then their number.
func PrintGrants(w io.Writer, e *decision.Engine, grants iter.Seq[Grant]) error {
	out, n := bufio.NewWriter(w), 0
	for grant := range grants {
		rule, _ := e.Rule(grant.Rule)
		fmt.Fprintf(out, "%8d  %-28s  %s\n", grant.Person, grant.Name, e.Describe(rule))
		n++
	}
	fmt.Fprintln(out, counted(n, "person"))
	return out.Flush()
}

// PrintJSON writes each value as a line of JSON.
func PrintJSON[T any](w io.Writer, values iter.Seq[T]) error {
	out := bufio.NewWriter(w)
	encoder := json.NewEncoder(out)
	for value := range values {
		if err := encoder.Encode(value); err != nil {
			return err
		}
	}
	return out.Flush()
}

func counted(n int, noun string) string {
	switch {
	case n == 1:
		return "1 " + noun
	case noun == "person":
		return fmt.Sprintf("%d people", n)
	default:
		return fmt.Sprintf("%d %ss", n, noun)
	}
}
