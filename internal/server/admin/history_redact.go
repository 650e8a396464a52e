package admin

import (
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// showEvent returns what the principal may see of an entry, if anything.
func (v view) showEvent(entry store.Entry) (Event, bool) {
	if !v.eventInScope(authz.View, entry) {
		return Event{}, false
	}
	e := Event{Entry: entry}
	if !v.who.CanEverywhere(authz.Events, authz.View) {
		v.dropOtherDepartments(&e)
	}
	if !v.who.Sees(authz.Badges) {
		e.Badge, e.Raw = "", ""
	}
	v.dropDeniedValues(&e)
	v.nameEvent(&e)
	if _, listed := v.policy.Person(e.Person); listed {
		e.PersonName = v.nameOf(e.Person)
	} else if v.canViewPersonOrSelf(e.Person) && v.formerName != nil && v.formerName(e.Person) != "" {
		e.PersonName = e.Who
	}
	if door, _ := v.policy.Door(e.DoorRecord); door.Name != e.Door {
		e.DoorName = door.Name
	}
	e.Cabinet = v.policy.Cabinet(e.Cabinet).Name
	e.By, e.ByName = v.showActor(e.By)
	return e, true
}

// nameEvent puts an event's reason and people into words.
func (v view) nameEvent(e *Event) {
	reader := v.reader()
	reader.FormerName = v.formerName
	if reader.CanView != nil {
		// The event shows its own subject, even one that is deleted and so in no scope.
		reader.CanView = func(a reason.Arg) bool { return string(a.Kind)+":"+a.Value == e.Subject || v.canMention(a) }
	}
	e.Message, e.Reason = reader.Read(e.Message, e.Reason)
	if e.Person != 0 {
		e.Who = reader.PersonName(e.Person)
	}
	for _, id := range e.Others {
		e.With = append(e.With, reader.PersonName(id))
	}
}

func (v view) dropOtherDepartments(e *Event) {
	outsider := func(id decision.PersonID) bool { return id != 0 && !v.personInScope(authz.Events, authz.View, id) }
	if outsider(e.Person) {
		e.Person, e.Who, e.Partial = 0, v.reader().Say(reason.New("someone_else")), true
		e.CodeID, e.Tally = 0, nil
	}
	if slices.ContainsFunc(e.Others, outsider) {
		e.Others, e.Partial = slices.DeleteFunc(slices.Clone(e.Others), outsider), true
	}
	if e.Door != "" && !v.doorInScope(authz.Events, authz.View, e.DoorRecord) {
		e.DoorID, e.DoorRecord = 0, 0
		e.Door, e.Area, e.Device, e.Partial = "", "", "", true
	}
	if e.Key != "" && !v.keyInScope(authz.Events, authz.View, e.Key) {
		e.Key, e.Cabinet, e.Slot, e.Device, e.Partial = "", "", 0, "", true
	}
	v.dropOthersValues(e)
	if e.Partial {
		e.Reason, e.Message, e.Rule, e.Personal = "", nil, 0, event.Personal{}
	}
	if rule, ok := v.policy.Rule(e.Rule); !ok || !v.canMentionRule(rule) {
		e.Rule = 0
	}
	// An unknown card may since have become another department's.
	if owner := v.policy.Identify(e.Badge).Person; outsider(owner) {
		e.Badge, e.Raw = "", ""
	}
}

// showActor returns an [event.Event.By] and a name for it. Both are empty for
// a person of another department.
func (v view) showActor(by string) (shown, name string) {
	digits, isPerson := strings.CutPrefix(by, "person:")
	if !isPerson {
		return by, ActorName(v.reader().Locale, by)
	}
	switch id := decision.PersonID(message.IDOf(digits)); {
	case v.nameOf(id) != "":
		return by, v.nameOf(id)
	case v.personInScope(authz.Events, authz.View, id):
		reader := v.reader()
		reader.FormerName = v.formerName
		return by, reader.PersonName(id)
	}
	return "", ""
}

// ActorName is what a reader is shown for an event's By that names no person.
func ActorName(l *locale.Locale, by string) string {
	if by == "command line" {
		return l.T("command line")
	}
	return by
}
