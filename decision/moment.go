package decision

import "time"

// Moment is the time as a gateway knows it.
type Moment struct {
	// Wall is the date and time. While the clock is not trusted, it is the
	// last time that was.
	Wall time.Time
	// Trusted says that something has vouched for Wall. Without it every deny
	// is on, and what has a schedule or a time of day grants nothing.
	Trusted bool
	// Elapsed is a monotonic reading for timers. It means nothing across a
	// restart, and the engine ignores it.
	Elapsed time.Duration
}

// At returns the trusted moment t.
func At(t time.Time) Moment { return Moment{Wall: t, Trusted: true} }
