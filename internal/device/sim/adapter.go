package sim

import (
	"context"
	"fmt"
	"net"
)

// NewAdapter returns a serial-to-Ethernet adapter on a free loopback port. It
// serves one gateway at a time, the latest to connect.
func NewAdapter() (*Port, error) {
	p := &Port{}
	address := "127.0.0.1:0"
	p.plug = func() (func() error, error) {
		var config net.ListenConfig
		listener, err := config.Listen(context.Background(), "tcp", address)
		if err != nil {
			return nil, fmt.Errorf("simulate a serial-to-Ethernet adapter: %w", err)
		}
		address = listener.Addr().String()
		return p.accept(listener), nil
	}
	if err := p.Replug(); err != nil {
		return nil, err
	}
	p.name = "tcp://" + address
	return p, nil
}

func (p *Port) accept(listener net.Listener) (stop func() error) {
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			p.connect(conn)
		}
	}()
	return func() error {
		err := listener.Close()
		<-stopped
		return err
	}
}
