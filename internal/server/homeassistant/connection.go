package homeassistant

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	mathrand "math/rand/v2"
	"sync"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/keyward-project/keyward/internal/clienttls"
	"github.com/keyward-project/keyward/internal/config"
)

const (
	// brokerTimeout is how long the broker may take to answer, and how often it is pinged.
	brokerTimeout = 10 * time.Second
	// maxPacket and maxTopics bound what the broker can make a server hold.
	maxPacket, maxTopics = 1 << 20, 20 * maxRecords

	mqtt311          = 4
	atLeastOnce      = 1
	subscribeRefused = 0x80
)

// digest stands for a payload.
type digest = [sha256.Size]byte

// connection is one session with the broker, and what it knows the broker to retain.
type connection struct {
	client paho.Client
	topics topics
	lost   chan error

	mu sync.Mutex // guards the rest
	// retained has what this server has published, and what it has heard under the site's root.
	retained map[string]digest
	// resendAt is when to publish everything again. It is zero unless Home Assistant has started.
	resendAt time.Time
}

// connect subscribes to the site's own topics and to Home Assistant's birth. Whatever
// arrives on those can only make the server say again what is true.
func connect(ctx context.Context, c *config.Config, t topics, maxResendDelay time.Duration) (*connection, error) {
	settings := c.HomeAssistant
	password, err := c.Reveal("home_assistant.password", settings.Password)
	if err != nil {
		return nil, err
	}
	tlsConfig, err := clienttls.Files{CA: settings.CAFile, Cert: settings.CertFile, Key: settings.KeyFile}.Config("")
	if err != nil {
		return nil, err
	}
	conn := &connection{topics: t, lost: make(chan error, 1), retained: map[string]digest{}}
	options := paho.NewClientOptions().AddBroker(settings.Broker).SetTLSConfig(tlsConfig).
		SetClientID("keyward"+rand.Text()[:16]).SetUsername(settings.Username).SetPassword(password).
		SetProtocolVersion(mqtt311).SetAutoReconnect(false).
		SetConnectTimeout(brokerTimeout).SetWriteTimeout(brokerTimeout).SetKeepAlive(brokerTimeout).
		SetWill(t.availability(), offline, atLeastOnce, true).
		SetConnectionLostHandler(func(_ paho.Client, err error) { conn.lost <- err })
	options.MaxIncomingPacketSize = maxPacket
	conn.client = paho.NewClient(options)

	err = await(ctx, conn.client.Connect())
	if err == nil {
		err = conn.subscribe(ctx, t.root()+"/#", func(m paho.Message) { conn.note(m.Topic(), m.Payload()) })
	}
	if err == nil {
		err = conn.subscribe(ctx, t.birth(), func(m paho.Message) {
			if !m.Retained() && string(m.Payload()) == online {
				conn.resendWithin(maxResendDelay)
			}
		})
	}
	if err != nil {
		conn.client.Disconnect(0)
		return nil, fmt.Errorf("broker %s: %w (check the settings in home_assistant)", settings.Broker, err)
	}
	return conn, nil
}

func (c *connection) subscribe(ctx context.Context, filter string, handle func(paho.Message)) error {
	token := c.client.Subscribe(filter, 0, func(_ paho.Client, m paho.Message) { handle(m) })
	if err := await(ctx, token); err != nil {
		return err
	}
	if token.(*paho.SubscribeToken).Result()[filter] == subscribeRefused {
		return fmt.Errorf("its access list refuses a subscription to %s", filter)
	}
	return nil
}

func (c *connection) note(topic string, payload []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, known := c.retained[topic]; len(payload) == 0 {
		delete(c.retained, topic)
	} else if known || len(c.retained) < maxTopics {
		c.retained[topic] = sha256.Sum256(payload)
	}
}

// resendWithin picks a random time, so that a Home Assistant which has just started
// does not hear from all its devices at once.
func (c *connection) resendWithin(delay time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.resendAt.IsZero() {
		c.resendAt = time.Now().Add(mathrand.N(delay))
	}
}

// snapshot returns what need not be published again.
func (c *connection) snapshot() map[string]digest {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.resendAt.IsZero() && time.Now().After(c.resendAt) {
		c.resendAt = time.Time{}
		for topic := range c.retained {
			c.retained[topic] = digest{}
		}
	}
	return maps.Clone(c.retained)
}

// publish has the broker retain a payload or, for an empty one, forget the topic.
func (c *connection) publish(ctx context.Context, topic string, payload []byte) error {
	c.note(topic, payload)
	return await(ctx, c.client.Publish(topic, atLeastOnce, true, payload))
}

// close leaves the site unavailable, until this server or another says otherwise.
func (c *connection) close() {
	c.client.Publish(c.topics.availability(), atLeastOnce, true, offline).WaitTimeout(time.Second)
	c.client.Disconnect(250)
}

func await(ctx context.Context, token paho.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-time.After(brokerTimeout):
		return errors.New("the broker does not answer")
	case <-ctx.Done():
		return ctx.Err()
	}
}
