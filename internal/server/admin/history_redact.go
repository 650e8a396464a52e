package admin

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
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
	v.dropDeniedFields(&e)
	v.nameEvent(&e)
	e.PersonName = v.nameOf(e.Person)
	if door, _ := v.policy.Door(e.DoorRecord); door.Name != e.Door {
		e.DoorName = door.Name
	}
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

// dropOthersValues takes other departments out of an audit entry's before and after.
func (v view) dropOthersValues(e *Event) {
	kind, _, _ := strings.Cut(e.Subject, ":")
	for _, value := range []*string{&e.Before, &e.After} {
		switch decision.Kind(kind) {
		case decision.KindPerson:
			*value = v.withoutOthersGroups(*value, decision.KindGroup)
		case decision.KindDoor:
			*value = v.withoutOthersGroups(*value, decision.KindDoorGroup)
		case decision.KindKey:
			*value = v.withoutOthersGroups(*value, decision.KindKeyGroup)
		case decision.KindRule:
			var r decision.Rule
			if json.Unmarshal([]byte(*value), &r) == nil && (!v.canMentionRule(r) || r.Person != 0 && !v.canMentionPerson(r.Person)) {
				e.Partial = true
			}
		default:
		}
	}
}

// withoutOthersGroups returns a record's JSON with only the groups that the
// principal may be told of, or "" for any other text.
func (v view) withoutOthersGroups(record string, tree decision.Kind) string {
	var members map[string]json.RawMessage
	if json.Unmarshal([]byte(record), &members) != nil {
		return ""
	}
	var groups []decision.GroupID
	if json.Unmarshal(members["groups"], &groups) != nil {
		return record
	}
	members["groups"], _ = json.Marshal(slices.DeleteFunc(groups, func(g decision.GroupID) bool { return !v.canMentionGroup(tree, g) }))
	text, _ := json.Marshal(members) // it has just been decoded
	return string(text)
}

func (v view) dropDeniedFields(e *Event) {
	kind, _, _ := strings.Cut(e.Subject, ":")
	if !v.who.Sees(authz.Badges) {
		e.Badge, e.Raw = "", ""
		if kind == string(decision.KindBlock) {
			e.Before, e.After = "", ""
		}
	}
	if (kind == string(decision.KindPerson) || kind == "login") && !v.canViewPersonOrSelf(e.Person) {
		e.Before, e.After = "", ""
	}
	if kind != string(decision.KindPerson) {
		return
	}
	// The fields have the names of their JSON members.
	for _, field := range authz.Fields() {
		if !v.who.Sees(field) {
			e.Before, e.After = withoutMember(e.Before, string(field)), withoutMember(e.After, string(field))
		}
	}
}

// withoutMember returns a JSON object less one member, or "" for any other text.
func withoutMember(object, name string) string {
	var members map[string]json.RawMessage
	if json.Unmarshal([]byte(object), &members) != nil {
		return ""
	}
	delete(members, name)
	text, _ := json.Marshal(members) // it has just been decoded
	return string(text)
}

// showActor returns an [event.Event.By] and a name for it. Both are empty for
// a person of another department.
func (v view) showActor(by string) (shown, name string) {
	digits, isPerson := strings.CutPrefix(by, "person:")
	if !isPerson {
		return by, by
	}
	switch id := decision.PersonID(number(digits)); {
	case v.nameOf(id) != "":
		return by, v.nameOf(id)
	case v.personInScope(authz.Events, authz.View, id):
		reader := v.reader()
		reader.FormerName = v.formerName
		return by, reader.PersonName(id)
	}
	return "", ""
}
