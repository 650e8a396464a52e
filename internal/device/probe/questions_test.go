package probe

import (
	"testing"

	"github.com/keyward-project/keyward/firmware-protocol/modbus"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// A board hears the questions meant for every other kind too.
func TestNoPartOfAProbeIsACommandToAnyBoard(t *testing.T) {
	var stream []byte
	for _, f := range polledDevices() {
		for address := f.first; address <= f.last; address++ {
			q, err := f.ask(address)
			must.Do(t, err)
			stream = append(stream, q.frame...)
		}
	}
	for i := range len(stream) - 8 {
		b := stream[i : i+8]
		write, _, _ := modbus.ParseRequest(b)
		kerongCommand := b[0] == 0x02 && b[2] != 0x30 && b[3] == 0x03 && b[4] == b[0]+b[1]+b[2]+b[3]
		open8A := b[0] == 0x8A && b[3] == 0x11
		if kerongCommand || open8A || write.Function == modbus.WriteRelay {
			t.Errorf("the probe sends % X", b)
		}
	}
}
