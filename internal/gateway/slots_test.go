package gateway_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/broker/brokertest"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/esphomesim"
	"github.com/keyward-project/keyward/internal/device/sim/modbussim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/report"
)

// relayBoard is a Modbus board on a port of its own.
type relayBoard struct {
	*modbussim.Board
	port *sim.Port
}

const relayBoards = devices + `    - {name: relays, driver: modbus-relay, port: relays.tty, poll: 20ms}
    - {name: switches, driver: modbus-relay, port: switches.tty, poll: 20ms, inputs: 4, inverted_inputs: [3]}
`

func (r *rig) plugInBoard(name string) relayBoard {
	port, err := sim.NewPort(filepath.Join(r.dir, name+".tty"))
	r.must(err)
	r.t.Cleanup(func() { _ = port.Close() })
	return relayBoard{modbussim.New(port, 1, modbussim.Model{Relays: 8, Inputs: 4, Pulse: true}), port}
}

// buildSafe makes the safe of two boards, with the keys K-1 and K-2 on inputs 2 and 3.
func (r *rig) buildSafe(keys string) (relays, switches relayBoard) {
	r.t.Helper()
	relays, switches = r.plugInBoard("relays"), r.plugInBoard("switches")
	switches.SetInput(2, true)
	r.edit(decision.Policy{Keys: []decision.Key{{ID: "K-2", Cabinet: "Safe", Slot: 2}}})
	r.reload(relayBoards + safeOf(keys))
	r.expect("key.placed")
	r.expect("key.placed")
	r.awaitSlots(true, true)
	return relays, switches
}

func safeOf(keys string) string {
	return "  cabinets: [{name: Safe, reader: safe, settle: 100ms, " + keys + "}]\n"
}

func (r *rig) awaitSlots(online ...bool) {
	r.t.Helper()
	r.await("the slots to be online or offline", func(s report.Status) bool {
		return slices.EqualFunc(s.Cabinets[0].Slots, online, func(s report.Slot, want bool) bool { return s.Online == want })
	})
}

func TestACabinetAcrossDevices(t *testing.T) {
	const slots = "slots: [{lock: relays/1, latch: hall/1, present: switches/2}, {lock: lab/1, present: switches/3}]"
	r := start(t, "")
	relays, switches := r.buildSafe(slots)

	r.badge(r.safe, ada, "", "access.granted")
	testenv.Eventually(t, "the lock to be powered", func() bool { return relays.On(1) })
	r.hall.SetInput(1, true)
	testenv.Eventually(t, "the open latch to cut the power", func() bool { return !relays.On(1) })
	switches.SetInput(2, false)
	r.hall.SetInput(1, false)
	if e := r.expect("key.taken"); e.Person != 1 || e.Slot != 1 {
		t.Errorf("the take is %+v", e)
	}

	// A new machine knows at once what the old one knew.
	r.reload(relayBoards + safeOf(slots+", pulse: 300ms, held_after: 1h"))
	r.awaitSlots(true, true)
	r.badge(r.safe, ada, "", "access.granted return")
	switches.SetInput(2, true)
	r.expect("key.returned by_holder")
	testenv.Eventually(t, "the second unlock", func() bool { return len(relays.Unlocks()) == 2 })
	if got, want := relays.Unlocks(), []sim.Unlock{{Output: 1, For: 15 * time.Second}, {Output: 1, For: 300 * time.Millisecond}}; !slices.Equal(got, want) {
		t.Errorf("unlocked %v, want %v", got, want)
	}

	// Without its lock, a slot is refused but still watched.
	r.must(relays.port.Unplug())
	r.awaitSlots(false, true)
	r.badge(r.safe, ben, "", "access.denied slot_offline")
	switches.SetInput(3, true)
	r.expect("key.missing unreleased")

	// Without a sensor it is unknown, and the change shows when that is back.
	r.must(relays.port.Replug())
	r.awaitSlots(true, true)
	r.must(switches.port.Unplug())
	r.awaitSlots(false, false)
	r.badge(r.safe, cleo, "", "access.denied slot_offline")
	switches.SetInput(3, false)
	r.must(switches.port.Replug())
	if e := r.expect("key.found"); e.Device != "switches" {
		t.Errorf("the key's return is %+v", e)
	}

	// Other inputs make other slots, although the cabinet is the same size.
	r.reload(relayBoards + safeOf(strings.Replace(slots, "switches/3", "hall/6", 1)+", pulse: 300ms, held_after: 1h"))
	r.expect("key.missing unwatched")
}

func TestTakingAnotherKeyFromBehindOneDoorNamesThePerson(t *testing.T) {
	r := start(t, "")
	relays, switches := r.buildSafe("slots: [{lock: relays/1, latch: hall/1, present: switches/2}, {lock: relays/1, latch: hall/1, present: switches/3}]")
	r.badge(r.safe, ada, "", "access.granted")
	r.hall.SetInput(1, true)
	switches.SetInput(3, true)
	if e := r.expect("key.missing wrong_key"); !e.Alarm || e.Key != "K-2" || !slices.Equal(e.Others, []decision.PersonID{1}) {
		t.Errorf("the alarm is %+v", e)
	}
	r.hall.SetInput(1, false)
	r.expect("key.not_taken")
	testenv.Eventually(t, "the door to be locked", func() bool { return len(relays.Unlocks()) == 1 && !relays.On(1) })

	r.hall.SetInput(1, true)
	r.expect("slot.forced")
	r.hall.SetInput(1, false)
	r.expect("slot.closed")
}

func TestAnInputThatIsNeverReportedKeepsItsSlotShutAndIsAProblem(t *testing.T) {
	r := start(t, "")
	broker := testenv.ReservedAddr(t)
	board, err := esphomesim.New(esphomesim.Options{Broker: mqttlink.Options{Broker: "tcp://" + broker}, Topic: "box"})
	r.must(err)
	r.stop()
	r.configure("\n  mqtt: {listen: '" + broker + "'}" + devices + "    - {name: box, driver: esphome, topic: box}\n" +
		safeOf("slots: [{lock: box/2, present: box/1}, {lock: box/1, latch: box/9, present: hall/1}]"))
	board.SetInput(1, true)
	brokertest.Go(t, board.Run)
	r.startGateway()
	r.awaitSlots(true, false)
	r.host.pass(time.Minute)
	r.wantProblem("box/9")
}
