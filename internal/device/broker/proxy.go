package broker

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	// deliveryTimeout is how long a message may go unacknowledged by a
	// device's network stack before the connection is cut.
	deliveryTimeout = 2 * time.Second
	// handshakeTimeout is how long a client has for TLS, and again to sign in.
	handshakeTimeout = 10 * time.Second
	// maxPerHost keeps one host from using up the gateway's file descriptors.
	maxPerHost  = 128
	acceptPause = 100 * time.Millisecond
)

// proxy is the listener that devices reach. It passes their bytes to
// nats-server, whose own sockets cannot be given a delivery timeout. Without
// one, an unlock sent while a device's Wi-Fi is away would be retransmitted
// for minutes, and open the door when nobody is there.
type proxy struct {
	listener net.Listener
	tls      *tls.Config // nil for plain TCP
	inner    string
	log      *logger
	stop     context.CancelFunc
	running  sync.WaitGroup

	mu    sync.Mutex // guards hosts
	hosts map[netip.Addr]int
}

func openProxy(ctx context.Context, o Options, inner string, log *logger) (*proxy, error) {
	f := &proxy{inner: inner, log: log, hosts: map[netip.Addr]int{}}
	if o.TLSCert != "" {
		load := func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			pair, err := tls.LoadX509KeyPair(o.TLSCert, o.TLSKey)
			return &pair, err
		}
		if _, err := load(nil); err != nil {
			return nil, fmt.Errorf("tls_cert and tls_key: %w", err)
		}
		f.tls = &tls.Config{GetCertificate: load, MinVersion: tls.VersionTLS12}
	}
	var config net.ListenConfig
	config.SetMultipathTCP(false) // which has no delivery timeout
	var err error
	if f.listener, err = config.Listen(ctx, "tcp", o.Listen); err != nil {
		return nil, fmt.Errorf("%w (change mqtt.listen; if another broker runs there, use it with mqtt.broker)", err)
	}
	ctx, f.stop = context.WithCancel(context.WithoutCancel(ctx))
	f.running.Go(func() { f.accept(ctx) })
	return f, nil
}

func (f *proxy) close() {
	f.stop()
	f.listener.Close()
	f.running.Wait()
}

func (f *proxy) accept(ctx context.Context) {
	for {
		socket, err := f.listener.Accept()
		switch {
		case err == nil:
			f.running.Go(func() {
				if err := f.serve(ctx, socket.(*net.TCPConn)); err != nil && ctx.Err() == nil {
					f.log.warn("MQTT connection refused", "from", socket.RemoteAddr().String(), "cause", err)
				}
			})
		case ctx.Err() != nil:
			return
		default:
			f.log.warn("MQTT connection not accepted", "cause", err)
			time.Sleep(acceptPause)
		}
	}
}

func (f *proxy) serve(ctx context.Context, socket *net.TCPConn) error {
	defer socket.Close()
	defer context.AfterFunc(ctx, func() { socket.Close() })()
	host := socket.RemoteAddr().(*net.TCPAddr).AddrPort().Addr()
	defer f.count(host, -1)
	if f.count(host, +1) > maxPerHost && !host.IsLoopback() {
		return fmt.Errorf("more than %d connections from one host", maxPerHost)
	}
	if err := limitDelivery(socket, deliveryTimeout); err != nil {
		return err
	}
	outer, err := f.secure(ctx, socket)
	if err != nil {
		return err
	}
	inner, err := new(net.Dialer).DialContext(ctx, "tcp", f.inner)
	if err != nil {
		return err
	}
	defer inner.Close()
	f.running.Go(func() { relay(inner, outer) })
	relay(outer, inner)
	return nil
}

// count changes the number of a host's connections, and returns it.
func (f *proxy) count(host netip.Addr, change int) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	n := f.hosts[host] + change
	f.hosts[host] = n
	if n == 0 {
		delete(f.hosts, host)
	}
	return n
}

func (f *proxy) secure(ctx context.Context, socket net.Conn) (net.Conn, error) {
	if f.tls == nil {
		return socket, nil
	}
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	conn := tls.Server(socket, f.tls)
	return conn, conn.HandshakeContext(ctx)
}

// relay copies until either side ends. The wrappers hide the sockets from
// io.CopyBuffer, which would hold a pipe open for each direction.
func relay(to, from net.Conn) {
	defer to.Close()
	_, _ = io.CopyBuffer(struct{ io.Writer }{to}, struct{ io.Reader }{from}, make([]byte, 4<<10)) // any end is an ordinary end
}
