package testenv

import (
	"net"
	"testing"
)

// ReservedAddr returns a loopback host and port on which nothing listens, and
// which the kernel gives to nobody else while the test lasts. A server can stop
// and start there without losing its port to a parallel test.
func ReservedAddr(t testing.TB) string {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatalf("reserve a port: %v", err)
	}
	defer listener.Close()
	// An open connection keeps the port in use, yet lets a listener that asks
	// for it by number, with SO_REUSEADDR, have it.
	hold := func(conn net.Conn, err error) {
		if err != nil {
			t.Fatalf("reserve a port: %v", err)
		}
		t.Cleanup(func() { conn.Close() })
	}
	hold(new(net.Dialer).DialContext(t.Context(), "tcp", listener.Addr().String()))
	hold(listener.Accept())
	return listener.Addr().String()
}
