package admin

// These send a command without waiting for its gateway's answer.
var (
	SendUnlock = (*Service).sendUnlock
	ReleaseKey = (*Service).releaseKey
)
