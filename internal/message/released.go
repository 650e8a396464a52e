package message

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// The first release stores a reason as a sentence alone. These are the ways in
// which it names something other than the event's own person, door and key.
// Its wording cannot change, so nothing is ever added here.
var (
	ruleInText     = regexp.MustCompile(`(?s)\brule (\d+) (allows|denies) .*`)
	personInText   = regexp.MustCompile(`\b(no )?[Pp]erson (\d+)`)
	overdueInText  = regexp.MustCompile(`\bkey (.+) is overdue and`)
	conflictInText = regexp.MustCompile(`\btogether with key (.+?) \(.*`)
	doorInText     = regexp.MustCompile(`\bthe interlocked door (".*")`)
)

// readText returns such a sentence with people's names, and without what the
// reader may not view.
func (r Reader) readText(text string) string {
	var rule string
	if m := ruleInText.FindStringSubmatch(text); m != nil {
		text, rule = strings.TrimSuffix(text, m[0]), r.readRuleText(m[0], decision.RuleID(IDOf(m[1])), m[2])
	}
	key := func(id string) reason.Arg { return reason.Key("key", decision.KeyID(id)) }
	text = r.hideInText(text, overdueInText, "another key is overdue and", key)
	text = r.hideInText(text, conflictInText, "together with another key that the person holds", key)
	text = r.hideInText(text, doorInText, "an interlocked door", func(quoted string) reason.Arg {
		name, _ := strconv.Unquote(quoted) // an empty name is no door's
		door, _ := r.Policy.DoorNamed(name)
		return reason.Door("door", door.ID, name)
	})
	// People come last, so that a name is never taken for one of the patterns.
	return personInText.ReplaceAllStringFunc(text, func(match string) string {
		m := personInText.FindStringSubmatch(match)
		switch id := decision.PersonID(IDOf(m[2])); {
		case m[1] != "":
			return "no such person"
		case r.canView(reason.Person("person", id)):
			return r.PersonName(id)
		}
		return r.Say(reason.New("someone_else"))
	}) + rule
}

// hideInText replaces each match whose first submatch the reader may not view.
func (r Reader) hideInText(text string, pattern *regexp.Regexp, instead string, record func(string) reason.Arg) string {
	return pattern.ReplaceAllStringFunc(text, func(match string) string {
		if r.canView(record(pattern.FindStringSubmatch(match)[1])) {
			return match
		}
		return instead
	})
}

// readRuleText keeps a rule's description only while it is that of a rule in the
// scope: one that has changed since may then have been another department's.
func (r Reader) readRuleText(described string, id decision.RuleID, verb string) string {
	rule, exists := r.Policy.Rule(id)
	if !exists || described != r.Policy.Describe(rule) {
		rule = decision.Rule{} // only a reader of all rules may view rule zero
	}
	if r.canView(reason.Record("rule", decision.NumberRef(decision.KindRule, rule.ID), "")) {
		return described
	}
	// Schedules belong to no department.
	if schedule, ok := r.Policy.Schedule(rule.Schedule); ok {
		return "a rule " + verb + " it during " + strconv.Quote(schedule.Name)
	}
	return "a rule " + verb + " it"
}
