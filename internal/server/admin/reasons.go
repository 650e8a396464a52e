package admin

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// The ways in which the reasons of packages decision, cabinet and reader name
// something other than their event's own person, door and key. A reason is
// chained as a sentence, so its wording is all that there is to go by.
var (
	ruleInReason     = regexp.MustCompile(`(?s)\brule (\d+) (allows|denies) .*`)
	personInReason   = regexp.MustCompile(`\bperson (\d+)`)
	overdueInReason  = regexp.MustCompile(`\bkey (.+) is overdue and`)
	conflictInReason = regexp.MustCompile(`\btogether with key (.+?) \(.*`)
	doorInReason     = regexp.MustCompile(`\bthe interlocked door (".*")`)
)

// redactReason returns a reason without the names of other departments' groups,
// people, keys and doors.
func (v view) redactReason(reason string) string {
	if v.who.CanEverywhere(authz.Events, authz.View) {
		return reason
	}
	var rule string
	if m := ruleInReason.FindStringSubmatch(reason); m != nil {
		reason, rule = strings.TrimSuffix(reason, m[0]), v.redactRule(m[0], decision.RuleID(number(m[1])), m[2])
	}
	reason = replaceUnless(reason, personInReason, "someone else", func(id string) bool { return v.canMentionPerson(decision.PersonID(number(id))) })
	reason = replaceUnless(reason, overdueInReason, "another key is overdue and", v.canMentionKey)
	reason = replaceUnless(reason, conflictInReason, "together with another key that the person holds", v.canMentionKey)
	return replaceUnless(reason, doorInReason, "an interlocked door", v.canMentionDoor) + rule
}

// replaceUnless replaces each match unless its first submatch may be told.
func replaceUnless(text string, pattern *regexp.Regexp, instead string, mayTell func(string) bool) string {
	return pattern.ReplaceAllStringFunc(text, func(match string) string {
		if mayTell(pattern.FindStringSubmatch(match)[1]) {
			return match
		}
		return instead
	})
}

// redactRule keeps a rule's description only while it is that of a rule in the
// scope: one that has changed since may then have been another department's.
func (v view) redactRule(described string, id decision.RuleID, verb string) string {
	rule, exists := v.policy.Rule(id)
	current := exists && described == v.policy.Describe(rule)
	if current && v.canMentionRule(rule) || v.who.CanEverywhere(authz.Rules, authz.View) {
		return described
	}
	// Schedules belong to no department.
	if schedule, ok := v.policy.Schedule(rule.Schedule); ok && current {
		return fmt.Sprintf("a rule %s it during %q", verb, schedule.Name)
	}
	return fmt.Sprintf("a rule %s it", verb)
}

// refusal is [classify] with the reason retold.
func (v view) refusal(err error) error {
	if refused, ok := errors.AsType[*RefusedError](err); ok {
		refused.Reason = v.redactReason(refused.Reason)
	}
	return classify(err)
}

// A text may mention what the principal can view, or can view the events of.

func (v view) canMentionGroup(tree decision.Kind, groups ...decision.GroupID) bool {
	return v.canViewGroup(tree, groups...) || v.groupInScope(authz.Events, authz.View, tree, groups...)
}

func (v view) canMentionPerson(id decision.PersonID) bool {
	return v.borrowerInScope(authz.View, id) || v.personInScope(authz.Events, authz.View, id)
}

func (v view) canMentionKey(id string) bool {
	key, _ := v.policy.Key(decision.KeyID(id))
	return v.canMentionGroup(decision.KindKeyGroup, key.Groups...) || v.who.CanOwn(authz.View) && v.canUseKey(key.ID)
}

func (v view) canMentionDoor(quoted string) bool {
	name, _ := strconv.Unquote(quoted) // an empty name is no door's
	door, _ := v.policy.DoorNamed(name)
	return v.canMentionGroup(decision.KindDoorGroup, door.Groups...)
}

func (v view) canMentionRule(r decision.Rule) bool {
	return v.canViewRule(r) || v.canMentionGroup(targetOf(r)) && (r.Person != 0 || v.canMentionGroup(decision.KindGroup, r.Group))
}

// number is zero, which names no record, for text that is not a number.
func number(text string) int64 {
	n, _ := strconv.ParseInt(text, 10, 64)
	return n
}
