package modbussim_test

import (
	"errors"
	"path/filepath"
	"slices"
	"testing"
	"time"

	peer "github.com/simonvetter/modbus"

	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/modbussim"
	"github.com/keyward-project/keyward/internal/testenv"
)

// The simulator accepts only the very bytes that the driver's codec makes, and
// answers through that codec. So this holds both against a Modbus written by others.
func TestAnIndependentClientAgrees(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	port, err := sim.NewPort(filepath.Join(t.TempDir(), "tty"))
	must(err)
	defer port.Close()
	board := modbussim.New(port, 17, modbussim.Model{Relays: 16, Inputs: 12, Pulse: true})
	client, err := peer.NewClient(&peer.ClientConfiguration{URL: "rtu://" + port.Name(), Speed: 115200, Timeout: testenv.Patience})
	must(err)
	must(client.Open())
	defer client.Close()
	must(client.SetUnitId(17))

	must(client.WriteCoil(0, true))
	must(client.WriteCoilValue(0x0200+9, 6000))
	must(client.WriteCoil(0, false))
	if got, want := board.Unlocks(), []sim.Unlock{{Output: 1}, {Output: 10, For: 10 * time.Minute}}; !slices.Equal(got, want) {
		t.Errorf("the board unlocked %v, want %v", got, want)
	}
	relays, err := client.ReadCoils(0, 16)
	must(err)
	board.SetInput(12, true)
	inputs, err := client.ReadDiscreteInputs(0, 12)
	must(err)
	if slices.Index(relays, true) != 9 || slices.Index(inputs, true) != 11 {
		t.Errorf("read the relays %v and the inputs %v", relays, inputs)
	}
	if _, err := client.ReadCoils(0, 17); !errors.Is(err, peer.ErrIllegalDataAddress) {
		t.Errorf("reading too many relays gave %v", err)
	}
}
