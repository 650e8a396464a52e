package mqttpeer

import "time"

const (
	// maxDelay is how much longer than usual a message may take on its way.
	maxDelay = 5 * time.Second
	// maxDrift is how far a device's clock may fall behind: one part in this many.
	maxDrift = 1000
	// jitter covers the whole seconds in which devices tell the time.
	jitter = 2 * time.Second
)

// delayDetector detects a message that was delayed, such as a card that was read while the
// Wi-Fi was down. The device's clock need not be right: between two messages it must
// only have advanced about as far as the gateway's.
type delayDetector struct {
	// timely is the last message that was on time, and suspect the last since
	// then that was not.
	timely, suspect timestamp
}

// timestamp is a message's time by the device's clock and by the gateway's.
type timestamp struct {
	seconds int64
	arrived time.Duration
}

// delay returns how much longer s took on its way than the earlier message did.
func (s timestamp) delay(earlier timestamp) time.Duration {
	const longest = 1 << 32 // keeps a wild clock from overflowing
	return s.arrived - earlier.arrived - time.Duration(min(s.seconds-earlier.seconds, longest))*time.Second
}

func (l *delayDetector) late(seconds int64, now time.Duration) bool {
	if seconds <= 0 {
		return false
	}
	s := timestamp{seconds, now}
	switch {
	// Messages keep their order, so a clock that has not advanced was reset,
	// or stands still, and shows nothing.
	case l.timely.seconds == 0 || seconds <= l.timely.seconds:
	case s.delay(l.timely) <= maxDelay+(now-l.timely.arrived)/maxDrift:
	// A backlog arrives all at once. The same delay some time later means
	// that the clock was set back.
	case l.suspect.seconds != 0 && now-l.suspect.arrived > jitter && s.delay(l.suspect).Abs() <= jitter:
	default:
		l.suspect = s
		return true
	}
	*l = delayDetector{timely: s}
	return false
}
