// Package broker is the MQTT broker inside the gateway: nats-server with its
// MQTT listener alone.
//
// It keeps sessions and retained messages in bounded memory, so neither a full
// disk nor the remains of a crash can keep a door from working. A device with
// a password is confined to its own topics, and off loopback nobody connects
// without one.
package broker

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"os"
	"reflect"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/keyward-project/keyward/internal/device/mqttlink"
)

const (
	startTimeout = time.Minute
	// A client is cut off if it sends a message above maxMessage bytes, or
	// leaves more than maxPending unread.
	maxMessage = 64 << 10
	maxPending = 4 << 20
	// maxSubscriptions is for one connection.
	maxSubscriptions = 256
)

// Broker is a running broker.
type Broker struct {
	options       Options
	authenticator authenticator
	link          mqttlink.Options
	scratch       string
	nats          *server.Server
	proxy         *proxy
}

// Start returns once devices can connect. ctx bounds only the start.
func Start(ctx context.Context, o Options) (*Broker, error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	b := &Broker{options: o, link: mqttlink.Options{Username: "gateway-" + rand.Text(), Password: rand.Text()}}
	if err := b.start(ctx, o); err != nil {
		b.Close()
		return nil, fmt.Errorf("start the MQTT broker: %w", err)
	}
	return b, nil
}

func (b *Broker) start(ctx context.Context, o Options) (err error) {
	log := newLogger(o.Log)
	if b.scratch, err = makeScratch(o.Dir); err != nil {
		return err
	}
	b.authenticator.Store(newAccounts(o, b.link, log))
	if b.nats, err = server.NewServer(natsOptions(b.scratch, &b.authenticator)); err != nil {
		return err
	}
	b.nats.SetLogger(log, false, false)
	b.nats.Start()
	if err := log.failure(); err != nil {
		return err
	}
	if !b.nats.ReadyForConnections(startTimeout) {
		return errors.New("it did not become ready")
	}
	if err := createStreams(ctx, b.nats, b.link); err != nil {
		return err
	}
	state, err := b.nats.Varz(nil)
	if err != nil {
		return err
	}
	inner := net.JoinHostPort(state.MQTT.Host, strconv.Itoa(state.MQTT.Port))
	b.link.Broker = "tcp://" + inner
	b.proxy, err = openProxy(ctx, o, inner, log)
	return err
}

func natsOptions(scratch string, auth server.Authentication) *server.Options {
	return &server.Options{
		ServerName:                 "keyward",
		DontListen:                 true,
		NoSigs:                     true,
		CustomClientAuthentication: auth,
		MaxPayload:                 maxMessage,
		MaxPending:                 maxPending,
		MaxSubs:                    maxSubscriptions,
		JetStream:                  true,
		JetStreamMaxMemory:         maxMemory,
		JetStreamMaxStore:          1, // zero would mean most of the disk
		StoreDir:                   scratch,
		MQTT: server.MQTTOpts{
			Host:                  "127.0.0.1",
			Port:                  server.RANDOM_PORT,
			AuthTimeout:           handshakeTimeout.Seconds(),
			ConsumerMemoryStorage: true,
		},
	}
}

// SetDevices replaces [Options.Devices]. It cuts off those clients, and only
// those, whose password or topics have changed.
func (b *Broker) SetDevices(devices []Device) error {
	o := b.options
	o.Devices = devices
	if err := o.Check(); err != nil {
		return err
	}
	before := b.authenticator.Load()
	after := newAccounts(o, b.link, before.log)
	b.authenticator.Store(after)
	clients, err := b.nats.Connz(&server.ConnzOptions{Username: true, Limit: math.MaxInt32})
	if err != nil {
		return err
	}
	for _, c := range clients.Conns {
		if !reflect.DeepEqual(before.of(c.AuthorizedUser), after.of(c.AuthorizedUser)) {
			_ = b.nats.DisconnectClientByID(c.Cid) // It may have left already.
		}
	}
	return nil
}

// Addr returns the host and port at which devices connect.
func (b *Broker) Addr() string { return b.proxy.listener.Addr().String() }

// Link returns the gateway's own link to the broker, with a credential that is good
// for every topic and for this run alone.
func (b *Broker) Link() mqttlink.Options { return b.link }

// Close cuts every connection and forgets every message.
func (b *Broker) Close() {
	if b.proxy != nil {
		b.proxy.close()
	}
	if b.nats != nil {
		b.nats.Shutdown()
		b.nats.WaitForShutdown()
	}
	_ = os.RemoveAll(b.scratch) // it holds only empty folders
}
