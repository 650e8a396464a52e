package serialbus

import (
	"context"
	"errors"
	"io"
	"strings"
	"time"
)

// writeWithin is how long a write may block before the port counts as lost.
const writeWithin = time.Second

var errStalled = errors.New("it has stopped taking data")

// wire is a local port, or a connection to a serial-to-Ethernet adapter. Close
// ends a Read in progress, and may be called twice.
type wire interface {
	io.ReadCloser
	// send writes all of p within writeWithin, or fails.
	send(p []byte) error
	// stalled reports whether bytes that were sent may yet arrive late.
	stalled() bool
	// staleInputTime is how long after opening queued input can still arrive.
	staleInputTime() time.Duration
	// explain turns the error of a read or write into the cause of an outage.
	explain(err error) error
}

func openWire(ctx context.Context, line Line) (wire, error) {
	if address, ok := strings.CutPrefix(line.Port, tcpPrefix); ok {
		return dialAdapter(ctx, address)
	}
	return openLocal(line)
}
