package brokertest

import (
	"context"
	"slices"
	"sync"
	"testing"

	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/testenv"
)

// NewLink returns a link that is not running yet.
func NewLink(t testing.TB, o mqttlink.Options) *mqttlink.Link {
	t.Helper()
	link, err := mqttlink.New(o)
	if err != nil {
		t.Fatal(err)
	}
	return link
}

// Go calls run in the background until stop is called or the test ends.
func Go(t testing.TB, run func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { run(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// Client is a connection that records what happens to it.
type Client struct {
	*mqttlink.Conn
	// Stop cuts the connection for good.
	Stop func()

	t        testing.TB
	mu       sync.Mutex // guards the fields below
	up       bool
	cause    error
	messages []mqttlink.Message
	dropped  []error
}

// Dial starts a client with the filters and will of c, and does not wait for it.
func Dial(t testing.TB, o mqttlink.Options, c mqttlink.Client) *Client {
	t.Helper()
	client := &Client{t: t}
	c.Up = func(context.Context) { client.locked(func() { client.up, client.cause = true, nil }) }
	c.Down = func(cause error) { client.locked(func() { client.up, client.cause = false, cause }) }
	c.Dropped = func(cause error) { client.locked(func() { client.dropped = append(client.dropped, cause) }) }
	c.Receive = func(_ context.Context, m mqttlink.Message) {
		client.locked(func() { client.messages = append(client.messages, m) })
	}
	link := NewLink(t, o)
	client.Conn = link.Attach(c)
	client.Stop = Go(t, link.Run)
	return client
}

// Connect returns a client that is subscribed to the filters.
func Connect(t testing.TB, o mqttlink.Options, filters ...string) *Client {
	t.Helper()
	client := Dial(t, o, mqttlink.Client{Filters: filters})
	client.AwaitUp()
	return client
}

func (c *Client) locked(f func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f()
}

func (c *Client) await(what string, done func() bool) {
	c.t.Helper()
	testenv.Eventually(c.t, what, func() (ok bool) {
		c.locked(func() { ok = done() })
		return ok
	})
}

// AwaitUp waits until the client is connected and subscribed.
func (c *Client) AwaitUp() {
	c.t.Helper()
	c.await("a connection to the broker", func() bool { return c.up })
}

// AwaitDown waits until the client has lost or failed to make its connection,
// and returns why.
func (c *Client) AwaitDown() (cause error) {
	c.t.Helper()
	c.await("the connection to fail", func() bool {
		cause = c.cause
		return cause != nil
	})
	return cause
}

// Await waits for a message with this payload, and returns all so far.
func (c *Client) Await(payload string) (all []mqttlink.Message) {
	c.t.Helper()
	c.await("the message "+payload, func() bool {
		all = slices.Clone(c.messages)
		return slices.ContainsFunc(all, func(m mqttlink.Message) bool { return string(m.Payload) == payload })
	})
	return all
}

// Messages returns the messages so far.
func (c *Client) Messages() (all []mqttlink.Message) {
	c.locked(func() { all = slices.Clone(c.messages) })
	return all
}

// Dropped returns the cause of each drop so far.
func (c *Client) Dropped() (causes []error) {
	c.locked(func() { causes = slices.Clone(c.dropped) })
	return causes
}

// Say publishes a message.
func (c *Client) Say(topic, payload string) {
	c.t.Helper()
	if err := c.Publish(c.t.Context(), topic, []byte(payload)); err != nil {
		c.t.Fatalf("publish to %s: %v", topic, err)
	}
}

// Retain leaves a message for later subscribers, and waits until they get it.
func Retain(t testing.TB, o mqttlink.Options, topic, payload string) {
	t.Helper()
	client := Connect(t, o, topic)
	defer client.Stop()
	if err := client.Send(t.Context(), mqttlink.Message{Topic: topic, Payload: []byte(payload), Retained: true}); err != nil {
		t.Fatalf("publish to %s: %v", topic, err)
	}
	client.Await(payload)
	// The embedded broker passes a message on before it has stored it.
	testenv.Eventually(t, "the broker to retain "+topic, func() bool {
		later := Connect(t, o, topic)
		defer later.Stop()
		later.Say(topic, "end")
		return string(later.Await("end")[0].Payload) == payload
	})
}
