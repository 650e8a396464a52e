package mqttlink

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	dialTimeout    = 3 * time.Second
	connectTimeout = 10 * time.Second
	keepAlive      = 5 * time.Second
	writeTimeout   = 2 * time.Second
	// maxPacket bounds memory. A packet above it ends the connection.
	maxPacket = 256 << 10
	inboxSize = 128
	// subscribeRefused is the code by which a broker refuses a filter.
	subscribeRefused = 0x80
	mqtt311          = 4
)

// session is one TCP connection with a paho client that is never used for
// another, since paho's own reconnect delivers old messages late.
type session struct {
	broker *url.URL
	socket *net.TCPConn
	paho   paho.Client

	inbox      chan arrival
	overflowed atomic.Bool

	once  sync.Once
	cause error // set before done is closed
	done  chan struct{}
	// release stops the context from cutting the session.
	release func() bool
}

type arrival struct {
	Message
	at       time.Time
	tooLarge bool
}

// open connects, signs in and subscribes. The session is cut when ctx ends.
func (l *Link) open(ctx context.Context, c Client) (*session, error) {
	dialer := net.Dialer{Timeout: dialTimeout}
	socket, err := dialer.DialContext(ctx, "tcp", l.broker.Host)
	if err != nil {
		return nil, fmt.Errorf("%w (check that it runs at this address)", err)
	}
	s := &session{
		broker: l.broker,
		socket: socket.(*net.TCPConn),
		inbox:  make(chan arrival, inboxSize),
		done:   make(chan struct{}),
	}
	s.release = context.AfterFunc(ctx, func() { s.abort(ErrDown) })
	s.paho = paho.NewClient(s.pahoOptions(l.options, c.Will))

	handshake, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	if err := s.handshake(handshake, c.Filters); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *session) pahoOptions(o Options, will *Message) *paho.ClientOptions {
	options := paho.NewClientOptions().
		AddBroker(s.broker.String()).
		SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) { return s.stream(o) }).
		// Nobody can take over a session whose id they cannot guess. Brokers
		// need not accept more than 23 characters.
		SetClientID("keyward" + rand.Text()[:16]).
		SetUsername(o.Username).
		SetPassword(o.Password).
		SetProtocolVersion(mqtt311).
		SetCleanSession(true).
		SetAutoReconnect(false).
		SetConnectTimeout(connectTimeout).
		SetKeepAlive(keepAlive).
		SetPingTimeout(keepAlive).
		SetWriteTimeout(writeTimeout).
		SetDefaultPublishHandler(s.arrive).
		SetConnectionLostHandler(func(_ paho.Client, err error) { s.lose(err) })
	options.MaxIncomingPacketSize = maxPacket
	if will != nil {
		options.SetBinaryWill(will.Topic, will.Payload, 0, will.Retained)
	}
	return options
}

// stream returns the socket as paho is to use it.
func (s *session) stream(o Options) (net.Conn, error) {
	// With no lingering, closing discards what the broker has not yet taken,
	// where the kernel would otherwise go on trying to deliver it.
	if err := s.socket.SetLinger(0); err != nil {
		return nil, err
	}
	if s.broker.Scheme != "tls" {
		return s.socket, nil
	}
	config, err := o.tlsConfig(s.broker.Hostname())
	if err != nil {
		return nil, err
	}
	return tls.Client(s.socket, config), nil
}

func (s *session) handshake(ctx context.Context, filters []string) error {
	// Connect ends by itself, with its timeout or with the socket.
	connecting := s.paho.Connect()
	<-connecting.Done()
	if err := connecting.Error(); err != nil {
		return explainRefusal(err)
	}
	for _, filter := range filters {
		token := s.paho.Subscribe(filter, 0, nil)
		if err := s.await(ctx, token); err != nil {
			return fmt.Errorf("subscribe to %s: %w", filter, err)
		}
		if token.(*paho.SubscribeToken).Result()[filter] == subscribeRefused {
			return fmt.Errorf("subscribe to %s: refused (allow it in the broker's access list)", filter)
		}
	}
	return nil
}

func explainRefusal(err error) error {
	if errors.Is(err, packets.ErrorRefusedNotAuthorised) || errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword) {
		return errors.New("not authorised (check username and password)")
	}
	if unverified, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("%w (check ca_file, the host's name and the clock)", unverified)
	}
	return err
}

// arrive never waits, because paho reads nothing meanwhile, not even the
// answers to its pings.
func (s *session) arrive(_ paho.Client, m paho.Message) {
	in := arrival{at: time.Now(), tooLarge: len(m.Payload()) > MaxPayload}
	if !in.tooLarge {
		in.Message = Message{Topic: m.Topic(), Payload: m.Payload(), Retained: m.Retained()}
	}
	select {
	case s.inbox <- in:
	default:
		s.overflowed.Store(true)
	}
}

func (s *session) send(ctx context.Context, m Message) error {
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case len(m.Payload) > MaxPayload:
		return ErrTooLarge
	case s.ended() != nil:
		return ErrDown
	}
	// Publish itself blocks behind a stalled write, and does not heed ctx.
	defer context.AfterFunc(ctx, func() { s.lose(ctx.Err()) })()
	if err := s.await(ctx, s.paho.Publish(m.Topic, 0, m.Retained, m.Payload)); err != nil {
		s.lose(err)
		return fmt.Errorf("%w: %w", ErrDown, err)
	}
	return nil
}

func (s *session) await(ctx context.Context, token paho.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-s.done:
		return s.cause
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *session) lose(err error) {
	s.abort(fmt.Errorf("MQTT broker %s: connection lost: %w", s.broker, err))
}

// abort ends the session at once. Only the first cause is kept.
func (s *session) abort(cause error) {
	s.once.Do(func() {
		_ = s.socket.Close() // paho may have closed it already
		s.cause = cause
		close(s.done)
	})
}

// ended returns why the session was cut, or nil.
func (s *session) ended() error {
	select {
	case <-s.done:
		return s.cause
	default:
		return nil
	}
}

// close frees the session. Paho's goroutines end when they find the socket closed.
func (s *session) close() {
	s.release()
	s.abort(ErrDown)
}
