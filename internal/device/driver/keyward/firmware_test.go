package keyward

import (
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/keyfile"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/testenv/firmware"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
)

// All of this runs under the address and undefined-behaviour sanitizers.
func TestTheReferenceFirmwareOnThisMachine(t *testing.T) {
	t.Parallel()
	build := t.TempDir()
	t.Run("vectors and rules", func(t *testing.T) { firmware.Make(t, build, "test") })
	t.Run("vectors and rules on mbedTLS", func(t *testing.T) {
		firmware.NeedFile(t, "/usr/include/mbedtls/gcm.h")
		firmware.Make(t, build, "test-mbedtls")
	})
	t.Run("fuzzer", func(t *testing.T) { firmware.Make(t, build, "fuzz") })
	t.Run("conformance", func(t *testing.T) {
		program := filepath.Join(build, "device")
		firmware.Make(t, build, program)
		drivertest.Run(t, drivertest.Subject{Driver: Driver(), Serial: func(t *testing.T, port *sim.Port, dir string) drivertest.Simulated {
			key := cabinetOptions().Key
			must.Do(t, keyfile.Write(filepath.Join(dir, "cabinet.key"), key[:]))
			return simulatedInC(firmware.Start(t, port, program, fmt.Sprintf("%x", key)))
		}})
	})
}

func simulatedInC(board *firmware.Board) drivertest.Simulated {
	digit := map[bool]int{true: 1}
	return drivertest.Simulated{
		Settings: cabinetSettings,
		Badges:   [2]decision.Badge{first, second},
		Tap: func(badge decision.Badge) error {
			bits := must.Get(reader.H10301.Bits(badge))
			board.Orderf("wiegand %d %x", bits.Count, bits.Data)
			return nil
		},
		TapZero:  func() { board.Orderf("wiegand 26 00000000") },
		Press:    func(key byte) { board.Orderf("keys %c", key) },
		SetInput: func(number int, active bool) { board.Orderf("input %d %d", number, digit[active]) },
		SetSlot: func(s device.Slot) {
			board.Orderf("slot %d %d %d %s", s.Number, digit[s.Open], digit[s.Present], s.Tag)
		},
		Unlocks: func() (unlocks []sim.Unlock) {
			for _, line := range board.Printed("unlock ") {
				var output, ms int
				must.Get(fmt.Sscan(line, &output, &ms))
				unlocks = append(unlocks, sim.Unlock{Output: output, For: time.Duration(ms) * time.Millisecond})
			}
			return unlocks
		},
	}
}
