package account

import (
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// audit records a change of a thing, which is nil while it does not exist. The
// verb is "added", "changed" or "removed".
func audit[T any](tx *store.Tx, e event.Event, why func(verb string) *reason.Message, before, after *T) error {
	switch {
	case before == nil:
		e.Code = "added"
	case after == nil:
		e.Code = "removed"
	default:
		e.Code = "changed"
	}
	e.Message = why(e.Code)
	return tx.Audit(e, before, after)
}

// auditedLogin says of the password only whether it is "set" or "changed".
type auditedLogin struct {
	Username string   `json:"username"`
	Roles    []string `json:"roles"`
	Password string   `json:"password"`
}

func auditLogin(tx *store.Tx, by string, person decision.PersonID, before, after *storedLogin) error {
	var was, is *auditedLogin
	if before != nil {
		was = &auditedLogin{before.Username, before.Roles, "set"}
	}
	if after != nil {
		is = &auditedLogin{after.Username, after.Roles, "set"}
		if before != nil && before.password != after.password {
			is.Password = "changed"
		}
	}
	why := func(verb string) *reason.Message { return reason.New("login_"+verb, reason.Person("person", person)) }
	return audit(tx, loginEvent(event.LoginChanged, by, person), why, was, is)
}

func recordSignIn(tx *store.Tx, kind event.Type, person decision.PersonID, why *reason.Message) {
	e := loginEvent(kind, authz.Identity{Person: person}.By(), person)
	e.Message = why
	tx.Record(e)
}

// loginEvent names the person, so that erasing them takes their user name too.
func loginEvent(kind event.Type, by string, person decision.PersonID) event.Event {
	return event.Event{Type: kind, By: by, Person: person, Subject: fmt.Sprintf("login:%d", person)}
}
