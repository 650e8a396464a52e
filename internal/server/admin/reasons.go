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

// retell returns a reason without the names of other departments' groups,
// people, keys and doors.
func (v view) retell(reason string) string {
	if v.who.CanEverywhere(authz.Events, authz.View) {
		return reason
	}
	var rule string
	if m := ruleInReason.FindStringSubmatch(reason); m != nil {
		reason, rule = strings.TrimSuffix(reason, m[0]), v.retellRule(m[0], decision.RuleID(number(m[1])), m[2])
	}
	reason = reword(reason, personInReason, "someone else", func(id string) bool { return v.hearsOfPerson(decision.PersonID(number(id))) })
	reason = reword(reason, overdueInReason, "another key is overdue and", v.hearsOfKey)
	reason = reword(reason, conflictInReason, "together with another key that the person holds", v.hearsOfKey)
	return reword(reason, doorInReason, "an interlocked door", v.hearsOfDoor) + rule
}

// reword replaces each match unless its first submatch may be told.
func reword(text string, pattern *regexp.Regexp, instead string, mayTell func(string) bool) string {
	return pattern.ReplaceAllStringFunc(text, func(match string) string {
		if mayTell(pattern.FindStringSubmatch(match)[1]) {
			return match
		}
		return instead
	})
}

// retellRule keeps a rule's description only while it is that of a rule in the
// scope: one that has changed since may then have been another department's.
func (v view) retellRule(described string, id decision.RuleID, verb string) string {
	rule, exists := v.policy.Rule(id)
	current := exists && described == v.policy.Describe(rule)
	if current && v.hearsOfRule(rule) || v.who.CanEverywhere(authz.Rules, authz.View) {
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
		refused.Reason = v.retell(refused.Reason)
	}
	return classify(err)
}

// The principal may hear of what they can view, or can view the events of.

func (v view) hearsOfGroup(tree decision.Kind, groups ...decision.GroupID) bool {
	return v.sees(tree, groups...) || v.reaches(authz.Events, authz.View, tree, groups...)
}

func (v view) hearsOfPerson(id decision.PersonID) bool {
	return v.lendsTo(authz.View, id) || v.reachesPerson(authz.Events, authz.View, id)
}

func (v view) hearsOfKey(id string) bool {
	key, _ := v.policy.Key(decision.KeyID(id))
	return v.hearsOfGroup(decision.KindKeyGroup, key.Groups...) || v.who.CanOwn(authz.View) && v.mayUse(key.ID)
}

func (v view) hearsOfDoor(quoted string) bool {
	name, _ := strconv.Unquote(quoted) // an empty name is no door's
	door, _ := v.policy.DoorNamed(name)
	return v.hearsOfGroup(decision.KindDoorGroup, door.Groups...)
}

func (v view) hearsOfRule(r decision.Rule) bool {
	return v.seesRule(r) || v.hearsOfGroup(targetOf(r)) && (r.Person != 0 || v.hearsOfGroup(decision.KindGroup, r.Group))
}

// number is zero, which names no record, for text that is not a number.
func number(text string) int64 {
	n, _ := strconv.ParseInt(text, 10, 64)
	return n
}
