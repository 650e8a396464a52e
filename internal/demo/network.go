package demo

import (
	"errors"
	"net"
	"sync"
)

// network is the cable between the gateway and the server.
type network struct {
	mu    sync.Mutex // guards the fields below
	down  bool
	conns []net.Conn
}

func (n *network) wire(conn net.Conn) (net.Conn, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.down {
		return nil, errors.Join(errors.New("the network cable is unplugged"), conn.Close())
	}
	n.conns = append(n.conns, conn)
	return conn, nil
}

// setDown unplugs the cable, or plugs it back in.
func (n *network) setDown(down bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.down = down; down {
		for _, conn := range n.conns {
			_ = conn.Close() // It may be closed already.
		}
		n.conns = nil
	}
}
