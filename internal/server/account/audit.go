package account

import (
	"cmp"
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

// auditedLogin says of the password only whether it is "none", "set" or "changed", and
// likewise of the second factor.
type auditedLogin struct {
	Username      string   `json:"username"`
	Roles         []string `json:"roles"`
	Password      string   `json:"password"`
	SecondFactor  string   `json:"second_factor,omitempty"`
	ProviderID    string   `json:"provider_id,omitempty"`
	ProviderRoles []string `json:"provider_roles,omitempty"`
}

// audited describes a login beside its earlier state. Either may be nil.
func audited(login, earlier *storedLogin) *auditedLogin {
	if login == nil {
		return nil
	}
	earlier = cmp.Or(earlier, login)
	return &auditedLogin{
		Username: login.Username, Roles: login.Roles, ProviderID: login.ProviderID, ProviderRoles: login.ProviderRoles,
		Password: cmp.Or(secretState(login.password, earlier.password), "none"), SecondFactor: secretState(login.totpSecret, earlier.totpSecret),
	}
}

func secretState(secret, earlier string) string {
	switch {
	case secret == "":
		return ""
	case earlier == "" || earlier == secret:
		return "set"
	}
	return "changed"
}

func auditLogin(tx *store.Tx, by string, person decision.PersonID, before, after *storedLogin) error {
	why := func(verb string) *reason.Message { return reason.New("login_"+verb, reason.Person("person", person)) }
	return audit(tx, loginEvent(event.LoginChanged, by, person), why, audited(before, nil), audited(after, before))
}

// recordLoginChange records what concerns a login and has no values to show.
func recordLoginChange(tx *store.Tx, by string, person decision.PersonID, why *reason.Message) {
	e := loginEvent(event.LoginChanged, by, person)
	e.Code, e.Message = "changed", why
	tx.Record(e)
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
