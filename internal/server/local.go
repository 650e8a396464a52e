package server

import (
	"context"
	"net"
	"sync"

	"github.com/keyward-project/keyward/sync/replicate"
)

// EnrollLocal returns a join token for a gateway in this process, which
// connects with [Server.Dial], or later with [DialSocket]. Such a gateway is
// untouched by changes to the server's address and certificates.
func (s *Server) EnrollLocal(ctx context.Context, name string) (string, error) {
	return invite(ctx, s.store, "", name, replicate.LocalURL, trust{})
}

// Dial connects to the server in memory and in plain HTTP, whatever the address.
func (s *Server) Dial(ctx context.Context, _, _ string) (net.Conn, error) {
	near, far := net.Pipe()
	select {
	case s.local.conns <- far:
		return near, nil
	case <-s.local.closed:
		return nil, net.ErrClosed
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// pipeListener accepts the connections of [Server.Dial].
type pipeListener struct {
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

func newPipeListener() *pipeListener {
	return &pipeListener{conns: make(chan net.Conn), closed: make(chan struct{})}
}

func (l *pipeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

func (*pipeListener) Addr() net.Addr { return &net.UnixAddr{Net: "pipe", Name: "local"} }
