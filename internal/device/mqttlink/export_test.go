package mqttlink

import "time"

// Freeze leaves the link as it finds itself after not running for a minute.
func (l *Link) Freeze() {
	l.stalls.mu.Lock()
	defer l.stalls.mu.Unlock()
	l.stalls.ranAt = time.Now().Add(-time.Minute)
}
