package mqttlink

import "time"

// Freeze leaves the link as it finds itself after not running for a minute.
func (l *Link) Freeze() {
	l.pulse.mu.Lock()
	defer l.pulse.mu.Unlock()
	l.pulse.ranAt = time.Now().Add(-time.Minute)
}
