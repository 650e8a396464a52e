package web_test

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/app/site"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device/keyfile"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/report"
)

// markup starts the name of a person, a door and a key of testdata/policy.yaml.
const markup = "<img src=x onerror=alert(1)>"

const password = "correct horse"

// user is a person of testdata/policy.yaml, with the login that they get on first use.
type user struct {
	id         decision.PersonID
	name, role string
}

var (
	ada  = user{1, "ada", authz.User}
	ben  = user{2, "ben", authz.User}
	eli  = user{4, "eli", authz.User}
	root = user{6, "rita", authz.Root}
	alan = user{7, "alan", authz.Admin}
	// secretary administers the groups Science, Labs and Lab cupboards.
	secretary = user{8, "sam", "science office"}
)

// school is a server with the policy of testdata, put together as the product does it.
type school struct {
	t        testing.TB
	url      string
	store    *store.Store
	accounts *account.Accounts
	// stop ends the server before the test does.
	stop context.CancelFunc
	// office is the cabinet and entrance the door's controller, if there is a gateway.
	office, entrance *keywardsim.Controller
}

// newSchool starts a server alone. storetest.Enroll can play a gateway for it.
func newSchool(t testing.TB) *school {
	t.Helper()
	s := &school{t: t}
	s.start(t.TempDir(), site.RunServer)
	return s
}

// newWiredSchool also starts a real gateway on simulated devices, with a key in
// each of the cabinet's slots 1 to 3.
func newWiredSchool(t *testing.T) *school {
	t.Helper()
	s, dir := &school{t: t}, t.TempDir()
	attach := func(name string, options keywardsim.Options) *keywardsim.Controller {
		port, err := sim.NewPort(filepath.Join(dir, name+".tty"))
		s.must(err)
		t.Cleanup(func() { port.Close() })
		options.Format = reader.UID
		rand.Read(options.Key[:])
		s.must(keyfile.Write(filepath.Join(dir, name+".key"), options.Key[:]))
		controller := keywardsim.New(options)
		controller.AttachSerial(port)
		return controller
	}
	s.office = attach("office", keywardsim.Options{Slots: 4})
	s.entrance = attach("entrance", keywardsim.Options{Outputs: 1, Inputs: 1})
	s.must(errors.Join(s.office.Put(1, ""), s.office.Put(2, ""), s.office.Put(3, "")))
	s.start(dir, site.Run)
	testenv.Eventually(t, "the gateway to report its devices online", func() bool {
		gateways, err := s.store.Gateways(t.Context())
		if err != nil || len(gateways) == 0 || gateways[0].Revision.Number == 0 {
			return false
		}
		status := gateways[0].Status
		return status.ClockTrusted && len(status.Devices) == 2 && !slices.ContainsFunc(status.Devices, func(d report.Device) bool { return !d.Online })
	})
	return s
}

func (s *school) start(dir string, run func(context.Context, site.Options) error) {
	s.t.Helper()
	s.must(os.CopyFS(dir, os.DirFS("testdata")))
	cfg, err := config.Load(filepath.Join(dir, "keyward.yaml"))
	s.must(err)
	ready, ended := make(chan struct{}), make(chan error, 1)
	prepare := func(ctx context.Context, running *server.Server) (err error) {
		defer close(ready)
		s.url, s.store = running.URL(), running.Store()
		if s.accounts, err = account.Open(ctx, s.store, account.Configured(cfg)); err != nil {
			return err
		}
		return s.fill(ctx)
	}
	log := slog.New(slog.NewTextHandler(s.t.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	// The server outlives the test's context, so that the test's tabs close first.
	ctx, stop := context.WithCancel(context.WithoutCancel(s.t.Context()))
	go func() {
		ended <- run(ctx, site.Options{Config: cfg, Log: log, Console: io.Discard, Prepare: prepare, Visits: true})
	}()
	select {
	case <-ready:
	case err := <-ended:
		stop()
		s.t.Fatal(err)
	}
	s.stop = stop
	s.t.Cleanup(func() { stop(); s.must(<-ended) })
}

func (s *school) fill(ctx context.Context) error {
	file, err := os.Open("testdata/policy.yaml")
	if err != nil {
		return err
	}
	defer file.Close()
	source, err := transfer.ReadUpload(file, "policy.yaml", transfer.Options{})
	if err != nil {
		return err
	}
	if err := s.store.Edit(ctx, "command line", source.Change); err != nil {
		return err
	}
	role, two := authz.Role{Name: secretary.role}, []decision.GroupID{2}
	for _, f := range []authz.Function{authz.People, authz.Keys, authz.Doors, authz.Rules, authz.Events} {
		for _, op := range authz.Operations() {
			role.Permissions = append(role.Permissions,
				authz.Permission{Function: f, Operation: op, Scope: authz.Scope{Groups: two, DoorGroups: two, KeyGroups: two}})
		}
	}
	return s.accounts.CreateRole(ctx, s.accounts.Console(), role)
}

func (s *school) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *school) policy() *decision.Engine {
	s.t.Helper()
	policy, err := s.store.Policy(s.t.Context())
	s.must(err)
	return policy
}

// link returns an address that signs a user in.
func (s *school) link(u user) string {
	s.t.Helper()
	ctx, console := s.t.Context(), s.accounts.Console()
	_, err := s.accounts.Login(ctx, console, u.id)
	if errors.Is(err, errkind.ErrNotFound) {
		_, err = s.accounts.SaveLogin(ctx, console, u.id, account.LoginChange{Username: u.name, Password: password, Roles: []string{u.role}})
	}
	s.must(err)
	link, err := s.accounts.VisitLink(ctx, s.url, u.id)
	s.must(err)
	return link
}
