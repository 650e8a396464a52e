package admin

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/sync/event"
)

// This file redacts the before and after of an audit entry, which are a record as JSON.

// subjectKind returns the descriptor of the record that an event is about, or nil.
func subjectKind(e *Event) *schema.Kind {
	name, _, _ := strings.Cut(e.Subject, ":")
	kind, _ := schema.Of(decision.Kind(name)) // the subject may be no record, such as a role
	return kind
}

// dropOthersValues takes other departments out of an entry's values. It marks the
// entry as partial if the record means nothing without them.
func (v view) dropOthersValues(e *Event) {
	kind := subjectKind(e)
	if kind == nil {
		return
	}
	for _, value := range []*string{&e.Before, &e.After} {
		if record := kind.New(""); json.Unmarshal([]byte(*value), record) == nil && !v.canMentionNeeded(kind, record) {
			e.Partial = true
		}
		for _, f := range kind.Fields {
			if hidesGroups(kind, f) {
				*value = editMember(*value, f.Name, func(groups json.RawMessage) json.RawMessage { return v.mentionable(f.Target, groups) })
			}
		}
	}
}

// canMentionNeeded is [view.canViewNeeded] for someone who reads the history.
func (v view) canMentionNeeded(kind *schema.Kind, record any) bool {
	if r, ok := record.(*decision.Rule); ok {
		return v.canMentionRule(*r) && (r.Person == 0 || v.canMentionPerson(r.Person))
	}
	for f, ref := range kind.Refs(record) {
		target := f.TargetKind()
		if !hidesGroups(kind, f) && target.Scope != schema.SiteWide &&
			!v.refInScope(authz.Events, authz.View, ref) && !v.refInScope(authz.Function(target.Function), authz.View, ref) {
			return false
		}
	}
	return true
}

// mentionable keeps those of one group, or of a list of groups or memberships, that the principal may be told of.
func (v view) mentionable(tree decision.Kind, value json.RawMessage) json.RawMessage {
	var memberships []decision.Membership
	if json.Unmarshal(value, &memberships) == nil {
		value, _ = json.Marshal(slices.DeleteFunc(memberships, func(m decision.Membership) bool { return !v.canMentionGroup(tree, m.Group) }))
		return value
	}
	var groups []decision.GroupID
	if json.Unmarshal(value, &groups) == nil {
		value, _ = json.Marshal(slices.DeleteFunc(groups, func(g decision.GroupID) bool { return !v.canMentionGroup(tree, g) }))
		return value
	}
	if v.canMentionGroup(tree, decision.GroupID(message.IDOf(string(value)))) {
		return value
	}
	return nil
}

// dropDeniedValues takes out what is personal, unless the principal may see it.
// Of a kind without a descriptor, that may be anything.
func (v view) dropDeniedValues(e *Event) {
	kind := subjectKind(e)
	aboutPerson := kind != nil && kind.Personal || strings.HasPrefix(e.Subject, "login:")
	switch {
	case aboutPerson && !v.canViewPersonOrSelf(e.Person),
		kind == nil && e.Type == event.PolicyChanged,
		kind != nil && v.isDenied(kind.Fields[0]):
		e.Before, e.After = "", ""
	case kind != nil:
		drop := func(json.RawMessage) json.RawMessage { return nil }
		for _, f := range kind.Fields {
			if v.isDenied(f) {
				e.Before, e.After = editMember(e.Before, f.Name, drop), editMember(e.After, f.Name, drop)
			}
		}
	}
}

// editMember returns a JSON object with one member replaced, or left out if edit
// returns nil. For any other text it returns "".
func editMember(object, name string, edit func(json.RawMessage) json.RawMessage) string {
	var members map[string]json.RawMessage
	if json.Unmarshal([]byte(object), &members) != nil {
		return ""
	}
	if members[name] == nil {
		return object
	}
	if members[name] = edit(members[name]); members[name] == nil {
		delete(members, name)
	}
	text, _ := json.Marshal(members) // it has just been decoded
	return string(text)
}
