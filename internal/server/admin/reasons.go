package admin

import (
	"errors"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// reader returns the principal as a reader of messages.
func (v view) reader() message.Reader {
	r := message.Reader{Policy: v.policy, Locale: v.who.Locale, CanName: func(id decision.PersonID) bool { return v.borrowerInScope(authz.View, id) }}
	if !v.who.CanEverywhere(authz.Events, authz.View) {
		r.CanView = v.canMention
	}
	return r
}

// refusal words a [*RefusedError] for the principal, and passes any other error on.
func (v view) refusal(err error) error {
	if refused, ok := errors.AsType[*RefusedError](err); ok {
		refused.Reason = v.reader().Refusal(refused.message, refused.Reason)
	}
	return err
}

// canMention reports whether a message may tell the principal of an argument:
// of what they can view, or can view the events of.
func (v view) canMention(a reason.Arg) bool {
	ref, _ := a.Ref()
	switch id := message.IDOf(ref.ID); ref.Kind {
	case decision.KindPerson, decision.KindVisit:
		return v.canMentionPerson(decision.PersonID(id))
	case decision.KindKey:
		return v.canMentionKey(decision.KeyID(ref.ID))
	case decision.KindDoor:
		door, _ := v.policy.Door(decision.DoorID(id))
		return v.canMentionGroup(decision.KindDoorGroup, door.Groups...)
	case decision.KindGroup, decision.KindDoorGroup, decision.KindKeyGroup:
		group := decision.GroupID(id)
		return v.canMentionGroup(ref.Kind, group) || v.groupInScope(authz.Rules, authz.View, ref.Kind, group)
	case decision.KindRule:
		rule, exists := v.policy.Rule(decision.RuleID(id))
		return exists && v.canMentionRule(rule) || v.who.CanEverywhere(authz.Rules, authz.View)
	case decision.KindCode:
		code, exists := v.policy.Code(decision.CodeID(id))
		return exists && v.canMentionPerson(code.Person)
	case decision.KindKeyConflict:
		conflict, exists := v.policy.KeyConflict(decision.KeyConflictID(id))
		return exists && !slices.ContainsFunc(conflict.Keys, func(key decision.KeyID) bool { return !v.canMentionKey(key) })
	case decision.KindSchedule, decision.KindCalendar, decision.KindQualification:
		return true // they belong to no department
	default:
		return a.Kind == reason.KindCabinet && v.canMentionCabinet(a.Value)
	}
}

func (v view) canMentionGroup(tree decision.Kind, groups ...decision.GroupID) bool {
	return v.canViewGroup(tree, groups...) || v.groupInScope(authz.Events, authz.View, tree, groups...)
}

func (v view) canMentionPerson(id decision.PersonID) bool {
	return v.borrowerInScope(authz.View, id) || v.personInScope(authz.Events, authz.View, id)
}

func (v view) canMentionKey(id decision.KeyID) bool {
	key, _ := v.policy.Key(id)
	return v.canMentionGroup(decision.KindKeyGroup, key.Groups...) || v.who.CanOwn(authz.View) && v.canUseKey(key.ID)
}

func (v view) canMentionCabinet(name string) bool {
	return v.who.CanEverywhere(authz.Keys, authz.View) ||
		slices.ContainsFunc(v.policy.KeysIn(name), func(k decision.Key) bool { return v.canMentionKey(k.ID) })
}

func (v view) canMentionRule(r decision.Rule) bool {
	tree, groups := v.policy.TargetGroups(r)
	return v.canViewRule(r) || v.canMentionGroup(tree, groups...) && (r.Person != 0 || v.canMentionGroup(decision.KindGroup, r.Group))
}
