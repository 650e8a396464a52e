package server

import (
	"container/list"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
)

// Until its headers are complete, a request is known to no handler. These limit
// the connections that are in that state, or idle. The oldest is closed to make
// room, so that a newcomer always gets in.
const (
	maxWaiting = 8192
	// maxHeavy is for those that have sent more than heavyBytes, which is more
	// than a TLS handshake and ordinary headers. Parsed, headers can take twenty
	// times their size.
	maxHeavy   = 128
	heavyBytes = 4 << 10
)

// limitedListener enforces them, for a server whose ConnState is [trackState].
type limitedListener struct {
	net.Listener

	// mu guards the lists, oldest first, and the fields of their connections.
	mu           sync.Mutex
	light, heavy list.List
}

type limitedConn struct {
	net.Conn
	listener *limitedListener
	// queue is nil while a request is being served. read counts the bytes read since
	// the last request ended.
	queue *list.List
	place *list.Element
	read  int
}

func (l *limitedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &limitedConn{Conn: conn, listener: l}, nil
}

// trackState queues a connection while it has no request in progress.
func trackState(conn net.Conn, state http.ConnState) {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	c, ok := conn.(*limitedConn)
	if !ok {
		return
	}
	c.listener.mu.Lock()
	defer c.listener.mu.Unlock()
	c.leaveQueue()
	if c.read = 0; state == http.StateNew || state == http.StateIdle {
		c.join(&c.listener.light, maxWaiting)
	}
}

func (c *limitedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.listener.mu.Lock()
	defer c.listener.mu.Unlock()
	if c.queue == &c.listener.light {
		if c.read += n; c.read > heavyBytes {
			c.leaveQueue()
			c.join(&c.listener.heavy, maxHeavy)
		}
	}
	return n, err
}

// CloseWrite lets net/http deliver a refusal to a client that is still sending.
func (c *limitedConn) CloseWrite() error {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return nil
}

func (c *limitedConn) join(queue *list.List, limit int) {
	if queue.Len() == limit {
		oldest := queue.Front().Value.(*limitedConn)
		oldest.leaveQueue()
		oldest.Close()
	}
	c.queue, c.place = queue, queue.PushBack(c)
}

func (c *limitedConn) leaveQueue() {
	if c.queue != nil {
		c.queue.Remove(c.place)
		c.queue = nil
	}
}
