package web_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/internal/app/site"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device/keyfile"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/gateway/control"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/report"
)

const depotPolicy = `
groups: [{name: Drivers}]
key_groups:
  - name: Vans
    pool: true
    ask_on_return:
      - {name: Mileage, kind: number, rising: true}
      - {name: Damage, kind: yes_no, takes_out_of_service: true}
      - {name: Remarks, kind: text}
keys:
  - {id: V-1, label: Van 1, groups: [Vans], cabinet: Yard, slot: 1, due_after: 10h}
  - {id: V-2, label: Van 2, groups: [Vans], cabinet: Yard, slot: 2, out_of_service: Brakes}
people:
  - {id: 1, name: Ada Driver, groups: [Drivers], badges: ["uid:BA839D01", "uid:BA839D02"]}
  - {id: 7, name: Alan Clerk}
rules: [{effect: allow, group: Drivers, key_group: Vans}]
`

// depot is a server and a gateway that start and stop apart. Its cabinet has a kiosk.
type depot struct {
	*school
	server, gateway *config.Config
	running         *server.Server
}

func newDepot(t *testing.T) *depot {
	load := func(format string) *config.Config {
		path := filepath.Join(t.TempDir(), "keyward.yaml")
		must.Do(t, os.WriteFile(path, fmt.Appendf(nil, format, testenv.ReservedAddr(t)), 0o600))
		return must.Get(config.Load(path))
	}
	d := &depot{school: &school{t: t}, server: load("server: {listen: %q}\nclient_sessions: {second_sign_in: allow}"), gateway: load(`gateway:
  name: yard
  listen: %q
  join: file:join.token
  trust_clock: true
  devices: [{name: yard, driver: keyward, port: yard.tty, key_file: yard.key, format: uid, slots: 2}]
  cabinets: [{name: Yard, reader: yard, boards: [yard], choose: kiosk, release_for: 60s}]
`)}
	port := must.Get(sim.NewPort(filepath.Join(d.gateway.Dir, "yard.tty")))
	t.Cleanup(func() { port.Close() })
	options := keywardsim.Options{Slots: 2, Format: reader.UID}
	rand.Read(options.Key[:])
	must.Do(t, keyfile.Write(filepath.Join(d.gateway.Dir, "yard.key"), options.Key[:]))
	d.office = keywardsim.New(options)
	d.office.AttachSerial(port)
	must.Do(t, d.office.Put(1, ""))
	must.Do(t, d.office.Put(2, ""))
	return d
}

// launch runs a server or a gateway, and returns what stops it.
func (d *depot) launch(run func(context.Context, site.Options) error, o site.Options) (stop func()) {
	o.Console, o.Log = io.Discard, slog.New(slog.NewTextHandler(d.t.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	ctx, cancel := context.WithCancel(context.WithoutCancel(d.t.Context()))
	ended := make(chan error, 1)
	go func() { ended <- run(ctx, o) }()
	stop = sync.OnceFunc(func() { cancel(); d.must(<-ended) })
	d.t.Cleanup(stop)
	return stop
}

func (d *depot) startServer() (stop func()) {
	ready := make(chan *server.Server, 1)
	stop = d.launch(site.RunServer, site.Options{Config: d.server, Visits: true, Prepare: func(_ context.Context, s *server.Server) error {
		ready <- s
		return nil
	}})
	testenv.Eventually(d.t, "the server", func() bool { return len(ready) > 0 })
	d.running = <-ready
	d.url, d.store = d.running.URL(), d.running.Store()
	d.accounts = must.Get(account.Open(d.t.Context(), d.store, account.Configured(d.server)))
	return stop
}

// startGateway returns once the cabinet's slots are watched.
func (d *depot) startGateway() (stop func()) {
	stop = d.launch(site.RunGateway, site.Options{Config: d.gateway})
	d.awaitGatewayStatus(func(s report.Status) bool { return s.Cabinets[0].Slots[0].Online })
	return stop
}

// awaitGatewayStatus asks the gateway itself, so it needs no server.
func (d *depot) awaitGatewayStatus(holds func(report.Status) bool) {
	d.t.Helper()
	testenv.Eventually(d.t, "the cabinet", func() bool {
		status, err := control.Client{Dir: d.gateway.GatewayDir()}.Status(d.t.Context())
		return err == nil && len(status.Cabinets) == 1 && holds(status)
	})
}

// kiosk returns a tab that is paired with the cabinet. Unlike others, it may log that a request failed.
func (d *depot) kiosk() *tab {
	pairing := must.Get(control.Client{Dir: d.gateway.GatewayDir()}.PairKiosk(d.t.Context(), "Yard"))
	b := &tab{d.school, chromium.Tab(d.t)}
	b.do(chromedp.Navigate("http://" + d.gateway.Gateway.Listen + pairing.Link))
	b.press("Pair")
	b.sees("Hold your badge")
	return b
}

func TestADepotsDay(t *testing.T) {
	t.Parallel()
	// Ada uses her two badges in turn, since one that is shown twice in a second counts once.
	const card, fob = "uid:BA839D01", "uid:BA839D02"
	d := newDepot(t)
	stopServer := d.startServer()
	d.add(depotPolicy)

	driver := d.browseAs(ada)
	driver.pressNear("Vans", "Reserve any")
	driver.fill("Until", time.Now().In(d.policy().Location()).Add(3*time.Hour).Format("2006-01-02T15:04"))
	driver.press("Reserve")
	driver.sees("Any of Vans")
	driver.do(chromedp.Navigate("about:blank"))

	token := must.Get(d.running.Enroll(t.Context(), "command line", "yard"))
	must.Do(t, os.WriteFile(filepath.Join(d.gateway.Dir, "join.token"), []byte(token), 0o600))
	stopGateway := d.startGateway()
	d.awaitGatewayStatus(func(s report.Status) bool { return len(s.Problems) == 0 })
	kiosk := d.kiosk()
	stopServer()

	d.useSlot(card, 1, func() { d.office.Take(1) })
	kiosk.sees("Van 1 taken, due")
	d.awaitGatewayStatus(func(s report.Status) bool { return !s.Cabinets[0].Slots[0].Open })
	d.useSlot(fob, 1, func() { d.must(d.office.Put(1, "")) })
	kiosk.sees("Van 1 returned", "Mileage")
	typed := ""
	for digit := range strings.SplitSeq("48210", "") {
		kiosk.press(digit)
		typed += digit
		kiosk.sees("Mileage: " + typed)
	}
	kiosk.look("kiosk-number")
	kiosk.press("OK")
	kiosk.sees("Damage")
	kiosk.look("kiosk-yes-no")
	kiosk.press("Yes")
	kiosk.sees("Remarks")
	kiosk.press("Answer later")
	kiosk.sees("You can answer later")

	stopGateway()
	d.startGateway()
	d.must(d.office.Tap(card))
	kiosk.sees("out of service: Damage", "Remarks")
	kiosk.fill("Remarks", "Left mirror")
	kiosk.look("kiosk-text")
	kiosk.press("OK")
	kiosk.sees("Van 1 is out of service")

	d.startServer()
	clerk := d.browseAs(alan)
	clerk.open("/overview")
	clerk.sees("Out of service", "Van 1 Damage", "Van 2 Brakes")
	clerk.open("/key?key=V-1")
	clerk.sees("Mileage: 48210", "Remarks: Left mirror")
	clerk.open("/overview")
	clerk.look("overview-out-of-service")

	clerk.open("/history")
	clerk.sees("Print the month")
	month := must.Get(chromedp.Run(clerk.ctx, chromedp.Evaluate[string](find("a", "Print the month", "")+`.getAttribute("href")`)))
	printed := testenv.PDFText(t, []byte(d.as(alan).get(month).body))
	for _, text := range []string{"Van 1", "Ada Driver", "48210"} {
		if !strings.Contains(printed, text) {
			t.Errorf("the month lacks %q:\n%s", text, printed)
		}
	}

	clerk.open("/overview")
	clerk.pressNear("Van 1", "Back in service")
	clerk.press("Put back in service")
	clerk.sees("V-1 is back in service")
	testenv.Eventually(t, "the cabinet to lend the van again", func() bool {
		d.must(d.office.Tap(fob))
		d.must(d.office.Tap(card))
		return d.office.Slots()[0].Open
	})
}

func TestTheDemoHasAKiosk(t *testing.T) {
	t.Parallel()
	b, _ := visitDemo(t)
	b.sees("Open its kiosk")
	b.pressNear("Staff room", "Tap card")
	b.sees("Choose a key")
	b.do(chromedp.Navigate(must.Get(chromedp.Run(b.ctx, chromedp.Evaluate[string](find("a", "Open its kiosk", "")+".href")))))
	b.press("Pair")
	b.sees("Demo Visitor", "Library")
	b.seesNo("Return for someone else")
	b.look("kiosk-choices")
}
