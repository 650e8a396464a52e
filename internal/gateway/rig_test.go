package gateway_test

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device/keyfile"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/gateway"
	"github.com/keyward-project/keyward/internal/gateway/control"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// The badges of testdata/policy.yaml. Ben is exempt from lockdowns.
const (
	ada  decision.Badge = "uid:0000AAA1"
	ben  decision.Badge = "uid:0000BBB2"
	cleo decision.Badge = "uid:0000CCC3"
)

// devices is the hardware of every test, which adds the doors and cabinets.
const devices = `
  devices:
    - {name: hall, driver: keyward, port: hall.tty, key_file: hall.key, format: uid, outputs: 2, inputs: 6}
    - {name: lab, driver: keyward, port: lab.tty, key_file: lab.key, format: uid, outputs: 2, inputs: 6}
    - {name: safe, driver: keyward, port: safe.tty, key_file: safe.key, format: uid, slots: 2}
`

// rig is a gateway with its server beside it, three controllers on ptys, and a
// clock that moves only when told to.
type rig struct {
	t               *testing.T
	dir, listen     string
	host            *host
	hall, lab, safe *keywardsim.Controller
	server          *server.Server
	serverAddr      string
	stopServer      func()
	admin           *admin.Service
	root            authz.Principal
	local           control.Client
	browser         http.Client
	// apart has the gateway reach its server as one on another machine.
	apart bool

	gateway *gateway.Gateway
	stop    func()
	taps    map[tap]time.Time

	mu sync.Mutex // guards the fields below
	// unread are the events that no call of expect has passed yet.
	unread []event.Event
	cut    bool
	conns  []net.Conn
}

// start returns a running rig whose `gateway` section ends with wiring.
func start(t *testing.T, wiring string) *rig {
	t.Helper()
	t.Parallel()
	r := &rig{t: t, dir: t.TempDir(), listen: testenv.ReservedAddr(t), host: newHost(), taps: map[tap]time.Time{}}
	r.hall = r.plugIn("hall", keywardsim.Options{Outputs: 2, Inputs: 6})
	r.lab = r.plugIn("lab", keywardsim.Options{Outputs: 2, Inputs: 6})
	r.safe = r.plugIn("safe", keywardsim.Options{Slots: 2})
	r.must(r.safe.Put(1, ""))
	r.configure(devices + wiring)
	r.serverAddr = testenv.ReservedAddr(t)
	r.startServer()
	r.importPolicy("testdata/policy.yaml")
	r.startGateway()
	return r
}

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) plugIn(name string, o keywardsim.Options) *keywardsim.Controller {
	port, err := sim.NewPort(filepath.Join(r.dir, name+".tty"))
	r.must(err)
	r.t.Cleanup(func() { _ = port.Close() })
	o.Format = reader.UID
	rand.Read(o.Key[:])
	r.must(keyfile.Write(filepath.Join(r.dir, name+".key"), o.Key[:]))
	controller := keywardsim.New(o)
	controller.AttachSerial(port)
	return controller
}

func (r *rig) configure(section string) {
	r.must(os.WriteFile(filepath.Join(r.dir, config.DefaultPath), []byte("gateway:\n  listen: "+r.listen+section), 0o600))
}

func (r *rig) startServer() {
	s, err := server.New(r.t.Context(), server.Options{Dir: filepath.Join(r.dir, "server"), Listen: r.serverAddr})
	r.must(err)
	accounts, err := account.Open(r.t.Context(), s.Store(), account.Options{})
	r.must(err)
	r.server, r.admin, r.root = s, admin.New(s.Store(), accounts, s.Enroll), accounts.Console()
	ctx, cancel := context.WithCancel(r.t.Context())
	ended := make(chan error)
	go func() { ended <- s.Run(ctx) }()
	r.stopServer = sync.OnceFunc(func() { cancel(); r.must(<-ended) })
	r.t.Cleanup(r.stopServer)
}

func (r *rig) importPolicy(path string) {
	source, err := transfer.Read(path, transfer.Options{})
	r.must(err)
	r.must(r.server.Store().Edit(r.t.Context(), r.root.By(), source.Change))
}

func (r *rig) startGateway() {
	r.t.Helper()
	r.openGateway()
	r.awaitDevices()
}

// openGateway is startGateway without the wait for the devices.
func (r *rig) openGateway() {
	r.t.Helper()
	cfg, err := config.Load(filepath.Join(r.dir, config.DefaultPath))
	r.must(err)
	token := func(ctx context.Context) (string, error) { return r.server.EnrollLocal(ctx, cfg.Gateway.Name) }
	options := gateway.Options{Config: cfg, Log: slog.New(slog.DiscardHandler), Host: r.host, Saved: r.saved}
	if !r.apart {
		options.Beside = &gateway.LocalServer{URL: "http://localhost", NewToken: token, Dial: r.dial}
	}
	g, err := gateway.Open(r.t.Context(), options)
	r.must(err)
	ctx, cancel := context.WithCancel(r.t.Context())
	ended := make(chan error)
	go func() { g.Run(ctx); ended <- g.Close() }()
	r.gateway, r.local = g, control.Client{Dir: cfg.GatewayDir()}
	r.stop = sync.OnceFunc(func() { cancel(); r.must(<-ended) })
	r.t.Cleanup(r.stop)
	testenv.Eventually(r.t, "a policy, and the local listener", func() bool {
		_, err := r.local.Status(r.t.Context())
		return err == nil && g.Ready() == nil
	})
}

func (r *rig) awaitDevices() {
	r.t.Helper()
	r.await("every device to be online", func(s report.Status) bool {
		return !slices.ContainsFunc(s.Devices, func(d report.Device) bool { return !d.Online }) &&
			!slices.ContainsFunc(s.Cabinets, func(c report.Cabinet) bool { return !c.Slots[0].Online })
	})
}

// restartOffline restarts the gateway without its server.
func (r *rig) restartOffline() {
	r.t.Helper()
	r.stop()
	r.setCut(true)
	r.startGateway()
}

func (r *rig) dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := r.server.Dial(ctx, network, address)
	if err != nil {
		return nil, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.cut {
		return nil, errors.Join(errors.New("the network is cut"), conn.Close())
	}
	r.conns = append(r.conns, conn)
	return conn, nil
}

func (r *rig) setCut(cut bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.cut = cut; cut {
		for _, conn := range r.conns {
			_ = conn.Close()
		}
	}
}

func (r *rig) saved(e event.Event) {
	if e.Message == nil || e.Reason == e.Message.ID {
		r.t.Errorf("%s has no message of the catalogue: %q", e.Type, e.Reason)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.unread = append(r.unread, e)
}
