// Package homeassistant shows a site's doors, keys and alarms in Home Assistant, by
// MQTT discovery. It names no people, and takes no commands.
//
// It stores nothing. Each round compares what the broker retains with what the
// database says, and publishes the difference. That one step also removes a record
// that was deleted while the server was down, refills a broker that has restarted,
// and undoes the last will of another server, so any number of them may run it.
package homeassistant

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/store"
)

// readTimeout is how long the database may take before the site counts as unavailable.
const readTimeout = 15 * time.Second

// Publisher keeps one broker up to date.
type Publisher struct {
	db     *store.Store
	config *config.Config
	topics topics
	log    *slog.Logger
	now    func() time.Time
	// interval is the least time between two rounds.
	interval time.Duration
	// deviceID matches the id of any device.
	deviceID *regexp.Regexp

	connected atomic.Bool
	// announced outlasts a connection, since a broker may forget what Home Assistant remembers.
	announced map[string]bool
	leftOut   int
}

// New returns the publisher for a configuration that has a home_assistant section.
func New(ctx context.Context, db *store.Store, c *config.Config, log *slog.Logger) (*Publisher, error) {
	site, err := db.SiteID(ctx)
	if err != nil {
		return nil, err
	}
	return &Publisher{
		db: db, config: c, topics: topics{discovery: c.HomeAssistant.DiscoveryPrefix, site: site}, log: log,
		now: time.Now, interval: time.Second, deviceID: regexp.MustCompile(`^\w{1,32}$`), announced: map[string]bool{},
	}, nil
}

// Connected reports whether the broker is being kept up to date.
func (p *Publisher) Connected() bool { return p.connected.Load() }

// Run publishes until ctx ends. It outlasts any outage of the broker or the database.
func (p *Publisher) Run(ctx context.Context) {
	for first := true; ; first = false {
		err := p.runConnection(ctx)
		wasConnected := p.connected.Swap(false)
		if ctx.Err() != nil {
			return
		}
		if first || wasConnected {
			p.log.Warn("cannot publish to Home Assistant, and will keep trying", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(5 * p.interval):
		}
	}
}

func (p *Publisher) runConnection(ctx context.Context) error {
	// A server without its database stays away, or it would keep contradicting one that has it.
	if _, err := p.read(ctx); err != nil {
		return err
	}
	conn, err := connect(ctx, p.config, p.topics, 3*p.interval)
	if err != nil {
		return err
	}
	defer conn.close()
	for {
		// In this order, what another server has published is never newer than what is read.
		retained, began := conn.snapshot(), time.Now()
		devices, err := p.read(ctx)
		if err != nil {
			return err
		}
		// A very large site is read less often.
		pause := min(max(p.interval, 10*time.Since(began)), readTimeout)
		if err := p.publish(ctx, conn, retained, devices); err != nil {
			return err
		}
		if !p.connected.Swap(true) {
			p.log.Info("publishing to Home Assistant", "topic", p.topics.root())
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-conn.lost:
			return fmt.Errorf("lost the broker: %w", err)
		case <-time.After(pause):
		}
	}
}

func (p *Publisher) read(ctx context.Context) ([]device, error) {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	devices, leftOut, err := readDevices(ctx, p.db, p.now())
	if err != nil {
		return nil, fmt.Errorf("read the database: %w", err)
	}
	if leftOut > 0 && p.leftOut == 0 {
		p.log.Warn("the site has more doors and keys than Home Assistant is shown", "limit", maxRecords, "left_out", leftOut)
	}
	p.leftOut = leftOut
	return devices, nil
}

// publish sends what the broker lacks. The site becomes available last, when no old state is left.
func (p *Publisher) publish(ctx context.Context, conn *connection, retained map[string]digest, devices []device) error {
	update := func(topic string, payload []byte) error {
		if retained[topic] == sha256.Sum256(payload) {
			return nil
		}
		return conn.publish(ctx, topic, payload)
	}
	updateJSON := func(topic string, value any) error {
		payload, err := json.Marshal(value)
		if err != nil {
			return err
		}
		return update(topic, payload)
	}
	for topic := range retained {
		if id, isState := strings.CutPrefix(topic, p.topics.state("")); isState && p.deviceID.MatchString(id) {
			p.announced[id] = true
		}
	}
	gone := maps.Clone(p.announced)
	for _, d := range devices {
		delete(gone, d.id)
		p.announced[d.id] = true
		if err := updateJSON(p.topics.config(d.id), p.topics.discoveryOf(d)); err != nil {
			return err
		}
		if err := updateJSON(p.topics.state(d.id), d.state); err != nil {
			return err
		}
	}
	for id := range gone {
		// The state goes last, since it is what shows a later round that the device is there.
		for _, topic := range []string{p.topics.config(id), p.topics.state(id)} {
			if err := conn.publish(ctx, topic, nil); err != nil {
				return err
			}
		}
		delete(p.announced, id)
	}
	return update(p.topics.availability(), []byte(online))
}
