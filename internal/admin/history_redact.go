package admin

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/permit"
	"github.com/keyward-project/keyward/internal/store"
	"github.com/keyward-project/keyward/sync/event"
)

// showEvent returns what the principal may see of an entry, if anything.
func (v view) showEvent(entry store.Entry) (Event, bool) {
	if !v.traces(permit.View, entry) {
		return Event{}, false
	}
	e := Event{Entry: entry}
	if !v.who.CanEverywhere(permit.Events, permit.View) {
		v.dropOtherDepartments(&e)
	}
	v.dropDeniedFields(&e)
	e.PersonName = v.nameOf(e.Person)
	e.By, e.ByName = v.showActor(e.By)
	return e, true
}

func (v view) dropOtherDepartments(e *Event) {
	outsider := func(id decision.PersonID) bool { return id != 0 && !v.reachesPerson(permit.Events, permit.View, id) }
	if outsider(e.Person) {
		e.Person, e.Partial = 0, true
	}
	if slices.ContainsFunc(e.Others, outsider) {
		e.Others, e.Partial = slices.DeleteFunc(slices.Clone(e.Others), outsider), true
	}
	if e.Door != "" && !v.reachesDoor(permit.Events, permit.View, e.Door) {
		e.Door, e.Area, e.Device, e.Partial = "", "", "", true
	}
	if e.Key != "" && !v.reachesKey(permit.Events, permit.View, e.Key) {
		e.Key, e.Cabinet, e.Slot, e.Device, e.Partial = "", "", 0, "", true
	}
	if e.Partial {
		e.Reason, e.Rule, e.Personal = "", 0, event.Personal{}
	}
	// An unknown card may since have become another department's.
	if owner := v.policy.Identify(e.Badge).Person; outsider(owner) {
		e.Badge, e.Raw = "", ""
	}
}

func (v view) dropDeniedFields(e *Event) {
	kind, _, _ := strings.Cut(e.Subject, ":")
	if !v.who.Sees(permit.Badges) {
		e.Badge, e.Raw = "", ""
		if kind == string(decision.KindBlock) {
			e.Before, e.After = "", ""
		}
	}
	if kind != string(decision.KindPerson) {
		return
	}
	if !v.knows(e.Person) {
		e.Before, e.After = "", ""
	}
	// The fields have the names of their JSON members.
	for _, field := range permit.Fields() {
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
	number, isPerson := strings.CutPrefix(by, "person:")
	if !isPerson {
		return by, by
	}
	n, _ := strconv.ParseInt(number, 10, 64) // zero is nobody
	switch id := decision.PersonID(n); {
	case v.nameOf(id) != "":
		return by, v.nameOf(id)
	case v.reachesPerson(permit.Events, permit.View, id):
		return by, by
	}
	return "", ""
}
