package gateway_test

import (
	"encoding/json"
	"fmt"
	"net/http/cookiejar"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/firmware-protocol/idreader"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/device/sim/readersim"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	codeDoors = "  doors: [{name: Hall, reader: hall, lock: hall/1, codes: true}, {name: Lab, reader: lab, lock: lab/1}]\n"
	// noCode has the form of a code, but none starts with a zero.
	noCode = "01357924"
)

// newCode makes a code, and waits for the gateway to have it.
func (r *rig) newCode(person decision.PersonID, terms admin.CodeTerms) admin.NewCode {
	r.t.Helper()
	result, err := r.admin.Apply(r.t.Context(), r.root, admin.AddCode(person, terms))
	r.must(err)
	r.awaitCode(result.Code.ID, func(s admin.CodeStatus) bool { return s.Confirmation.Confirmed })
	return result.Code
}

func (r *rig) awaitCode(id decision.CodeID, holds func(admin.CodeStatus) bool) {
	r.t.Helper()
	testenv.Eventually(r.t, "the code's status", func() bool {
		status, err := r.admin.Code(r.t.Context(), r.root, id)
		return err == nil && holds(status)
	})
}

func (r *rig) enter(at *keywardsim.Controller, digits, want string) event.Event {
	r.t.Helper()
	r.must(at.Type(digits + "#"))
	return r.expect(want)
}

// wantSecret demands that neither the history nor the metrics have any of the digits.
func (r *rig) wantSecret(digits ...string) {
	r.t.Helper()
	r.hall.SetTamper(true)
	var told strings.Builder
	testenv.Eventually(r.t, "the server to have every event", func() bool {
		told.Reset()
		for e, err := range r.server.Store().Events(r.t.Context(), store.Filter{}) {
			r.must(err)
			r.must(json.NewEncoder(&told).Encode(e))
		}
		return strings.Contains(told.String(), string(event.DeviceTamper))
	})
	told.WriteString(r.request("/metrics", nil))
	for _, secret := range append(digits, "pbkdf2", `"code:`+`0"`) {
		if strings.Contains(told.String(), secret) {
			r.t.Errorf("%s is in the history or the metrics", secret)
		}
	}
}

func TestACodeOpensOnlyWhereCodesAreTaken(t *testing.T) {
	r := start(t, codeDoors)
	code := r.newCode(2, admin.CodeTerms{})
	r.must(r.lab.Type(code.Digits + "#"))
	r.badge(r.lab, ada, "", "access.granted")
	r.wantUnlocks(r.lab, 1)

	r.enter(r.hall, noCode, "access.denied unknown_code")
	if e := r.enter(r.hall, "12*"+code.Digits, "access.granted"); e.Person != 2 || e.CodeID != code.ID || e.Door != "Hall" {
		t.Errorf("the grant is %+v", e)
	}
	if e := r.badge(r.hall, ben, "", "access.granted"); e.CodeID != 0 {
		t.Errorf("a card's grant names code %d", e.CodeID)
	}

	// A keypad that sends a whole entry as a card.
	var number int64
	_, err := fmt.Sscan(code.Digits, &number)
	r.must(err)
	if e := r.badge(r.hall, decision.Badge(fmt.Sprintf("uid:%08X", number)), "", "access.denied unknown_badge"); e.Personal != (event.Personal{}) {
		t.Errorf("the code is recorded as the card %+v", e.Personal)
	}

	_, err = r.admin.Apply(t.Context(), r.root, admin.RevokeCode(code.ID))
	r.must(err)
	r.awaitCode(code.ID, func(s admin.CodeStatus) bool { return s.Headline() == "Revoked." })
	if e := r.enter(r.hall, code.Digits, "access.denied code_revoked"); e.Badge != "" || e.CodeID != code.ID {
		t.Errorf("the refusal is %+v", e)
	}
	r.wantUnlocks(r.hall, 2)
	r.wantSecret(code.Digits, noCode)
}

func TestACodeNeedsThePINAndARefusalTakesNoUse(t *testing.T) {
	r := start(t, "  doors: [{name: Hall, reader: hall, lock: hall/1, codes: true, pin: true, exit_reader: lab, exit_button: hall/2}]\n")
	code := r.newCode(1, admin.CodeTerms{Uses: 1}).Digits
	r.enter(r.hall, code+"#0000", "access.denied wrong_pin")
	r.enter(r.hall, code+"#4711", "access.granted")
	r.enter(r.hall, code, "access.denied code_spent")
	r.enter(r.lab, code, "access.granted allowed")
	r.wantUnlocks(r.hall, 2)
}

func TestAFailedUnlockTakesNoUse(t *testing.T) {
	r := start(t, codeDoors)
	code := r.newCode(2, admin.CodeTerms{Uses: 1})
	rewire := func(section string) {
		r.configure(devices + section)
		_, err := r.gateway.Reload(t.Context())
		r.must(err)
		r.skip()
	}
	rewire("    - {name: gone, driver: kerong-cu16, port: gone.tty, address: 0}\n  doors: [{name: Hall, reader: hall, lock: gone/1, codes: true}]\n")
	r.enter(r.hall, code.Digits, "access.granted")
	r.expect("lock.failed")
	r.expect("code.refunded")
	rewire(codeDoors)
	r.enter(r.hall, code.Digits, "access.granted")
	r.enter(r.hall, code.Digits, "access.denied code_spent")
	r.wantUnlocks(r.hall, 1)
}

func TestAReplacedGatewayLearnsTheUses(t *testing.T) {
	r := start(t, codeDoors)
	code := r.newCode(2, admin.CodeTerms{Uses: 2})
	r.enter(r.hall, code.Digits, "access.granted")
	r.awaitCode(code.ID, func(s admin.CodeStatus) bool { return s.Used == 1 })
	r.stop()
	r.must(os.RemoveAll(r.local.Dir))
	r.startGateway()
	r.skip()
	r.enter(r.hall, code.Digits, "access.granted")
	r.enter(r.hall, code.Digits, "access.denied code_spent")
	r.awaitCode(code.ID, func(s admin.CodeStatus) bool { return s.Used == 2 && s.State == admin.CodeSpent })
}

func TestGuessingRaisesAnAlarmAndSparesBadges(t *testing.T) {
	r := start(t, codeDoors)
	code := r.newCode(2, admin.CodeTerms{}).Digits
	for range 5 {
		r.enter(r.hall, noCode, "access.denied unknown_code")
	}
	if e := r.expect("code.guessing"); !e.Alarm || e.Door != "Hall" || e.Device != "hall" {
		t.Errorf("the alarm is %+v", e)
	}
	if !strings.Contains(r.request("/metrics", nil), "\nkeyward_code_pauses_total 1\n") {
		t.Error("the metrics lack the pause")
	}
	r.restartOffline()
	r.enter(r.hall, code, "access.denied keypad_paused")
	r.badge(r.hall, ada, "", "access.granted")
	r.host.pass(time.Minute)
	r.enter(r.hall, code, "access.granted")
}

func TestAScannedCodeOpensOnlyWhereCodesAreTaken(t *testing.T) {
	r := start(t, codeDoors)
	code := r.newCode(2, admin.CodeTerms{})
	scanners := map[string]*readersim.Reader{}
	section := devices
	for _, name := range []string{"front", "back", "desk"} {
		port, err := sim.NewPort(filepath.Join(r.dir, name+".tty"))
		r.must(err)
		t.Cleanup(func() { _ = port.Close() })
		scanners[name] = readersim.NewLine(port, idreader.Line{Radix: 10})
		section += fmt.Sprintf("    - {name: %s, driver: line, port: %[1]s.tty, radix: 10}\n", name)
	}
	r.configure(section + "  doors: [{name: Hall, reader: hall, scanner: front, lock: hall/1, codes: true}, {name: Lab, reader: back, lock: lab/1}]\n")
	_, err := r.gateway.Reload(t.Context())
	r.must(err)
	r.awaitDevices()
	r.skip()

	for _, name := range []string{"back", "desk"} {
		scanners[name].Scan(code.Digits)
		r.expect("access.denied codes_off")
	}
	r.must(scanners["back"].Tap(decision.Badge("em4100:00" + code.Digits)))
	r.expect("access.denied unknown_badge")
	scanners["front"].Scan(noCode)
	r.expect("access.denied unknown_code")
	scanners["front"].Scan(code.Digits)
	r.expect("access.granted")
	// To a device that is only a scanner, digits without the prefix are a code too.
	r.must(scanners["front"].Tap(decision.Badge("em4100:00" + code.Digits)))
	r.expect("access.granted")
	r.wantUnlocks(r.hall, 2)
	r.wantUnlocks(r.lab, 0)
	r.wantSecret(code.Digits, noCode)
}

func TestACodeTakesAndReturnsAKeyAtTheKioskOrTheKeypad(t *testing.T) {
	r := start(t, "  cabinets: [{name: Safe, reader: safe, boards: [safe], choose: kiosk, codes: true}]\n")
	code := r.newCode(2, admin.CodeTerms{Uses: 1})
	pairing, err := r.local.PairKiosk(t.Context(), "Safe")
	r.must(err)
	r.browser.Jar, err = cookiejar.New(nil)
	r.must(err)
	r.request("/kiosk/pair", url.Values{"code": {pairing.Code}})
	touch := func(keys string) (screen string) {
		for _, key := range keys {
			screen = r.request("/kiosk/act", url.Values{"action": {"type"}, "key": {string(key)}})
		}
		return screen
	}
	if screen := touch("*" + noCode); !strings.Contains(screen, "<h1>••••••••</h1>") {
		t.Errorf("while typing, the kiosk shows %s", screen)
	}
	if screen := touch("#"); !strings.Contains(screen, "the code is unknown") {
		t.Errorf("after a wrong code, the kiosk shows %s", screen)
	}
	r.expect("access.denied unknown_code")
	touch("*" + code.Digits + "#")
	r.expect("access.granted allowed")
	r.wantUnlocks(r.safe, 1)
	r.safe.Take(1)
	r.safe.Shut(1)
	if e := r.expect("key.taken"); e.CodeID != code.ID {
		t.Errorf("the loan is %+v", e)
	}

	r.restartOffline()
	r.enter(r.safe, code.Digits, "access.granted return")
	r.wantUnlocks(r.safe, 2)
	r.must(r.safe.Put(1, ""))
	r.safe.Shut(1)
	r.expect("key.returned")
	r.enter(r.safe, code.Digits, "access.denied code_spent")
}

func TestAGatewayHearsOfAnothersUses(t *testing.T) {
	// Ben has no PIN, so trying his code here takes no use.
	r := start(t, "  doors: [{name: Hall, reader: hall, lock: hall/1, codes: true, pin: true}]\n")
	code := r.newCode(2, admin.CodeTerms{Uses: 1})
	r.enter(r.hall, code.Digits, "access.denied no_pin")

	policy, err := r.server.Store().Policy(t.Context())
	r.must(err)
	stored, _ := policy.Code(code.ID)
	tally := decision.CodeTally{Serial: stored.Serial, Run: "elsewhere", Spent: 1}
	storetest.Enroll(t, r.server.Store(), "annex").Send(t, event.Event{Time: time.Now(), Type: event.CodeUsed, CodeID: code.ID, Tally: &tally})
	testenv.Eventually(t, "the code to be spent here too", func() bool {
		return r.enter(r.hall, code.Digits, "access.denied").Code == "code_spent"
	})
	r.restartOffline()
	r.enter(r.hall, code.Digits, "access.denied code_spent")
}
