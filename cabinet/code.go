package cabinet

// Code is the stable name of a reason. Where the decision engine answers, it is
// the code of the engine's [decision.Reason].
type Code string

// Why a key, a return or a request is refused.
const (
	CodeKeyIssued       Code = "key_issued"
	CodeKeyMissing      Code = "key_missing"
	CodeKeyReserved     Code = "key_reserved"
	CodeOutOfService    Code = "out_of_service"
	CodeKeyLimit        Code = "key_limit"
	CodeKeyConflict     Code = "key_conflict"
	CodeHoldsOverdue    Code = "holds_overdue"
	CodePeopleNeeded    Code = "people_needed"
	CodeApproverRefused Code = "approver_refused"
	CodeSamePerson      Code = "same_person"
	CodeNotIssued       Code = "key_not_issued"
	CodeNotHolder       Code = "not_holder"
	CodeLoanChanged     Code = "loan_changed"
	CodeWrongPlace      Code = "wrong_place"
	CodeNoKeys          Code = "no_keys"
	CodeNoChoice        Code = "no_choice"
	CodeChoiceNeeded    Code = "choice_needed"
	CodeNotOffered      Code = "not_offered"
	CodeSlotOffline     Code = "slot_offline"
	CodeSlotBusy        Code = "slot_busy"
	CodeSlotOccupied    Code = "slot_occupied"
	CodeNotSynced       Code = "not_synced"
	CodeBadRequest      Code = "bad_request"
)

// Why a slot is released other than by a rule.
const (
	CodeReturn    Code = "return"
	CodeEmergency Code = "emergency_release"
)

// How custody changed, or why it did not.
const (
	CodeReleased     Code = "released"
	CodeDesk         Code = "desk"
	CodeHandOver     Code = "hand_over"
	CodeByHolder     Code = "by_holder"
	CodeByOther      Code = "by_other"
	CodeNoBadge      Code = "no_badge"
	CodeTakenBack    Code = "taken_back"
	CodeUnreleased   Code = "unreleased"
	CodeUnwatched    Code = "unwatched"
	CodeNotInSlot    Code = "not_in_slot"
	CodeReportedLost Code = "reported_lost"
	CodeOverdue      Code = "overdue"
	CodeClockSet     Code = "clock_set"
	CodeNotUsed      Code = "not_used"
	CodeUnlockFailed Code = "unlock_failed"
	CodeExtended     Code = "extended"
	CodeImported     Code = "imported"
	CodeWrongKey     Code = "wrong_key"
	CodeWrongHook    Code = "wrong_hook"
)

// Where a [KeyUndone] leaves its key.
const (
	CodeOutAgain     Code = "out_again"
	CodeInAgain      Code = "in_again"
	CodeMissingAgain Code = "missing_again"
)

// About questions at return.
const (
	// CodeBelowLast refuses a rising number until it is confirmed.
	CodeBelowLast Code = "below_last"
	// CodeAnswer is why a key is out of service.
	CodeAnswer Code = "answer"
)

// Refusals lists this package's codes for an event of type [AccessDenied], so
// that a metric can have a series for each from the start.
func Refusals() []Code {
	return []Code{
		CodeKeyIssued, CodeKeyMissing, CodeKeyReserved, CodeKeyLimit, CodeKeyConflict,
		CodeHoldsOverdue, CodePeopleNeeded, CodeApproverRefused, CodeSamePerson,
		CodeNotIssued, CodeNotHolder, CodeWrongPlace, CodeNoKeys, CodeNoChoice, CodeChoiceNeeded,
		CodeNotOffered, CodeSlotOffline, CodeSlotBusy, CodeSlotOccupied, CodeNotSynced, CodeBadRequest,
		CodeOutOfService,
	}
}
