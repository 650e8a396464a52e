package broker

import (
	"errors"
	"net"
	"time"

	"golang.org/x/sys/unix"
)

// limitDelivery makes the kernel drop the connection, with all that it has
// yet to send, once any of that has waited for limit.
func limitDelivery(socket *net.TCPConn, limit time.Duration) error {
	raw, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	var setErr error
	err = raw.Control(func(fd uintptr) {
		setErr = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(limit.Milliseconds()))
	})
	return errors.Join(err, setErr)
}
