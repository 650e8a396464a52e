package event

// Every type of event is declared here, and described in docs/events.md.

// Badges, at doors and cabinets.
const (
	AccessGranted     Type = "access.granted"
	AccessDenied      Type = "access.denied"
	AccessDuress      Type = "access.duress"
	AccessPassback    Type = "access.passback"
	AccessLeftWithKey Type = "access.left_with_key"
	BadgeLockedOut    Type = "badge.locked_out"
	// BadgeRead is a card at a reader that serves no door or cabinet, such as
	// one at the desk for enrolling badges.
	BadgeRead Type = "badge.read"
)

// Codes. Their grants and refusals are those of badges, with [Event.CodeID].
const (
	// CodeUsed and CodeRefunded count the uses of a code that has a limit.
	CodeUsed     Type = "code.used"
	CodeRefunded Type = "code.refunded"
	// CodeGuessing is the alarm for a keypad that pauses after too many wrong codes.
	CodeGuessing Type = "code.guessing"
)

// Doors, areas and emergencies.
const (
	DoorOpened       Type = "door.opened"
	DoorClosed       Type = "door.closed"
	DoorNotOpened    Type = "door.not_opened"
	DoorForced       Type = "door.forced"
	DoorHeld         Type = "door.held"
	DoorExitButton   Type = "door.exit_button"
	DoorRemoteUnlock Type = "door.remote_unlock"
	DoorUnlocked     Type = "door.unlocked"
	DoorLocked       Type = "door.locked"
	AreaEntered      Type = "area.entered"
	AreaLeft         Type = "area.left"
	FireStarted      Type = "fire.started"
	FireCleared      Type = "fire.cleared"
	LockdownStarted  Type = "lockdown.started"
	LockdownLifted   Type = "lockdown.lifted"
)

// Keys and slots. Package cabinet says what the fields of each mean.
const (
	KeyTaken       Type = "key.taken"
	KeyReturned    Type = "key.returned"
	KeyHandedOver  Type = "key.handed_over"
	KeyMissing     Type = "key.missing"
	KeyFound       Type = "key.found"
	KeyPlaced      Type = "key.placed"
	KeyAdopted     Type = "key.adopted"
	KeyOverdue     Type = "key.overdue"
	KeyDueChanged  Type = "key.due_changed"
	KeyUndone      Type = "key.undone"
	KeyNotTaken    Type = "key.not_taken"
	KeyNotReturned Type = "key.not_returned"
	KeyWrongSlot   Type = "key.wrong_slot"
	KeyUnlisted    Type = "key.unlisted"
	ApprovalNeeded Type = "approval.needed"
	ApprovalGiven  Type = "approval.given"
	SlotForeign    Type = "slot.foreign"
	SlotForced     Type = "slot.forced"
	SlotHeld       Type = "slot.held"
	SlotClosed     Type = "slot.closed"
	// KeyAnswered answers one question about a return, or corrects that answer.
	KeyAnswered     Type = "key.answered"
	KeyOutOfService Type = "key.out_of_service"
	KeyInService    Type = "key.in_service"
	// SlotUnsteady is the alarm for a slot whose readings keep changing.
	SlotUnsteady Type = "slot.unsteady"
)

// Commands from the server.
const (
	// RequestMade is a command on its way to a gateway.
	RequestMade Type = "request.made"
	// RequestAccepted and RequestRefused answer a command from the server.
	RequestAccepted Type = "request.accepted"
	RequestRefused  Type = "request.refused"
	RequestExpired  Type = "request.expired"
)

// A gateway and its devices.
const (
	DeviceOnline   Type = "device.online"
	DeviceOffline  Type = "device.offline"
	DeviceTamper   Type = "device.tamper"
	DeviceRestored Type = "device.restored"
	DeviceAlarm    Type = "device.alarm"
	LockFailed     Type = "lock.failed"
	// AlarmRepeated ends a run of repeats of an alarm. Its code is their type.
	AlarmRepeated  Type = "alarm.repeated"
	GatewayStarted Type = "gateway.started"
	GatewayStopped Type = "gateway.stopped"
	ConfigReloaded Type = "config.reloaded"
	ConfigRefused  Type = "config.refused"
	NameBound      Type = "name.bound"
	ClockTrusted   Type = "clock.trusted"
	ClockUntrusted Type = "clock.untrusted"
	// HardwareApplied and HardwareRefused are a gateway's verdict on hardware from the server.
	HardwareApplied Type = "hardware.applied"
	HardwareRefused Type = "hardware.refused"
)

// A gateway's disk, and sync. Packages journal and replicate describe their alarms.
const (
	JournalFailed    Type = "journal.failed"
	JournalRecovered Type = "journal.recovered"
	JournalCorrupt   Type = "journal.corrupt"
	JournalDamaged   Type = "journal.damaged"
	JournalForked    Type = "journal.forked"
	FileCorrupt      Type = "file.corrupt"
	StateDamaged     Type = "state.damaged"
	HistoryLost      Type = "history.lost"
	HistoryChanged   Type = "history.changed"
	EventsRefused    Type = "events.refused"
	PolicyRefused    Type = "policy.refused"
	PolicyKept       Type = "policy.kept"
	// Unreadable stands in for a stored event that cannot be decoded.
	Unreadable Type = "event.unreadable"
)

// Silence and notifications, on the server.
const (
	// GatewaySilent, GatewayBack and DeviceBack have the subject "gateway:NAME". So has the
	// [DeviceAlarm] with the code "offline", for a device that stays so.
	GatewaySilent Type = "gateway.silent"
	GatewayBack   Type = "gateway.back"
	DeviceBack    Type = "device.back"
	// RouteChanged is a route for notifications being "added", "changed" or "removed", which is its code.
	RouteChanged Type = "route.changed"
)

// Scheduled backups, on the server.
const (
	// BackupOverdue is the alarm for a last backup that is too old, and BackupResumed the first one after it.
	BackupOverdue Type = "backup.overdue"
	BackupResumed Type = "backup.resumed"
)

// Sources of people, on the server.
const (
	// SourceChanged is a source being added, renamed or removed, or its held run being settled.
	SourceChanged Type = "source.changed"
	// SourceRan counts what a run did, after the entries of its people.
	SourceRan       Type = "source.ran"
	SourceAdopted   Type = "source.adopted"
	SourceHeld      Type = "source.held"
	SourceFailed    Type = "source.failed"
	SourceRecovered Type = "source.recovered"
)

// Stocktakes and receipts, on the server. Their subject is "stocktake:ID" or "receipt:ID".
const (
	StocktakeStarted Type = "stocktake.started"
	// StocktakeAsked counts the holders who were mailed.
	StocktakeAsked Type = "stocktake.asked"
	// StocktakeAnswered says whether a holder has their key. Its code is "held" or "not_held".
	StocktakeAnswered  Type = "stocktake.answered"
	StocktakeFinished  Type = "stocktake.finished"
	StocktakeDiscarded Type = "stocktake.discarded"
	// ReceiptMade has the SHA-256 of the PDF in its message, and ReceiptScanned that of the scan.
	ReceiptMade    Type = "receipt.made"
	ReceiptSigned  Type = "receipt.signed"
	ReceiptScanned Type = "receipt.scanned"
)

// Reports by e-mail, on the server. Their person is the one who gets them.
const (
	ReportScheduled   Type = "report.scheduled"
	ReportUnscheduled Type = "report.unscheduled"
	ReportSent        Type = "report.sent"
	// ReportFailed is the alarm for the first of a run of failures.
	ReportFailed Type = "report.failed"
)

// Administration, on the server.
const (
	// PolicyChanged has one record of the policy, before and after. Its code is
	// "added", "changed" or "removed", like that of a login, role or token.
	PolicyChanged Type = "policy.changed"
	// PolicyImported counts the records of a large change, after their own entries.
	PolicyImported Type = "policy.imported"
	// PersonErased says that a person's values have been removed from the history.
	PersonErased Type = "person.erased"
	// PersonExported says that all that is held about a person has been handed out.
	PersonExported Type = "person.exported"
	// KeyHolderLeft says that a key's holder is "disabled", "expired" or "deleted", which is its code.
	KeyHolderLeft Type = "key.holder_left"
	// ReservationChanged tells a person that their reservation is "moved" or "cancelled", which is its code.
	ReservationChanged Type = "reservation.changed"
	// Corrected corrects the event whose subject it has, as "event:ID". It names
	// the people, door and key of that one, to be found, seen and erased with it.
	Corrected Type = "event.corrected"
	// AlarmAcknowledged closes the alarm whose subject it has.
	AlarmAcknowledged Type = "alarm.acknowledged"
	// HistoryPruned says that old events were removed. Its subject has where each chain now starts.
	HistoryPruned  Type = "history.pruned"
	ServerRestored Type = "server.restored"

	GatewayInvited  Type = "gateway.invited"
	GatewayEnrolled Type = "gateway.enrolled"
	GatewayRevoked  Type = "gateway.revoked"
	// GatewayRetired declares a revoked gateway switched off.
	GatewayRetired  Type = "gateway.retired"
	GatewayAccepted Type = "gateway.accepted"
	// HardwareChanged is a new version of a gateway's hardware. Its code is "set", "adopted" or "rolled_back".
	HardwareChanged Type = "hardware.changed"
	// PolicyNarrowed is the alarm for a gateway that is too old for the policy.
	PolicyNarrowed Type = "policy.narrowed"

	LoginChanged Type = "login.changed"
	SignedIn     Type = "login.signed_in"
	SignedOut    Type = "login.signed_out"
	RoleChanged  Type = "role.changed"
	TokenChanged Type = "token.changed"
)
