package serialbus

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"
)

// deadAfter is how long an adapter may leave a connection attempt, data or
// keep-alives unacknowledged. It bounds how late a byte can arrive.
const deadAfter = 2 * time.Second

// adapter is a raw TCP connection to a serial-to-Ethernet adapter.
type adapter struct {
	*net.TCPConn
	address string
}

func dialAdapter(ctx context.Context, address string) (wire, error) {
	dialer := net.Dialer{
		Timeout:         deadAfter,
		KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: time.Second, Interval: time.Second, Count: 2},
		Control:         limitRetransmission,
	}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w (check the adapter's power and address, and that it is a TCP server in raw mode)", err)
	}
	a := &adapter{TCPConn: conn.(*net.TCPConn), address: address}
	// Close must drop unsent bytes rather than deliver them when the network returns.
	if err := a.SetLinger(0); err != nil {
		return nil, errors.Join(a.explain(err), a.Close())
	}
	return a, nil
}

func (a *adapter) send(frame []byte) error {
	if err := a.SetWriteDeadline(time.Now().Add(writeWithin)); err != nil {
		return err
	}
	_, err := a.Write(frame)
	return err
}

func (a *adapter) stalled() bool { return hasUnacknowledged(a.TCPConn) }

func (*adapter) staleInputTime() time.Duration { return 250 * time.Millisecond }

func (a *adapter) explain(err error) error {
	return fmt.Errorf("%s%s: the connection was lost (check the adapter and the network): %w", tcpPrefix, a.address, err)
}
