package replicate

import "time"

// ServerClock says what gateways may make of the server's time.
type ServerClock interface {
	// Trusted reports whether the time is fit to pass on. It is asked for every
	// answer to a poll.
	Trusted() bool
	// Boot names the present boot of the server's machine, or is empty.
	Boot() string
}

// UseClock has the handler ask clock before it tells a gateway the time. Without
// one it always tells. Call it before the handler serves.
func (h *Handler) UseClock(clock ServerClock) { h.clock = clock }

func (h *Handler) timeForGateways() (now time.Time, boot string) {
	switch {
	case h.clock == nil:
		return time.Now().UTC(), ""
	case h.clock.Trusted():
		return time.Now().UTC(), h.clock.Boot()
	}
	return time.Time{}, ""
}

// ClockSharer is a [Gateway] that may run on its server's machine, where the
// server's time is only its own.
type ClockSharer interface {
	// SetTimeFrom is called in place of [Gateway.SetTime], with the server's
	// [ServerClock.Boot].
	SetTimeFrom(now time.Time, boot string)
}

func (c *Client) setTime(now time.Time, boot string) {
	if gateway, ok := c.gateway.(ClockSharer); ok {
		gateway.SetTimeFrom(now, boot)
	} else {
		c.gateway.SetTime(now)
	}
}
