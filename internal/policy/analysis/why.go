package analysis

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/lookup"
)

// Verdict is an answer, with the way from the person to the deciding rule and
// from that rule to the door or key.
type Verdict struct {
	Granted bool              `json:"granted"`
	Reason  decision.Reason   `json:"reason"`
	Person  decision.PersonID `json:"user_id,omitempty"`
	Target
	Rule        decision.RuleID `json:"rule,omitempty"`
	Explanation string          `json:"explanation"`
	// PersonPath starts at the person's name, and climbs to the rule's group.
	PersonPath []string `json:"person_path,omitempty"`
	// TargetPath starts at the door or key, and climbs to the rule's door group
	// or key group.
	TargetPath []string `json:"target_path,omitempty"`
}

// Why checks a person against a door or key, and explains the answer in a language.
func Why(l *locale.Locale, e *decision.Engine, person decision.PersonID, target Target, at decision.Moment) Verdict {
	return verdictOf(l, e, target.check(e, person, at), target, at)
}

// WhyFor is [Why] for someone named by a badge, or as [lookup.Person] takes them.
func WhyFor(e *decision.Engine, who string, target Target, at decision.Moment) (Verdict, error) {
	if badge, err := decision.ParseBadge(who); err == nil {
		answer := e.Identify(badge)
		if !answer.Granted {
			return verdictOf(nil, e, answer, target, at), nil
		}
		return Why(nil, e, answer.Person, target, at), nil
	}
	person, err := lookup.Person(e, who)
	if err != nil {
		return Verdict{}, err
	}
	return Why(nil, e, person.ID, target, at), nil
}

func verdictOf(l *locale.Locale, e *decision.Engine, answer decision.Answer, target Target, at decision.Moment) Verdict {
	v := Verdict{
		Granted: answer.Granted, Reason: answer.Reason, Person: answer.Person, Target: target,
		Rule: answer.Rule, Explanation: message.Reader{Policy: e, Locale: l}.Say(reason.Explain(e, answer)),
	}
	if rule, ok := e.Rule(answer.Rule); ok {
		person, _ := e.Person(answer.Person)
		name, tree, groups := target.describe(e)
		own := e.GroupsAt(person, at)
		if answer.Group != 0 { // a membership that does not count at this time
			own = []decision.GroupID{answer.Group}
		}
		v.PersonPath = slices.Insert(climb(e, decision.KindGroup, own, rule.Group), 0, person.Name)
		v.TargetPath = slices.Insert(climb(e, tree, groups, objectOf(rule).group), 0, name)
	}
	return v
}

// climb returns the names on the shortest way up from one of the groups to top.
func climb(e *decision.Engine, tree decision.Kind, groups []decision.GroupID, top decision.GroupID) (shortest []string) {
	for _, id := range groups {
		var path []string
		for e.Within(tree, id, top) {
			group, _ := e.Group(tree, id)
			path, id = append(path, group.Name), group.Parent
		}
		if path != nil && (shortest == nil || len(path) < len(shortest)) {
			shortest = path
		}
	}
	return shortest
}

// Print writes the answer, and below it both paths.
func (v Verdict) Print(w io.Writer) error {
	result, target := "refused", "door:  "
	if v.Granted {
		result = "granted"
	}
	if v.Key != "" {
		target = "key:   "
	}
	text := fmt.Sprintf("%s: %s\n", result, v.Explanation)
	if v.PersonPath != nil {
		text += fmt.Sprintf("  person: %s\n  %s %s\n", strings.Join(v.PersonPath, " → "), target, strings.Join(v.TargetPath, " → "))
	}
	_, err := io.WriteString(w, text)
	return err
}
