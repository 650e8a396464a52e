package custody

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/keyward-project/keyward/decision"
)

// maxNamedLoans is how many loans a [LentError] spells out.
const maxNamedLoans = 20

// LentError refuses a change that would delete a key which is out, or its holder.
type LentError struct {
	Loans []Loan
}

// Loan is a key that a person holds, or that a cabinet has released to them.
// Key and Holder are empty where the reader may not be told of them.
type Loan struct {
	Key      decision.KeyID
	Person   decision.PersonID
	Holder   string
	Released bool
}

func (l Loan) String() string {
	key, verb := "a key of another department", "is out with"
	if l.Key != "" {
		key = fmt.Sprintf("key %q", l.Key)
	}
	if l.Released {
		verb = "is being released to"
	}
	return fmt.Sprintf("%s %s %s", key, verb, cmp.Or(l.Holder, "someone else"))
}

func (e *LentError) Error() string {
	var loans []string
	for _, l := range e.Loans[:min(len(e.Loans), maxNamedLoans)] {
		loans = append(loans, l.String())
	}
	if more := len(e.Loans) - len(loans); more > 0 {
		loans = append(loans, fmt.Sprintf("and %d more", more))
	}
	return "a lent key cannot be deleted, nor anyone who holds a key: " + strings.Join(loans, "; ") +
		" (first take the key back or report it lost; to shut a person out meanwhile, disable them)"
}

// CheckDeletions returns a [*LentError] if going from one policy to the next
// deletes a key that is out, or its holder.
func CheckDeletions(before, after *decision.Engine, holdings []decision.Holding) error {
	var loans []Loan
	for _, h := range holdings {
		key, hadKey := before.Key(h.Key)
		id := h.Borrower(key)
		if id == 0 {
			continue
		}
		person, hadPerson := before.Person(id)
		_, hasKey := after.Key(h.Key)
		_, hasPerson := after.Person(id)
		if hadKey && !hasKey || hadPerson && !hasPerson {
			name := cmp.Or(person.Name, fmt.Sprintf("person %d", id))
			loans = append(loans, Loan{Key: h.Key, Person: id, Holder: name, Released: h.State != decision.Issued})
		}
	}
	if len(loans) > 0 {
		return &LentError{loans}
	}
	return nil
}
