package gateway_test

import (
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/server/admin"
)

// plugInLine adds the line reader "front" to a site, and returns a way to have it send a line.
func (r *rig) plugInLine(settings, wiring string) (send func(line string)) {
	r.t.Helper()
	port, err := sim.NewPort(filepath.Join(r.dir, "front.tty"))
	r.must(err)
	r.t.Cleanup(func() { _ = port.Close() })
	r.configure(devices + "    - {name: front, driver: line, port: front.tty, " + settings + "}\n" + wiring)
	_, err = r.gateway.Reload(r.t.Context())
	r.must(err)
	r.awaitDevices()
	r.skip()
	return func(line string) { port.Send([]byte(line + "\r\n")) }
}

const lineDoor = "  doors: [{name: Hall, reader: front, lock: hall/1, codes: true}]\n"

func TestACodesBareDigitsOpenAtAnyLineReader(t *testing.T) {
	for _, settings := range []string{
		"radix: 10",
		"radix: 16, format: uid, byte_order: reversed",
		"radix: 10, format: h10301",
		"radix: 16, digits: 10",
		"radix: 10, id_bytes: 7",
	} {
		t.Run(settings, func(t *testing.T) {
			r := start(t, codeDoors)
			code := r.newCode(2, admin.CodeTerms{})
			r.plugInLine(settings, lineDoor)(code.Digits)
			if e := r.expect("access.granted"); e.Person != 2 || e.CodeID != code.ID {
				t.Errorf("the grant is %+v", e)
			}
			r.wantUnlocks(r.hall, 1)
			r.wantSecret(code.Digits)
		})
	}
}

func TestACodesBareDigitsTakeAKey(t *testing.T) {
	r := start(t, codeDoors)
	code := r.newCode(2, admin.CodeTerms{})
	r.plugInLine("radix: 10", "  cabinets: [{name: Safe, reader: front, boards: [safe], codes: true}]\n")(code.Digits)
	r.expect("access.granted allowed")
	r.wantUnlocks(r.safe, 1)
}

func TestALineThatIsNoCardIsOnlyAFaultWhereNoCodesAreTaken(t *testing.T) {
	r := start(t, codeDoors)
	code := r.newCode(2, admin.CodeTerms{})
	send := r.plugInLine("radix: 16, digits: 6, format: uid", "  doors: [{name: Hall, reader: front, lock: hall/1}]\n")
	send(code.Digits)
	send("ABCDEF")
	r.expect("access.denied unknown_badge")
	r.awaitMetric(`keyward_device_frame_errors_total{device="front",kind="noise"} 1`)
}

func TestUnknownCardsThatMayBeCodesAreGuessesAndCanBeEnrolled(t *testing.T) {
	r := start(t, codeDoors)
	r.change(`people: [{id: 1, name: Ada, badges: ["em4100:0123456789"]}]`)
	code, later := r.newCode(2, admin.CodeTerms{}), r.newCode(2, admin.CodeTerms{})
	send := r.plugInLine("radix: 10", lineDoor)
	unknownCard := func(line string) {
		t.Helper()
		send(line)
		if e := r.expect("access.denied unknown_badge"); string(e.Badge) != fmt.Sprintf("em4100:%010s", line) {
			t.Errorf("the line %s is recorded as %q", line, e.Badge)
		}
	}
	for i := range 5 {
		unknownCard(fmt.Sprint("000900000", i)) // no guess
		unknownCard(fmt.Sprint("90000000", i))
	}
	r.expect("code.guessing")

	send(code.Digits)
	if e := r.expect("access.denied unknown_badge"); e.Badge != "" {
		t.Errorf("during the pause, the code is recorded as %s", e.Badge)
	}
	unknownCard("900000009")
	send("123456789")
	if e := r.expect("access.granted"); e.Person != 1 || e.CodeID != 0 {
		t.Errorf("the badge's grant is %+v", e)
	}
	r.host.pass(time.Minute)
	send(later.Digits)
	r.expect("access.granted")
	r.wantUnlocks(r.hall, 2)
	r.wantSecret(code.Digits, later.Digits)
}
