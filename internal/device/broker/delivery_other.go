//go:build !linux

package broker

import (
	"net"
	"time"
)

// limitDelivery does nothing: the limit needs Linux's TCP_USER_TIMEOUT.
func limitDelivery(*net.TCPConn, time.Duration) error { return nil }
