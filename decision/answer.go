package decision

// Answer is the result of a check. The zero value is a refusal.
type Answer struct {
	Granted bool
	Reason  Reason
	// Person is zero when the badge or the id is nobody's.
	Person PersonID
	// Rule is the deciding rule, or the allow that would have decided at another
	// time. It is zero when no rule played a part.
	Rule RuleID
	// Group is that of the membership, and Qualification the one, for want of which
	// the person is refused.
	Group         GroupID
	Qualification QualificationID
	// Bound is the start that has not come, or the end that has passed.
	Bound Bound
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
	ReasonRuleNotStarted
	ReasonRuleEnded
	ReasonMembershipNotStarted
	ReasonMembershipEnded
	ReasonQualificationMissing
	ReasonQualificationNotYetValid
	ReasonQualificationExpired
	ReasonUnknownCode
	ReasonCodeRevoked
	ReasonCodeNotYetValid
	ReasonCodeExpired
	ReasonCodeSpent
	ReasonCodeUsesUnknown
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

// reasonWords is never written to.
var reasonWords = [reasonCount]struct{ code, sentence string }{
	ReasonNoRule:                   {"no_rule", "no rule allows it"},
	ReasonAllowed:                  {"allowed", "a rule allows it"},
	ReasonIdentified:               {"identified", "the person is known"},
	ReasonDenied:                   {"denied_by_rule", "a rule denies it"},
	ReasonOutsideSchedule:          {"outside_schedule", "it is outside the schedule"},
	ReasonClockUntrusted:           {"clock_untrusted", "it depends on the time, and the clock is not trusted yet"},
	ReasonLockdown:                 {"lockdown", "a lockdown is in force"},
	ReasonUnknownBadge:             {"unknown_badge", "the badge is unknown"},
	ReasonBadgeBlocked:             {"badge_blocked", "the badge is blocked"},
	ReasonUnknownPerson:            {"unknown_person", "the person is unknown"},
	ReasonDisabled:                 {"person_disabled", "the person is disabled"},
	ReasonNotYetValid:              {"not_yet_valid", "the person's first valid day has not come"},
	ReasonExpired:                  {"expired", "the person's last valid day has passed"},
	ReasonUnknownDoor:              {"unknown_door", "the door is not in the policy"},
	ReasonUnknownKey:               {"unknown_key", "the key is not in the policy"},
	ReasonRuleNotStarted:           {"rule_not_started", "the rule has not started"},
	ReasonRuleEnded:                {"rule_ended", "the rule has ended"},
	ReasonMembershipNotStarted:     {"membership_not_started", "a membership has not started"},
	ReasonMembershipEnded:          {"membership_ended", "a membership has ended"},
	ReasonQualificationMissing:     {"qualification_missing", "a qualification is missing"},
	ReasonQualificationNotYetValid: {"qualification_not_yet_valid", "a qualification is not valid yet"},
	ReasonQualificationExpired:     {"qualification_expired", "a qualification has expired"},
	ReasonUnknownCode:              {"unknown_code", "the code is unknown"},
	ReasonCodeRevoked:              {"code_revoked", "the code is revoked"},
	ReasonCodeNotYetValid:          {"code_not_yet_valid", "the code is not valid yet"},
	ReasonCodeExpired:              {"code_expired", "the code has expired"},
	ReasonCodeSpent:                {"code_spent", "the code is used up"},
	ReasonCodeUsesUnknown:          {"code_uses_unknown", "the gateway has yet to hear from the server how often the code was used"},
}

func (r Reason) words() (code, sentence string) {
	if r >= reasonCount {
		return "unknown", "the reason is unknown"
	}
	return reasonWords[r].code, reasonWords[r].sentence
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
