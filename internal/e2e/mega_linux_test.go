package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/keyward-project/keyward/decision"
	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/firmware"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	megaKey = "000102030405060708090a0b0c0d0e0f"

	// Ada may take both keys, and so must choose. Ben may take only that of slot 1.
	adasWiegandCard decision.Badge = "h10301:123:45678"
	bensWiegandCard decision.Badge = "h10301:1:2"

	// The Mega's pins, as docs/devices/arduino-mega.md gives them, less the slot's number.
	lockPins, latchPins, hookPins = 21, 37, 53
	casePin, setupPin             = 6, 7

	cyclesPerMillisecond = 16_000
)

const megaPolicy = `
groups: [{name: Staff}, {name: Cleaners}]
key_groups: [{name: Classrooms}]
keys:
  - {id: K-101, groups: [Classrooms], cabinet: Front office, slot: 1}
  - {id: K-116, groups: [Classrooms], cabinet: Front office, slot: 16}
people:
  - {id: 1, name: Ada, groups: [Staff], badges: ["` + adasWiegandCard + `"]}
  - {id: 2, name: Ben, groups: [Cleaners], badges: ["` + bensWiegandCard + `"]}
rules:
  - {effect: allow, group: Staff, key_group: Classrooms}
  - {effect: allow, group: Cleaners, key: K-101}
`

const megaGateway = `gateway:
  name: %s
  listen: %s
  join: file:join.token
  devices:
    - {name: mega, driver: keyward, port: mega.tty, key_file: mega.key, bootloader: true, format: h10301, slots: 16}
  cabinets:
    - {name: Front office, reader: mega, boards: [mega], choose: keypad}
`

// mega is the reference sketch's binary and Arduino's bootloader in simavr, as the
// only hardware of a school.
type mega struct {
	*school
	board *firmware.Board
}

// One story, because each boot of the emulated board is costly.
func TestAnEmulatedMegaLendsAndTakesBackAKey(t *testing.T) {
	t.Parallel()
	m := newMega(t)
	m.storeKey()
	m.resetWhenOpened()
	m.startServer()
	gateway := m.startGateway()

	m.moveKey(16, false)
	m.awaitLoans("key.taken: person 1, K-116")
	m.moveKey(16, true)
	m.awaitLoans("key.taken: person 1, K-116", "key.returned: person 1, K-116")
	if got := story(m.history()); !slices.Contains(got, "access.granted: person 1, K-116") {
		t.Errorf("Postgres has no grant among %q", got)
	}
	if powered := m.awaitPulse(16); powered < 499 || powered > 500 {
		t.Errorf("the lock was powered for %d ms, want 500", powered)
	}

	m.board.Orderf("hang")
	m.release(1, bensWiegandCard, "")
	gateway.stop()
	if powered := m.awaitPulse(1); powered < 1000 || powered > 1100 {
		t.Errorf("in a hang the lock was powered for %d ms, want the watchdog's second", powered)
	}
	for slot := 2; slot < 16; slot++ {
		if len(m.lockEdges(slot, true)) > 0 {
			t.Errorf("slot %d was released", slot)
		}
	}

	m.awaitText("ready", 2)
	m.answersABurstWithANewNonce()
	m.board.Orderf("stack")
	testenv.Eventually(t, "the depth of the stack", func() bool { return len(m.board.Printed("stack ")) > 0 })
	if depth := must.Get(strconv.Atoi(m.board.Printed("stack ")[0])); depth > 2048 {
		t.Errorf("the stack has reached %d bytes, over a quarter of the RAM", depth)
	} else {
		t.Logf("the stack has reached %d bytes", depth)
	}
}

func newMega(t *testing.T) mega {
	testenv.Need(t, "avr-gcc")
	firmware.NeedFile(t, "/usr/share/arduino/hardware/arduino/avr")
	firmware.NeedFile(t, "/usr/include/simavr")
	build := t.TempDir()
	emulator := filepath.Join(build, "emulator")
	firmware.Make(t, build, "mega", emulator)

	s := &school{
		t: t, database: testenv.Database(t), office: newMachine(t), pi: newMachine(t),
		serverAddr: testenv.ReservedAddr(t), gatewayAddr: testenv.ReservedAddr(t),
	}
	m := mega{s, firmware.Start(t, s.port("mega.tty"), emulator, filepath.Join(build, "mega.hex"))}
	for _, pin := range []int{setupPin, casePin, hookPins + 1, hookPins + 16} {
		m.ground(pin, true)
	}
	for slot := 1; slot <= 16; slot++ {
		m.ground(latchPins+slot, true)
	}
	m.board.Orderf("reset") // The jumper counts only at a reset.

	s.office.write("keyward.yaml", s.serverConfig())
	s.office.write("policy.yaml", string(megaPolicy))
	s.office.run("import", "policy.yaml")
	s.pi.write("join.token", s.office.run("enroll", gatewayName))
	s.pi.write("mega.key", megaKey)
	s.pi.write("keyward.yaml", fmt.Sprintf(megaGateway, gatewayName, s.gatewayAddr))
	return m
}

func (m mega) ground(pin int, on bool) {
	m.board.Orderf("ground %d %d", pin, map[bool]int{true: 1}[on])
}

func (m mega) awaitText(text string, times int) {
	m.t.Helper()
	testenv.Eventually(m.t, "the board to print "+text, func() bool { return bytes.Count(m.board.Serial(), []byte(text)) >= times })
}

// storeKey follows the manual, after two mistakes.
func (m mega) storeKey() {
	m.awaitText("setup:", 1)
	m.board.Send([]byte(megaKey + "\n" + megaKey + " 0a1b2c3g\n"))
	m.awaitText("refused:", 2)
	m.board.Send([]byte(megaKey + " 0A1b2c3d\n"))
	m.awaitText("stored:", 1)
	m.ground(setupPin, false)
}

// resetWhenOpened stands in for the USB port's DTR line, which a pty lacks.
func (m mega) resetWhenOpened() {
	fd := must.Get(unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC))
	must.Get(unix.InotifyAddWatch(fd, filepath.Join(m.pi.dir, "mega.tty"), unix.IN_OPEN))
	events := os.NewFile(uintptr(fd), "inotify")
	var watching sync.WaitGroup
	watching.Go(func() {
		if _, err := events.Read(make([]byte, 256)); err == nil {
			m.board.Orderf("reset")
		}
	})
	m.t.Cleanup(func() {
		must.Do(m.t, events.Close())
		watching.Wait()
	})
}

// boardTime is the board's cycles since power-up, and those of them spent awake.
type boardTime struct{ cycles, awake int }

func (m mega) times(prefix string) (times []boardTime) {
	for _, text := range m.board.Printed(prefix) {
		var at boardTime
		must.Get(fmt.Sscan(text, &at.cycles, &at.awake))
		times = append(times, at)
	}
	return times
}

// lockEdges returns when a slot's lock was switched on, or off.
func (m mega) lockEdges(slot int, on bool) []boardTime {
	return m.times(fmt.Sprintf("pin %d %d ", lockPins+slot, map[bool]int{true: 1}[on]))
}

// awaitPulse returns for how many of the board's milliseconds a slot's lock was first powered.
func (m mega) awaitPulse(slot int) int {
	m.t.Helper()
	testenv.Eventually(m.t, "the lock to lose power", func() bool { return len(m.lockEdges(slot, false)) > 0 })
	return (m.lockEdges(slot, false)[0].cycles - m.lockEdges(slot, true)[0].cycles) / cyclesPerMillisecond
}

// release badges and types until the slot's lock is powered. Like a person, it may have to
// try again: the protocol drops whatever a stalled machine has delayed by two seconds.
func (m mega) release(slot int, badge decision.Badge, keys string) {
	m.t.Helper()
	card := must.Get(reader.H10301.Bits(badge))
	before := len(m.lockEdges(slot, true))
	var tried time.Time
	testenv.Eventually(m.t, "the lock to be powered", func() bool {
		if len(m.lockEdges(slot, true)) > before {
			return true
		}
		if time.Since(tried) > 25*time.Second { // Any earlier offer or release has lapsed.
			tried = time.Now()
			m.board.Orderf("wiegand %d %x", card.Count, card.Data)
			for _, key := range keys {
				m.board.Orderf("wiegand 4 %x0", strings.IndexRune("0123456789*#", key))
			}
		}
		return false
	})
	reads := m.times("read ")
	from, to := reads[len(reads)-1], m.lockEdges(slot, true)[before]
	m.t.Logf("from the last bit of a badge and %d keys to the lock: %d ms, with the board awake for %d cycles",
		len(keys), (to.cycles-from.cycles)/cyclesPerMillisecond, to.awake-from.awake)
}

// moveKey has a slot released, opens it, takes its key or puts it in, and shuts it.
func (m mega) moveKey(slot int, in bool) {
	m.t.Helper()
	m.release(slot, adasWiegandCard, strconv.Itoa(slot)+"#")
	set := func(open, present bool) {
		m.ground(latchPins+slot, !open)
		m.ground(hookPins+slot, present)
		m.awaitStatus(fmt.Sprintf("slot %d to be open=%t present=%t", slot, open, present), func(status report.Status) bool {
			shown := status.Cabinets[0].Slots[slot-1]
			return shown.Open == open && shown.Present == present
		})
	}
	set(true, !in)
	set(true, in)
	set(false, in)
}

// awaitLoans demands that these are all the takes and returns in Postgres.
func (m mega) awaitLoans(want ...string) {
	m.t.Helper()
	var got []string
	testenv.Eventually(m.t, "Postgres to have "+want[len(want)-1], func() bool {
		got = slices.DeleteFunc(story(m.history()), func(line string) bool {
			kind, _, _ := strings.Cut(line, ":")
			return !slices.Contains([]string{"key.taken", "key.returned", "key.missing"}, kind)
		})
		return len(got) >= len(want)
	})
	if !slices.Equal(got, want) {
		m.t.Fatalf("Postgres has %q, want %q", got, want)
	}
}

// answersABurstWithANewNonce sends far more than the board's 64-byte serial buffer holds, while
// each Call keeps it busy. It must answer them all, with a nonce of no earlier boot.
func (m mega) answersABurstWithANewNonce() {
	m.t.Helper()
	const calls = 12
	g := bytes.Repeat([]byte{0x55}, 16)
	m.board.Send(bytes.Repeat(protocol.AppendFrame(nil, append([]byte{1, 1}, g...)), calls))
	var first, latest []byte
	testenv.Eventually(m.t, "an Answer to every Call", func() bool {
		answers := 0
		var frames protocol.Deframer
		for packet, err := range frames.Feed(m.board.Serial()) {
			if err != nil || packet[1] != 0x81 {
				continue
			}
			if latest = slices.Clone(packet[19:27]); first == nil {
				first = latest
			}
			if bytes.Equal(packet[3:19], g) {
				answers++
			}
		}
		return answers == calls
	})
	// The setup id, and a count that storing the key began.
	const want = "0a1b2c3d00000002, then 0a1b2c3d00000003"
	if got := fmt.Sprintf("%x, then %x", first, latest); got != want {
		m.t.Errorf("the board's boot number was %s, want %s", got, want)
	}
}
