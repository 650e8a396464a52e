package event

// Types returns every type that this release records, for choosing among them.
func Types() []Type {
	return []Type{
		AccessGranted, AccessDenied, AccessDuress, AccessPassback, AccessLeftWithKey, BadgeLockedOut, BadgeRead,
		CodeUsed, CodeRefunded, CodeGuessing,
		DoorOpened, DoorClosed, DoorNotOpened, DoorForced, DoorHeld, DoorExitButton, DoorRemoteUnlock, DoorUnlocked, DoorLocked,
		AreaEntered, AreaLeft, FireStarted, FireCleared, LockdownStarted, LockdownLifted,
		KeyTaken, KeyReturned, KeyHandedOver, KeyMissing, KeyFound, KeyPlaced, KeyAdopted, KeyOverdue, KeyDueChanged, KeyUndone,
		KeyNotTaken, KeyNotReturned, KeyWrongSlot, KeyUnlisted, ApprovalNeeded, ApprovalGiven, SlotForeign, SlotForced, SlotHeld,
		SlotClosed, KeyAnswered, KeyOutOfService, KeyInService, SlotUnsteady,
		RequestMade, RequestAccepted, RequestRefused, RequestExpired,
		DeviceOnline, DeviceOffline, DeviceTamper, DeviceRestored, DeviceAlarm, LockFailed, AlarmRepeated, GatewayStarted,
		GatewayStopped, ConfigReloaded, ConfigRefused, NameBound, ClockTrusted, ClockUntrusted, HardwareApplied, HardwareRefused,
		JournalFailed, JournalRecovered, JournalCorrupt, JournalDamaged, JournalForked, FileCorrupt, StateDamaged, HistoryLost,
		HistoryChanged, EventsRefused, PolicyRefused, PolicyKept, Unreadable,
		GatewaySilent, GatewayBack, DeviceBack, RouteChanged, BackupOverdue, BackupResumed,
		SourceChanged, SourceRan, SourceAdopted, SourceHeld, SourceFailed, SourceRecovered,
		StocktakeStarted, StocktakeAsked, StocktakeAnswered, StocktakeFinished, StocktakeDiscarded, ReceiptMade, ReceiptSigned,
		ReceiptScanned,
		ReportScheduled, ReportUnscheduled, ReportSent, ReportFailed,
		PolicyChanged, PolicyImported, PersonErased, PersonExported, KeyHolderLeft, ReservationChanged, Corrected, AlarmAcknowledged,
		HistoryPruned, ServerRestored, GatewayInvited, GatewayEnrolled, GatewayRevoked, GatewayRetired, GatewayAccepted,
		HardwareChanged, PolicyNarrowed, LoginChanged, SignedIn, SignedOut, RoleChanged, TokenChanged,
	}
}
