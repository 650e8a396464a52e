//go:build !linux

package serialbus

import (
	"net"
	"os"
	"syscall"
)

// Elsewhere than on Linux, the library's exclusive mode and keep-alives have to do.

func claim(*os.File) error { return nil }

func limitRetransmission(_, _ string, _ syscall.RawConn) error { return nil }

func hasUnacknowledged(*net.TCPConn) bool { return true }

// tryWrite leaves the whole frame to the ordinary write.
func (*localPort) tryWrite([]byte) int { return 0 }
