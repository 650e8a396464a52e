// Package gateway is the daemon beside the hardware. It joins the devices, the
// state machines of packages reader and cabinet, the journal and the sync client.
//
// Every input, be it a badge, a sensor, a command or the passing of time, is one
// turn under one mutex (turn.go). The turn's events and state then go to disk
// (recorder.go), and only after that do its unlocks go to the devices
// (actuator.go). To follow a badge, start at report in devices.go.
package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"sync"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/clock"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/dirlock"
	"github.com/keyward-project/keyward/internal/gateway/hardware"
	"github.com/keyward-project/keyward/internal/gateway/kiosk"
	"github.com/keyward-project/keyward/internal/gateway/recentlog"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
	"github.com/keyward-project/keyward/sync/replicate"
)

// Options configure a [Gateway].
type Options struct {
	Config  *config.Config
	Log     *slog.Logger
	Version string
	// Beside is set when the server runs in this process.
	Beside *LocalServer
	// DialLocal reaches a server in another process on this machine, for a gateway
	// that enrolled beside it. It may be nil.
	DialLocal func(ctx context.Context, network, address string) (net.Conn, error)
	// Host replaces the machine's clocks, if it is not nil.
	Host clock.Host
	// DevDir replaces /dev as the place to look for adapters, if it is not empty.
	DevDir string
	// Saved, if it is not nil, is shown each event that has reached the disk.
	Saved func(event.Event)
	// Reload asks for a [Gateway.Reload]. It may be nil.
	Reload <-chan os.Signal
}

// LocalServer is the way to a server in the same process, which needs no join
// token from a person.
type LocalServer struct {
	URL      string
	NewToken func(context.Context) (string, error)
	Dial     func(ctx context.Context, network, address string) (net.Conn, error)
}

// Gateway is one gateway.
type Gateway struct {
	options Options
	// config is the file as it was at the start. What can change is in source and wiring.
	config  *config.Config
	log     *slog.Logger
	metrics *metrics
	// empty is the policy that refuses everyone.
	empty *decision.Engine

	folder    *dirlock.Lock
	journal   *journal.Journal
	client    *replicate.Client
	hardware  *hardware.Set
	recorder  *recorder
	actuators *actuators
	kiosk     *kiosk.Handler
	recent    recentlog.Buffer
	views     liveViews

	// offers holds the hardware that the server has sent, until it is checked.
	offers chan replicate.HardwareOffer
	// changing is held while the hardware changes, by a reload or by an offer.
	changing sync.Mutex

	// mu is held for each turn, and guards everything below.
	mu         sync.Mutex
	source     *source
	refused    refusal
	wiring     *wiring
	clock      *clock.Clock
	savedClock clock.State
	// policy is the server's, and nil until there is one. engine is what
	// decides: that policy under the local lockdowns.
	policy, engine *decision.Engine
	names          names
	doors          *reader.Doors
	pins           *reader.PINs
	keypads        *reader.Keypads
	codes          codeLedger
	cabinets       *cabinet.Machine
	// cabinetState is what the cabinets have stored, from which a reload builds new ones.
	cabinetState map[string][]byte
	devices      map[string]health
	// inputs and slots have those whose state is known.
	inputs    map[config.Point]bool
	slots     map[config.Point]device.Slot
	sensors   sensors
	fire      map[string]bool
	lockdowns map[string]localAct
	commands  map[string]int64
	diskFault error
	// configFault is why the configuration file was refused when it was last read.
	configFault error
}

// Open locks the gateway's folder and reads what an earlier run left there. It
// uses no network and starts no device.
func Open(ctx context.Context, o Options) (*Gateway, error) {
	g := &Gateway{options: o, config: o.Config, offers: make(chan replicate.HardwareOffer, 1)}
	g.log = g.recent.Tee(o.Log)
	if err := g.open(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("gateway: %w", err), g.Close())
	}
	return g, nil
}

func (g *Gateway) open(ctx context.Context) (err error) {
	dir := g.config.GatewayDir()
	if g.folder, err = dirlock.Take(dir); err != nil {
		return err
	}
	g.source = openSource(g.config)
	g.wiring = newWiring(&g.source.inForce.Gateway)
	g.copySecrets(g.source)
	if g.journal, err = journal.Open(ctx, filepath.Join(dir, "journal.db"), journal.Options{Log: g.log}); err != nil {
		return err
	}
	if g.client, err = g.openClient(ctx); err != nil {
		return err
	}
	if g.empty, err = decision.New(decision.Policy{}); err != nil {
		return err
	}
	g.metrics = newMetrics(g)
	g.kiosk = kiosk.New(kioskAdapter{g}, g.log)
	g.actuators = newActuators()
	g.recorder = &recorder{
		journal: g.journal, dispatch: g.actuators.dispatch, saved: g.saved, health: g.diskHealth,
		wake: make(chan struct{}, 1),
	}
	return g.restore(ctx)
}

func (g *Gateway) openClient(ctx context.Context) (*replicate.Client, error) {
	c := &g.config.Gateway
	o := replicate.Options{Dir: g.config.GatewayDir(), Journal: g.journal, Holdings: g.wiring.needsHoldings(), Log: g.log}
	if local := g.options.Beside; local != nil {
		o.ServerURL, o.NewToken, o.Dial = local.URL, local.NewToken, local.Dial
	}
	o.DialLocal = g.options.DialLocal
	// A token is also the way back for a revoked gateway beside its server.
	var err error
	if o.Join, err = g.config.Reveal("gateway.join", c.Join); err != nil {
		// A spent token's file may well be gone, and doors must not depend on it.
		g.log.Warn("the join token cannot be read", "error", err)
	}
	return replicate.Open(ctx, o)
}

// base returns the server's policy or, without one, the empty policy.
func (g *Gateway) base() *decision.Engine {
	if g.policy == nil {
		return g.empty
	}
	return g.policy
}

// Run serves doors and cabinets until ctx ends. It outlasts every fault, which
// [Gateway.Status] reports meanwhile.
func (g *Gateway) Run(ctx context.Context) {
	g.log.Info("gateway started", "listen", g.config.Gateway.Listen)
	g.runTurn((*turn).start)

	// The devices outlive ctx by a moment, for the unlocks that are under way.
	devicesCtx, stopDevices := context.WithCancel(context.WithoutCancel(ctx))
	defer stopDevices()
	var devices, parts sync.WaitGroup
	devices.Go(func() { g.hardware.Run(devicesCtx) })
	parts.Go(func() { g.recorder.run(ctx) })
	parts.Go(func() { g.tickUntilDone(ctx) })
	parts.Go(func() { g.serve(ctx) })
	parts.Go(func() { g.followChanges(ctx) })
	parts.Go(func() {
		if err := g.client.Run(ctx, upstream{g}); err != nil {
			g.log.Error("sync has stopped", "error", err)
		}
	})
	parts.Wait()

	g.settle(devicesCtx)
	stopDevices()
	devices.Wait()
	g.runTurn((*turn).stop)
	for g.settle(context.WithoutCancel(ctx)) {
	}
}

// settle writes the queued turns and waits for their orders. It reports whether
// that was any work, which may have caused more.
func (g *Gateway) settle(ctx context.Context) bool {
	waited := g.actuators.wait()
	wrote := g.recorder.flush(ctx)
	return g.actuators.wait() || waited || wrote
}

// Close releases the gateway's files. Call it after Run has returned.
func (g *Gateway) Close() error {
	var errs []error
	if g.client != nil {
		errs = append(errs, g.client.Close())
	}
	if g.journal != nil {
		errs = append(errs, g.journal.Close())
	}
	if g.folder != nil {
		errs = append(errs, g.folder.Release())
	}
	return errors.Join(errs...)
}
