package custody

import (
	"cmp"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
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

func (l Loan) String() string { return l.phrase().String() }

func (l Loan) phrase() locale.Phrase {
	key, holder := locale.T("a key of another department"), locale.T("someone else")
	if l.Key != "" {
		key = locale.T("key %q", l.Key)
	}
	if l.Holder != "" {
		holder = locale.Verbatim(l.Holder)
	}
	if l.Released {
		return locale.T("%s is being released to %s", key, holder)
	}
	return locale.T("%s is out with %s", key, holder)
}

func (e *LentError) Error() string { return e.In(nil) }

// In returns the error's text in a language.
func (e *LentError) In(l *locale.Locale) string {
	var loans []locale.Phrase
	for _, loan := range e.Loans[:min(len(e.Loans), maxNamedLoans)] {
		loans = append(loans, loan.phrase())
	}
	if more := len(e.Loans) - len(loans); more > 0 {
		loans = append(loans, locale.T("and %d more", more))
	}
	return l.T("a lent key cannot be deleted, nor anyone who holds a key: %s"+
		" (first take the key back or report it lost; to shut a person out meanwhile, disable them)", locale.Join("; ", loans...))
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
