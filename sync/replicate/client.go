package replicate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/journal"
)

// Options are the settings of a [Client]. Dir and Journal are required.
type Options struct {
	// Dir holds the credential and the copy of the policy. The caller locks it.
	Dir     string
	Journal *journal.Journal
	// Join is a join token. One that is spent is harmless, and a new one enrolls the gateway again.
	Join string
	// NewToken serves a gateway that lives with its server. It is called for a
	// join token when the server does not know the gateway, but not when the
	// server has revoked it.
	NewToken func(context.Context) (string, error)
	// ServerURL replaces the address that the join token gave.
	ServerURL string
	// Dial replaces the network.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
	// DialLocal replaces the network for a credential that was made for
	// [LocalURL], unless Dial is set.
	DialLocal func(ctx context.Context, network, address string) (net.Conn, error)
	// Holdings asks for calls of [Gateway.SetHoldings]. A gateway without
	// cabinets has no use for them.
	Holdings bool
	// StallTimeout is how long a request may make no progress, by default 10 s.
	// The server holds a poll for twice as long.
	StallTimeout time.Duration
	// Capabilities is [capability.Declared] when nil.
	Capabilities *capability.Table
	Log          *slog.Logger
}

// Client is the gateway's end. Its methods are safe for concurrent use.
type Client struct {
	options Options
	log     *slog.Logger
	gateway Gateway

	// credentials belongs to the enrolling goroutine, and cache to the polling one.
	credentials credentials
	cache       *cache
	link        atomic.Pointer[link]
	policy      atomic.Pointer[decision.Engine]
	// holdingsWanted is set by [Client.WantHoldings].
	holdingsWanted atomic.Bool
	// cancelPoll is set while the server holds a poll that did not ask for holdings.
	cancelPoll atomic.Pointer[context.CancelCauseFunc]

	enrolled          chan struct{} // closed once link is set
	relinked          chan struct{} // the credential has changed
	credentialUnknown chan struct{} // the server does not know the credential
	reconnected       chan struct{} // the server is back, perhaps from a backup
	statusChanged     chan struct{}

	alarms alarms

	mu       sync.Mutex
	health   Health
	problems [parts]error
}

// Open reads the credential and the stored policy. It uses no network.
func Open(ctx context.Context, options Options) (*Client, error) {
	if options.Dir == "" || options.Journal == nil {
		return nil, errors.New("a sync client needs a folder and a journal")
	}
	if options.ServerURL != "" {
		if err := checkURL(options.ServerURL); err != nil {
			return nil, err
		}
	}
	options.StallTimeout = cmp.Or(max(options.StallTimeout, 0), 10*time.Second)
	if options.Capabilities == nil {
		options.Capabilities = capability.Declared()
	}
	c := &Client{
		options: options, log: cmp.Or(options.Log, slog.New(slog.DiscardHandler)),
		enrolled: make(chan struct{}), relinked: make(chan struct{}, 1), credentialUnknown: make(chan struct{}, 1),
		reconnected: make(chan struct{}, 1), statusChanged: make(chan struct{}, 1),
	}
	if err := c.openCredentials(); err != nil {
		return nil, err
	}
	if err := c.openCache(ctx); err != nil {
		return nil, err
	}
	return c, nil
}

// Policy returns the latest policy, or nil if the gateway has never had one.
// After [Open] it is the stored one, which [Gateway.SetPolicy] is not given.
func (c *Client) Policy() *decision.Engine { return c.policy.Load() }

// Run keeps the gateway in step with the server until ctx ends, and then returns
// nil. It outlasts every fault, which [Client.Health] reports meanwhile.
func (c *Client) Run(ctx context.Context, gateway Gateway) error {
	c.mu.Lock()
	again := c.gateway != nil
	if !again {
		c.gateway = gateway
	}
	c.mu.Unlock()
	if again {
		return errors.New("the sync client has already been run")
	}
	c.recordAlarms(ctx)

	var running sync.WaitGroup
	running.Go(func() { c.keepEnrolled(ctx) })
	select {
	case <-c.enrolled:
		running.Go(func() { (&uploader{Client: c}).run(ctx) })
		running.Go(func() { (&poller{Client: c}).run(ctx) })
		running.Go(func() { c.keepReporting(ctx) })
	case <-ctx.Done():
	}
	running.Wait()
	if l := c.link.Load(); l != nil {
		l.http.CloseIdleConnections()
	}
	return nil
}

// sendStatusNow has [Gateway.Status] sent now rather than within a second. It
// never blocks.
func (c *Client) sendStatusNow() { signal(c.statusChanged) }

// Close closes the stored policy. Call it after Run has returned.
func (c *Client) Close() error {
	if err := c.cache.close(); err != nil {
		return fmt.Errorf("close the stored policy: %w", err)
	}
	return nil
}

// WantHoldings turns on [Options.Holdings]. A cabinet stays shut without them, so it
// does not wait for the end of a poll that the server is holding.
func (c *Client) WantHoldings() {
	c.holdingsWanted.Store(true)
	if cancel := c.cancelPoll.Swap(nil); cancel != nil {
		(*cancel)(errPollOutdated)
	}
}
