package hardware

import (
	"context"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/driver/gpio"
	"github.com/keyward-project/keyward/internal/device/sim/gpiosim"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestPinsRunWithoutALinkAndASlotsInputIsNeverSampled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		chip := gpiosim.New()
		settings, err := drivertest.Configure(gpio.DriverOn(chip.Open, ""), "input_lines: [5, 6], output_lines: [17], unlock_level: high")
		must.Do(t, err)
		c := &config.Config{Gateway: config.Gateway{
			FloodLimit: 1,
			Devices:    []config.Device{{Name: "pi", Settings: settings}},
			Cabinets:   []config.Cabinet{{Slots: []config.Slot{{Present: config.Point{Device: "pi", Number: 1}}}}},
		}}
		passed := map[int]int{}
		set := New(Options{Config: c, Log: slog.New(slog.DiscardHandler), Deliver: func(_ string, r device.Report) {
			if input, ok := r.(device.Input); ok {
				passed[input.Number]++
			}
		}})
		ctx, stop := context.WithCancel(t.Context())
		go set.Run(ctx)
		const changes = 2 * burstSeconds
		for i := range changes {
			chip.Drive(5, i%2 == 0)
			chip.Drive(6, i%2 == 0)
			time.Sleep(70 * time.Millisecond)
		}
		must.Do(t, set.Device("pi").(device.Unlocker).Unlock(ctx, 1, time.Hour))
		stop()
		synctest.Wait()
		if passed[1] != changes || passed[2] >= changes || chip.High(17) {
			t.Errorf("of %d changes, %v got through, and after the end the relay is on=%t", changes, passed, chip.High(17))
		}
	})
}
