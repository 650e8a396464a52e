package web_test

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/security"
	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/app/site"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/kerongsim"
	"github.com/keyward-project/keyward/internal/device/sim/modbussim"
	"github.com/keyward-project/keyward/internal/device/sim/readersim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

const firstBadge decision.Badge = "em4100:0009357203"

// newMachine is an empty folder, and a stand-in for /dev.
type newMachine struct {
	t        *testing.T
	dir, dev string
	console  testenv.Transcript
}

func unboxMachine(t *testing.T) *newMachine {
	return &newMachine{t: t, dir: t.TempDir(), dev: t.TempDir()}
}

// plugIn makes a pty that is named as a USB adapter is.
func (m *newMachine) plugIn(name string) *sim.Port {
	port := must.Get(sim.NewPort(filepath.Join(m.dev, name)))
	m.t.Cleanup(func() { port.Close() })
	return port
}

// config is what a command that is run in the folder gets.
func (m *newMachine) config() *config.Config {
	m.t.Chdir(m.dir)
	return must.Get(config.Load(""))
}

// start does what `keyward run` or `keyward gateway` does, but leaves the usual ports free.
func (m *newMachine) start(run func(context.Context, site.Options) error) {
	log := slog.New(slog.NewTextHandler(m.t.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	o := site.Options{Config: m.config(), Log: log, Console: &m.console, DevDir: m.dev}
	o.Config.Gateway.Listen = "127.0.0.1:0"
	ctx, stop := context.WithCancel(context.WithoutCancel(m.t.Context()))
	ended := make(chan error)
	go func() { ended <- run(ctx, o) }()
	m.t.Cleanup(func() { stop(); must.Do(m.t, <-ended) })
}

// installer counts each command, each press that leads on, and each act at the hardware
// as one step. What is typed into a form belongs to the press that sends it.
type installer struct {
	*tab
	steps int
}

func (i *installer) step(act func()) {
	i.t.Helper()
	i.steps++
	act()
}

func (i *installer) send(button string, labelsAndValues ...string) {
	i.t.Helper()
	for n := 0; n < len(labelsAndValues); n += 2 {
		i.fill(labelsAndValues[n], labelsAndValues[n+1])
	}
	i.step(func() { i.press(button) })
}

// tap holds the badge to a reader until that has its effect. As a person would, it tries
// again if the port was not listening yet, or the read was dropped as a repeat.
func (i *installer) tap(reader *readersim.Reader, what string, worked func() bool) {
	i.t.Helper()
	i.steps++
	var last time.Time
	testenv.Eventually(i.t, what, func() bool {
		if worked() {
			return true
		}
		if time.Since(last) > 3*time.Second {
			last = time.Now()
			i.must(reader.Tap(firstBadge))
		}
		return false
	})
}

func (i *installer) showing(text string) func() bool {
	return func() bool { return strings.Contains(i.text(), text) }
}

// findAndAdd takes the search that has just begun to its reader and its board.
func (i *installer) findAndAdd(reader *readersim.Reader, board string) {
	i.t.Helper()
	i.sees("tap a badge on it now")
	i.tap(reader, "the reader to be found", i.showing("rdm6300"))
	i.sees(board)
	i.look("first-run-found")
	i.send("Add the 2 devices found")
}

func (i *installer) wantSteps(what string, want int) {
	i.t.Helper()
	if i.steps != want {
		i.t.Errorf("%s took %d steps, and docs/first-cabinet.md says %d", what, i.steps, want)
	}
	i.steps = 0
}

func TestAnEmptyMachineGoesToItsFirstLoanAndASecondGateway(t *testing.T) {
	pi, annex := unboxMachine(t), unboxMachine(t)
	reader, locks := readersim.NewRDM6300(pi.plugIn("ttyUSB0")), kerongsim.New(pi.plugIn("ttyUSB1"), 0)
	doorReader := readersim.NewRDM6300(annex.plugIn("ttyUSB0"))
	relays := modbussim.New(annex.plugIn("ttyUSB1"), 1, modbussim.Model{Relays: 8, Pulse: true})
	locks.Put(1)
	locks.Put(2)

	address, i := testenv.ReservedAddr(t), &installer{}
	must.Do(t, pi.config().SaveLAN(address))
	pi.start(site.Run)
	i.tab, i.steps = (&school{t: t, url: "https://" + address}).newTab(), 2 // the two commands
	must.Get(chromedp.Call(i.ctx, security.SetIgnoreCertificateErrors, security.SetIgnoreCertificateErrorsParams{Ignore: true}))
	must.Get(chromedp.Call(i.ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: "Europe/Riga"}))

	i.makeRoot(pi)
	i.setUpCabinet(reader)
	i.send("Choose Room 101")
	i.sees("Slot 1 opens")
	i.tap(reader, "the slot to open", func() bool { return locks.Slots()[0].Open })
	i.step(func() { locks.Take(1); locks.Shut(1) })
	i.sees("That was the first loan", "Keys out 1 of 2")
	i.look("first-run-done")
	i.wantSteps("the first loan", 16)

	i.addDoorAt(annex, doorReader)
	i.tap(doorReader, "the door to unlock", func() bool { return len(relays.Unlocks()) > 0 })
	i.wantSteps("the door", 15)
	i.open("/overview")
	i.sees("Access granted", "Side door")
	i.seesNo("First steps")
	for _, m := range []*newMachine{pi, annex} {
		if _, err := os.Stat(filepath.Join(m.dir, config.DefaultPath)); err == nil {
			t.Error("a machine has a configuration file")
		}
	}
}

// makeRoot checks the certificate as the console asks, and that only its link makes root.
func (i *installer) makeRoot(pi *newMachine) {
	var printed []string
	testenv.Eventually(i.t, "the link and the fingerprint", func() bool {
		printed = regexp.MustCompile(`(?s)(https://\S+).*fingerprint:\s+(\S+)`).FindStringSubmatch(pi.console.String())
		return printed != nil
	})
	stranger := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true}
	refusal, err := stranger.RoundTrip(must.Get(http.NewRequestWithContext(i.ctx, http.MethodGet, i.url+"/setup", nil)))
	i.must(err)
	defer refusal.Body.Close()
	served := fmt.Sprintf("%X", sha256.Sum256(refusal.TLS.PeerCertificates[0].Raw))
	if refusal.StatusCode != http.StatusForbidden || served != strings.ReplaceAll(printed[2], ":", "") {
		i.t.Fatalf("without the code, the status is %d; the certificate is %s, and printed was %s", refusal.StatusCode, served, printed[2])
	}
	i.step(func() { i.do(chromedp.Navigate(printed[1])) })
	i.send("Make the account", "Your name", "Rita", "User name", "rita", "New password", password, "New password, again", password)
}

func (i *installer) setUpCabinet(reader *readersim.Reader) {
	i.holds("Time zone", "Europe/Riga")
	i.look("first-run-timezone")
	i.send("Use this time zone")
	i.send("Find devices")
	i.findAndAdd(reader, "kerong-cu16")
	i.sees("Lock board 1")
	i.look("first-run-cabinet")
	i.send("Save", "Name", "Front office")
	i.sees("Slot 2 Occupied")
	i.look("first-run-keys")
	i.send("Add the keys", "Slot 1", "Room 101", "Slot 2", "Room 102")
	i.send("Add this person", "Name", "Ada")
	i.sees("Hold the badge for Ada")
	i.tap(reader, "the badge to show", i.showing(string(firstBadge)))
	i.look("first-run-badge")
	i.send("Use this badge")
}

// addDoorAt has a new machine join, wires a door to it, and lets Ada's group open that.
func (i *installer) addDoorAt(annex *newMachine, reader *readersim.Reader) {
	i.send("Settings")
	i.send("Enrol a gateway")
	i.send("Make the token", "Name", "annex")
	i.sees("keywardctl join kwjoin1.")
	i.look("first-run-token")
	i.step(func() { i.must(annex.config().SaveJoin(regexp.MustCompile(`kwjoin1\.\S+`).FindString(i.text()))) })
	i.step(func() { annex.start(site.RunGateway) })
	i.send("Set up its hardware")
	i.sees("Hardware of annex")
	i.seesNo("The gateway is not connected")
	i.send("Find devices")
	i.send("Search all free ports")
	i.findAndAdd(reader, "modbus-relay")
	i.send("Add a door")
	i.send("Save", "Name", "Side door", "Lock", "modbus-relay/1")
	i.sees("Version 2 is applied")
	i.look("first-run-door")
	i.send("Allow someone")
	i.send("Save", "Group", "Key holders")
	i.sees("The rule is saved")
}
