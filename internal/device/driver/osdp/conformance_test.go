package osdp

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/osdpsim"
	"github.com/keyward-project/keyward/reader"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	for name, security := range map[string]string{"secure": "key_file: lab.key", "plain": "secure_channel: false"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			drivertest.Run(t, drivertest.Subject{
				Driver: Driver(),
				Serial: func(t *testing.T, port *sim.Port, dir string) drivertest.Simulated {
					o := osdpsim.Options{Address: 1, Format: reader.H10301, Inputs: maxPoints, Outputs: maxPoints}
					if name == "secure" {
						o.Key = newKeyFile(t, dir, "lab.key")
					}
					r := osdpsim.New(port, o)
					return drivertest.Simulated{
						Settings: "address: 1, format: h10301, " + security,
						Badges:   [2]decision.Badge{ann, bob},
						Tap:      r.Tap,
						TapZero:  func() { r.Report(wire.Card{Bits: 26, Data: make([]byte, 4)}.Message()) },
						Press:    func(key byte) { r.Type(string(key)) },
						Unlocks:  r.Unlocks,
						SetInput: r.SetInput,
					}
				},
			})
		})
	}
}
