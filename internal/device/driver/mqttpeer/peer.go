// Package mqttpeer is what the drivers of third-party MQTT firmware share: telling
// whether a device is there, whether a message is fresh, and whether a command was
// answered.
package mqttpeer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
)

// ErrGone is the cause of an outage that the device's last will announced.
var ErrGone = errors.New("the device has left the MQTT broker (check its power and Wi-Fi)")

// Options fit a peer to one firmware.
type Options struct {
	// Topic is the device's setting, for messages to users.
	Topic   string
	Filters []string
	// Receive decodes a message, and tells the peer what it shows.
	Receive func(ctx context.Context, m mqttlink.Message)
	// Probe, if set, is a harmless message that the device answers. It is sent
	// on each connection, and then every probeEvery.
	Probe *mqttlink.Message
	// Silence is how long a device that cannot be probed may say nothing.
	Silence time.Duration
	// Relock, if set, returns the command that ends an unlock.
	Relock func(output int) (mqttlink.Message, error)
}

const (
	probeEvery    = 20 * time.Second
	probedSilence = 2*probeEvery + 10*time.Second
)

// Peer is one device as seen through the broker. It is safe for concurrent use.
type Peer struct {
	options Options
	report  *device.Reporter
	conn    *mqttlink.Conn
	start   time.Time

	// mu guards the fields below. It is held while the link's state is
	// reported, to keep those reports in order.
	mu sync.Mutex
	// stopWatch ends the watch over the current connection.
	stopWatch context.CancelFunc
	// quiet is when the device last spoke, or else when the broker was reached.
	quiet time.Time
	// absent is why the device is known to be away, or nil.
	absent error
	// unresponsive says that the device has failed to answer since it last spoke.
	unresponsive bool
	delays       delayDetector
	waiting      []*pendingCommand

	// relocking guards unsettled, the outputs with an unanswered unlock. It is
	// held while they are relocked, so that no relock overtakes a new unlock.
	relocking  sync.Mutex
	unanswered map[int]bool
	watching   sync.WaitGroup
}

// Attach adds a device to the gateway's link.
func Attach(env device.Env, o Options) *Peer {
	if o.Probe != nil {
		o.Silence = probedSilence
	}
	p := &Peer{options: o, report: env.Report, start: time.Now(), stopWatch: func() {}, unanswered: map[int]bool{}}
	p.conn = env.MQTT.Attach(mqttlink.Client{
		Filters: o.Filters,
		Up:      p.up,
		Down:    p.down,
		Receive: o.Receive,
		Dropped: p.dropped,
	})
	return p
}

// Close implements [device.Device].
func (p *Peer) Close() error {
	p.mu.Lock()
	p.stopWatch()
	p.mu.Unlock()
	p.watching.Wait()
	return nil
}

func (p *Peer) up(ctx context.Context) {
	p.relockUnanswered(ctx)
	p.Probe(ctx)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.quiet = time.Now()
	ctx, p.stopWatch = context.WithCancel(ctx)
	p.watching.Go(func() { p.watch(ctx) })
}

func (p *Peer) down(cause error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stopWatch()
	p.absent = nil // the device may come back unseen
	p.setOffline(cause)
}

// setOffline reports an outage, and fails the commands that wait for an answer.
func (p *Peer) setOffline(cause error) {
	p.report.Offline(cause)
	for _, q := range p.waiting {
		q.outcome <- cause
	}
	p.waiting = nil
}

func (p *Peer) dropped(cause error) {
	if errors.Is(cause, mqttlink.ErrFlood) {
		p.report.Fault(device.FaultFlood)
	} else {
		p.report.Fault(device.FaultNoise)
	}
}

// watch notices a device that has hung with its connection open, or that has
// no last will.
func (p *Peer) watch(ctx context.Context) {
	tick := time.NewTicker(min(probeEvery, p.options.Silence/2))
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		p.Probe(ctx)
		p.mu.Lock()
		if time.Since(p.quiet) > p.options.Silence && ctx.Err() == nil {
			p.unresponsive = true
			p.report.Offline(fmt.Errorf("nothing heard on topic %q for %s (check the device's power, Wi-Fi and MQTT settings)",
				p.options.Topic, p.options.Silence))
		}
		p.mu.Unlock()
	}
}

// Probe asks the device for its state, if it can be asked.
func (p *Peer) Probe(ctx context.Context) {
	if p.options.Probe != nil {
		_ = p.conn.Send(ctx, *p.options.Probe) // a failure ends the connection, and is reported then
	}
}

// Heard records a live message from the device, and reports whether it is fresh.
// seconds is the device's clock in that message, or 0. A message that is not fresh was
// delayed on its way, so a badge in it must open nothing.
func (p *Peer) Heard(seconds int64) (news bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.quiet, p.absent, p.unresponsive = time.Now(), nil, false
	p.report.Online()
	return !p.delays.late(seconds, time.Since(p.start))
}

// HeardRetained records a retained greeting. The broker goes on repeating that until it
// notices a loss, so it never overrides what the gateway has observed itself.
func (p *Peer) HeardRetained() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.unresponsive {
		p.report.Online()
	}
}

// Gone records the device's last will.
func (p *Peer) Gone() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.absent = ErrGone
	p.setOffline(ErrGone)
}

// Unresponsive reports whether the device has been silent for too long, or has
// left a command unanswered, and has not spoken since.
func (p *Peer) Unresponsive() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.unresponsive
}
