package decision

import "fmt"

// Answer is the result of a check. The zero value is a refusal.
type Answer struct {
	Granted bool
	Reason  Reason
	// Person is zero when the badge or the id is nobody's.
	Person PersonID
	// Rule is the deciding rule or, outside a schedule, the allow that would
	// have decided. It is zero when no rule played a part.
	Rule RuleID
}

// Reason says why an [Answer] is what it is. Store its [Reason.Code], not its
// number.
type Reason uint8

// The reasons. Only ReasonAllowed and ReasonIdentified come with a grant.
const (
	ReasonNoRule Reason = iota
	ReasonAllowed
	ReasonIdentified
	ReasonDenied
	ReasonOutsideSchedule
	ReasonClockUntrusted
	ReasonLockdown
	ReasonUnknownBadge
	ReasonBadgeBlocked
	ReasonUnknownPerson
	ReasonDisabled
	ReasonNotYetValid
	ReasonExpired
	ReasonUnknownDoor
	ReasonUnknownKey
	reasonCount
)

// Reasons returns every reason.
func Reasons() []Reason {
	reasons := make([]Reason, reasonCount)
	for i := range reasons {
		reasons[i] = Reason(i)
	}
	return reasons
}

func (r Reason) words() (code, sentence string) {
	switch r {
	case ReasonNoRule:
		return "no_rule", "no rule allows it"
	case ReasonAllowed:
		return "allowed", "a rule allows it"
	case ReasonIdentified:
		return "identified", "the person is known"
	case ReasonDenied:
		return "denied_by_rule", "a rule denies it"
	case ReasonOutsideSchedule:
		return "outside_schedule", "it is outside the schedule"
	case ReasonClockUntrusted:
		return "clock_untrusted", "it depends on the time, and the clock is not trusted yet"
	case ReasonLockdown:
		return "lockdown", "a lockdown is in force"
	case ReasonUnknownBadge:
		return "unknown_badge", "the badge is unknown"
	case ReasonBadgeBlocked:
		return "badge_blocked", "the badge is blocked"
	case ReasonUnknownPerson:
		return "unknown_person", "the person is unknown"
	case ReasonDisabled:
		return "person_disabled", "the person is disabled"
	case ReasonNotYetValid:
		return "not_yet_valid", "the person's first valid day has not come"
	case ReasonExpired:
		return "expired", "the person's last valid day has passed"
	case ReasonUnknownDoor:
		return "unknown_door", "the door is not in the policy"
	case ReasonUnknownKey:
		return "unknown_key", "the key is not in the policy"
	default:
		return "unknown", "the reason is unknown"
	}
}

// Code returns a name in snake_case that never changes, for metrics and scripts.
func (r Reason) Code() string {
	code, _ := r.words()
	return code
}

// String returns the reason in words.
func (r Reason) String() string {
	_, sentence := r.words()
	return sentence
}

// MarshalText returns the reason's code.
func (r Reason) MarshalText() ([]byte, error) { return []byte(r.Code()), nil }

// Explain puts one of this engine's answers into a sentence, with its rule. It
// names no person, so it may go where nothing can be erased.
func (e *Engine) Explain(answer Answer) string {
	rule, ok := e.rules.get(answer.Rule)
	switch {
	case !ok:
		return answer.Reason.String()
	case answer.Reason == ReasonAllowed || answer.Reason == ReasonDenied:
		return e.Describe(rule)
	default:
		return answer.Reason.String() + ": " + e.Describe(rule)
	}
}

// Describe puts a rule into words, as in `rule 3 allows door group "Labs" to
// group "Staff" during "School hours"`. It names no person.
func (e *Engine) Describe(rule Rule) string {
	verb, subject := "allows", "this person"
	if rule.Effect == Deny {
		verb = "denies"
	}
	if group, ok := e.Group(KindGroup, rule.Group); ok {
		subject = fmt.Sprintf("group %q", group.Name)
	}
	doorGroup, _ := e.Group(KindDoorGroup, rule.DoorGroup)
	object := fmt.Sprintf("door group %q", doorGroup.Name)
	if keyGroup, ok := e.Group(KindKeyGroup, rule.KeyGroup); ok {
		object = fmt.Sprintf("key group %q", keyGroup.Name)
	}
	text := fmt.Sprintf("rule %d %s %s to %s", rule.ID, verb, object, subject)
	if schedule, ok := e.schedules.get(rule.Schedule); ok {
		text += fmt.Sprintf(" during %q", schedule.Name)
	}
	return text
}
