package mqttlink

import "time"

// Freeze leaves the link as it finds itself after not running for a minute.
func (l *Link) Freeze() {
	l.stallDetector.mu.Lock()
	defer l.stallDetector.mu.Unlock()
	l.stallDetector.ranAt = time.Now().Add(-time.Minute)
}
