package keyward

import (
	"testing"
	"time"

	protocol "github.com/keyward-project/keyward/firmware-protocol"
)

func TestABootloaderIsLeftInSilenceUntilItEnds(t *testing.T) {
	onWireWith(t, cabinetSettings+", bootloader: true", cabinetOptions(), func(t *testing.T, w *wire) {
		w.pass(silenceAfterOpening - protocol.Interval)
		expect(t, "packets after opening", []int{len(w.toDevice.recording())}, 0)
		w.pass(protocol.Interval)
		expect(t, "online", w.online(), true)

		// A reset in mid-session puts the bootloader in the way of three heartbeats.
		var seconds []int
		for second := 1; second <= 20; second++ {
			if len(w.toDevice.withhold(func() { w.pass(time.Second) })) > 0 {
				seconds = append(seconds, second)
			}
		}
		expect(t, "seconds with a packet", seconds, 1, 2, 3, 11, 19)
		w.pass(silenceAfterSending)
		expect(t, "online", w.online(), true, false, true)
	})
}
