package rig

import (
	"errors"
	"net"
)

// Wire runs a connection from the gateway to the server through the network cable.
func (r *Rig) Wire(conn net.Conn) (net.Conn, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.unplugged {
		return nil, errors.Join(errors.New("the network cable is unplugged"), conn.Close())
	}
	r.conns = append(r.conns, conn)
	return conn, nil
}

// Unplug pulls the network cable out.
func (r *Rig) Unplug() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, conn := range r.conns {
		_ = conn.Close() // It may be closed already.
	}
	r.unplugged, r.conns = true, nil
}

// Plug puts the network cable back.
func (r *Rig) Plug() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.unplugged = false
}
