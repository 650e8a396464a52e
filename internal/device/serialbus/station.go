package serialbus

import (
	"context"
	"time"
)

// Station is one device's driver, as its bus sees it. It is also a [Poller], a
// [Listener] or both, and may be a [Leaver].
type Station interface {
	// Up says that the port has opened, and that whatever was waiting in it
	// has been thrown away. The station starts afresh.
	Up()
	// Down says that the port has been lost or cannot be opened. It is called
	// again if the cause changes, and not at shutdown.
	Down(cause error)
}

// Poller is a station that wants regular turns on the line.
type Poller interface {
	// Poll takes one turn, and returns the time until the next. A command
	// waits for the turn to end, so make one exchange, and leave a retry to
	// the next turn.
	//
	// Return [ErrNoReply] if the device was silent; other errors are the
	// station's own business. A device that stays silent is asked about once
	// a second, and such devices together get at most half of the line's time.
	Poll(ctx context.Context, c *Conn) (next time.Duration, err error)
}

// Listener is a station whose device talks first.
type Listener interface {
	// Hear receives the bytes that arrive outside an exchange, cut anywhere.
	// It may call [Conn.Send], but not [Conn.Exchange], and must not keep p.
	Hear(ctx context.Context, c *Conn, p []byte)
}

// Leaver is a station with something to say before shutdown closes the port.
type Leaver interface {
	Leave(ctx context.Context, c *Conn)
}
