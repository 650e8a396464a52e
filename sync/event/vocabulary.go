package event

// The types that every part of Keyward knows.
const (
	AccessGranted Type = "access.granted"
	AccessDenied  Type = "access.denied"
	AccessDuress  Type = "access.duress"

	KeyTaken    Type = "key.taken"
	KeyReturned Type = "key.returned"
	KeyMissing  Type = "key.missing"
	KeyOverdue  Type = "key.overdue"

	DoorForced Type = "door.forced"
	DoorHeld   Type = "door.held"
	LockFailed Type = "lock.failed"

	LockdownStarted Type = "lockdown.started"
	LockdownLifted  Type = "lockdown.lifted"

	DeviceOnline  Type = "device.online"
	DeviceOffline Type = "device.offline"
	DeviceTamper  Type = "device.tamper"

	// RequestAccepted and RequestRefused answer a command from the server.
	RequestAccepted Type = "request.accepted"
	RequestRefused  Type = "request.refused"

	// Unreadable stands in for a stored event that cannot be decoded.
	Unreadable Type = "event.unreadable"
)
