package serialbus

import (
	"errors"
	"net"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// claim locks a port against other Keyward processes and other names for it.
// The library's own exclusive mode does not hold against root.
func claim(port *os.File) error {
	raw, err := port.SyscallConn()
	if err != nil {
		return err
	}
	return control(raw, func(fd int) error { return unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB) })
}

// limitRetransmission makes the kernel give up on data after deadAfter, where
// by default it would keep trying for a quarter of an hour.
func limitRetransmission(_, _ string, raw syscall.RawConn) error {
	return control(raw, func(fd int) error {
		return unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(deadAfter.Milliseconds()))
	})
}

// hasUnacknowledged reports whether the peer has yet to confirm some data. If it
// cannot tell, it reports true.
func hasUnacknowledged(conn *net.TCPConn) bool {
	raw, err := conn.SyscallConn()
	if err != nil {
		return true
	}
	var queued int
	err = control(raw, func(fd int) (err error) {
		queued, err = unix.IoctlGetInt(fd, unix.SIOCOUTQ)
		return err
	})
	return err != nil || queued != 0
}

func control(raw syscall.RawConn, f func(fd int) error) error {
	var callErr error
	err := raw.Control(func(fd uintptr) { callErr = f(int(fd)) })
	return errors.Join(err, callErr)
}
