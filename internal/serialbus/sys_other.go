//go:build !linux

package serialbus

import (
	"io"
	"net"
	"syscall"
)

// Elsewhere than on Linux, the library's exclusive mode and keep-alives have to do.

func claimPort(string) (io.Closer, error) { return io.NopCloser(nil), nil }

func limitRetransmission(_, _ string, _ syscall.RawConn) error { return nil }

func hasUnacknowledged(*net.TCPConn) bool { return true }
