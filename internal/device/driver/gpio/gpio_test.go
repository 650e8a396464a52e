package gpio_test

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/driver/gpio"
	"github.com/keyward-project/keyward/internal/device/sim/gpiosim"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
)

const (
	relay    = 17
	oneRelay = "output_lines: [17], unlock_level: high"
	aReader  = "wiegand_lines: [23, 24], format: [h10301, h10306], keypad: true"

	card, longCard decision.Badge = "h10301:123:45678", "h10306:4660:22136"
)

func bitsOf(t *testing.T, badge decision.Badge) reader.Bits {
	t.Helper()
	format, _, _ := strings.Cut(string(badge), ":")
	bits, err := reader.Format(format).Bits(badge)
	must.Do(t, err)
	return bits
}

func TestConformance(t *testing.T) {
	t.Parallel()
	drivertest.Run(t, drivertest.Subject{Local: func(t *testing.T) (device.Driver, drivertest.Simulated) {
		chip := gpiosim.New()
		return gpio.DriverOn(chip.Open, t.TempDir()), drivertest.Simulated{
			Settings: "output_lines: [17, 4, 27], unlock_level: low, input_lines: [5, 6, 7], repeat_gap: 1m, " + aReader,
			Badges:   [2]decision.Badge{card, longCard},
			Tap:      func(badge decision.Badge) error { chip.Send(bitsOf(t, badge)); return nil },
			TapZero:  func() { chip.Send(reader.Bits{Count: 26, Data: []byte{0, 0, 0, 0x40}}) },
			Press: func(key byte) {
				chip.Send(reader.Bits{Count: 4, Data: []byte{byte(strings.IndexByte("0123456789*#", key)) << 4}})
			},
			Noise:      func() { chip.Send(reader.Bits{Count: 1, Data: []byte{0}}) },
			Unlocks:    chip.Unlocks,
			SetInput:   func(number int, active bool) { chip.Drive(4+number, !active) },
			SetPlugged: chip.SetPlugged,
		}
	}})
}

// bench is a started device on a simulated chip, under synctest.
type bench struct {
	*drivertest.Watched
	*gpiosim.Chip
	t     *testing.T
	notes string
	stop  func()
}

func onChip(t *testing.T, settings string, test func(*bench)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		b, rig := &bench{Chip: gpiosim.New(), t: t, notes: t.TempDir()}, drivertest.NewRig(t)
		b.Watched = rig.Add(gpio.DriverOn(b.Open, b.notes), settings)
		b.stop = rig.Run()
		pass(time.Second)
		test(b)
	})
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (b *bench) expectHigh(when string, want bool) {
	b.t.Helper()
	if b.High(relay) != want {
		b.t.Errorf("%s, the relay's line is high=%t", when, !want)
	}
}

func TestAnUnlockEnds(t *testing.T) {
	for level, on := range map[string]bool{"high": true, "low": false} {
		onChip(t, "output_lines: [17], unlock_level: "+level, func(b *bench) {
			b.expectHigh("at the start", !on)
			for range 2 {
				must.Do(b.t, b.Unlock(1, 3*time.Second))
				pass(2 * time.Second)
				b.expectHigh("during an unlock, which a second one restarts", on)
			}
			pass(time.Second)
			b.expectHigh("after its time", !on)

			must.Do(b.t, b.Unlock(1, time.Minute))
			must.Do(b.t, b.Device.(device.Relocker).Relock(b.t.Context(), 1))
			b.expectHigh("after a relock", !on)

			must.Do(b.t, b.Unlock(1, time.Minute))
			b.stop()
			b.expectHigh("after the gateway has stopped", !on)
			if count, err := gpio.Reset(b.Open, b.notes); count != 0 || err != nil {
				b.t.Errorf("after a clean stop, %d outputs were reset: %v", count, err)
			}
		})
	}
}

func TestARelayThatFailsToSwitchOffIsTriedAgain(t *testing.T) {
	onChip(t, oneRelay, func(b *bench) {
		must.Do(b.t, b.Unlock(1, time.Second))
		b.FailNextSet()
		pass(time.Second)
		b.expectHigh("after the failure", false)
		if cause := b.AwaitOffline(); !strings.Contains(cause, "switch line 17") {
			b.t.Errorf("the cause is %q", cause)
		}
	})
}

func TestAStuckGatewayKeepsNoLockPowered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		chip := gpiosim.New()
		settings, err := drivertest.Configure(gpio.DriverOn(chip.Open, ""), oneRelay)
		must.Do(t, err)
		stuck, release := context.WithCancel(t.Context())
		report := device.NewReporter(settings.Describe(), func(device.Report) { <-stuck.Done() })
		d, err := settings.Start(device.Env{Report: report, Log: slog.New(slog.DiscardHandler)})
		must.Do(t, err)
		defer d.Close()
		defer release()
		synctest.Wait()
		must.Do(t, d.(device.Unlocker).Unlock(t.Context(), 1, time.Second))
		if pass(time.Second); chip.High(relay) {
			t.Error("the relay is still on")
		}
	})
}

func TestResetSwitchesOffWhatADeadProcessLeftOn(t *testing.T) {
	onChip(t, "output_lines: [4, 17], unlock_level: low", func(b *bench) {
		must.Do(b.t, b.Unlock(2, time.Minute))
		b.SetPlugged(false) // The driver loses the lines as they are, as if it were killed.
		b.stop()
		b.SetPlugged(true)
		b.expectHigh("before the reset", false)

		must.Do(b.t, os.WriteFile(filepath.Join(b.notes, "gpio--1"), []byte("{"), 0o600))
		count, err := gpio.Reset(b.Open, b.notes)
		if count != 2 || err == nil || !strings.Contains(err.Error(), "gpio--1 may still be on") {
			b.t.Errorf("beside a damaged note, %d outputs were reset: %v", count, err)
		}
		b.expectHigh("after the reset", true)
	})
}

func TestAnOutputThatCannotBeNotedIsNotUsed(t *testing.T) {
	rig := drivertest.NewRig(t)
	pins := rig.Add(gpio.DriverOn(gpiosim.New().Open, filepath.Join(rig.Dir, "missing")), oneRelay)
	rig.Run()
	if cause := pins.AwaitOffline(); !strings.Contains(cause, "note line 17") || pins.Unlock(1, time.Second) == nil {
		t.Errorf("it unlocked, or the cause is %q", cause)
	}
}

func TestAnInputIsActiveAgainstItsPullAndIgnoresASpike(t *testing.T) {
	for pull, closed := range map[string]bool{"up": false, "down": true} {
		onChip(t, "input_lines: [5], pull: "+pull, func(b *bench) {
			for _, lasts := range []time.Duration{20 * time.Millisecond, time.Second} {
				b.Drive(5, closed)
				pass(lasts)
				b.Drive(5, !closed)
				pass(time.Second)
			}
			want := []device.Input{{Number: 1}, {Number: 1, Active: true}, {Number: 1}}
			if got := drivertest.Reports[device.Input](b.Watched); !slices.Equal(got, want) {
				b.t.Errorf("pulled %s, the input went %v", pull, got)
			}
		})
	}
}

func TestDamagedFramesAreNeverBadgesOrKeys(t *testing.T) {
	long := bitsOf(t, longCard)
	for name, c := range map[string]struct {
		frame reader.Bits
		lost  []int
		want  device.Fault
	}{
		"34 bits lose their first 8":    {long, []int{0, 1, 2, 3, 4, 5, 6, 7}, device.FaultNoise},
		"34 bits lose 8 in the middle":  {long, []int{10, 11, 12, 13, 14, 15, 16, 17}, device.FaultNoise},
		"a line oscillates":             {reader.Bits{Count: 400, Data: make([]byte, 50)}, nil, device.FaultNoise},
		"a wrong parity":                {reader.Bits{Count: 26, Data: []byte{0x3D, 0xD9, 0x37, 0x40}}, nil, device.FaultParity},
		"a key without its complement":  {reader.Bits{Count: 8, Data: []byte{0x11}}, nil, device.FaultParity},
		"a length that no format takes": {reader.Bits{Count: 30, Data: long.Data}, nil, device.FaultFormat},
	} {
		onChip(t, aReader, func(b *bench) {
			b.Send(c.frame, c.lost...)
			b.Send(reader.Bits{Count: 8, Data: []byte{0xE1}})
			b.Send(reader.Bits{Count: 26, Data: []byte{0xBD, 0xD9, 0x37, 0x40}})
			pass(2 * time.Second)
			faults, keys := drivertest.Reports[device.Fault](b.Watched), drivertest.Reports[device.Keypress](b.Watched)
			if !slices.Equal(faults, []device.Fault{c.want}) || !slices.Equal(keys, []device.Keypress{{Key: '1'}}) {
				b.t.Errorf("%s: the faults are %s, and the keys %c", name, faults, keys)
			}
			b.ExpectReads(card)
		})
	}
}

func TestACardShownToAFrozenGatewayIsStale(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		chip := gpiosim.New()
		settings, err := drivertest.Configure(gpio.DriverOn(chip.Open, ""), aReader)
		must.Do(t, err)
		reports := make(chan device.Report)
		report := device.NewReporter(settings.Describe(), func(r device.Report) { reports <- r })
		d, err := settings.Start(device.Env{Report: report, Log: slog.New(slog.DiscardHandler)})
		must.Do(t, err)
		defer d.Close()
		synctest.Wait()
		chip.Send(bitsOf(t, card))
		pass(4 * time.Second)
		<-reports // online
		if got := <-reports; got != device.FaultStale {
			t.Errorf("got %v", got)
		}
	})
}

func TestBadSettingsAreNamed(t *testing.T) {
	drivertest.ExpectRefused(t, gpio.Driver(), map[string]string{
		"":                                                  "is missing",
		"output_lines: [17]":                                "unlock_level",
		"input_lines: [-1]":                                 "input_lines",
		"input_lines: [5], pull: none":                      "pull",
		"input_lines: [5], chip: /etc/shadow":               "chip",
		"input_lines: [5], chip: ../dev/mem":                "chip",
		"input_lines: [17], " + oneRelay:                    "line 17 is named twice",
		"input_lines: [5], keypad: true":                    "D0 and then D1",
		"wiegand_lines: [23], format: h10301":               "D0 and then D1",
		"wiegand_lines: [23, 24]":                           "format",
		"frame_gap: 0s, " + aReader:                         "frame_gap",
		"input_lines: [" + strings.Repeat("1, ", 64) + "1]": "takes 64",
	})
}
