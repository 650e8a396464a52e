package admin

import (
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Borrower names a person who may since have been deleted. For someone of another
// department the id is zero, and the name says so.
func (d Directory) Borrower(id decision.PersonID) Someone {
	reader := d.v.reader()
	switch reader.FormerName = d.v.formerName; {
	case id == 0:
		return Someone{}
	case !d.v.borrowerInScope(authz.View, id):
		return Someone{Name: reader.Say(reason.New("someone_else"))}
	}
	return Someone{id, reader.PersonName(id)}
}

// Actor names an [event.Event.By], as [Directory.Borrower] does.
func (d Directory) Actor(by string) string {
	if digits, isPerson := strings.CutPrefix(by, "person:"); isPerson {
		return d.Borrower(decision.PersonID(message.IDOf(digits))).Name
	}
	return by
}

// ViewsKey reports whether a key is in the principal's scope. A deleted one is only
// in the scope everything.
func (d Directory) ViewsKey(id decision.KeyID) bool {
	return d.v.keyInScope(authz.Keys, authz.View, id)
}

// LendsTo reports whether the principal may act in a person's name at the desk.
func (d Directory) LendsTo(id decision.PersonID) bool { return d.v.borrowerInScope(authz.Operate, id) }
