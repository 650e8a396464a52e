// Package gpio drives relays, inputs and one Wiegand reader on this machine's own lines.
//
// The driver ends each unlock by a timer that waits for nothing else in the gateway.
// For the case that the process dies, it leaves a note of each output, by which
// [Reset] puts them to rest.
package gpio

import (
	"cmp"
	"fmt"
	"regexp"
	"time"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/serialdev"
	"github.com/keyward-project/keyward/internal/device/gpioline"
	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/reader"
)

const (
	levelHigh, levelLow = "high", "low"
	pullUp, pullDown    = "up", "down"

	// maxLines is the most that the kernel takes in one request.
	maxLines    = 64
	highestLine = 1023
	// readEvery is the time between two readings of the lines.
	readEvery = 20 * time.Millisecond
)

// Driver is the driver of this machine's lines.
func Driver() device.Driver { return DriverOn(gpioline.Open, NotesDir()) }

// DriverOn is [Driver] on other lines. It leaves its notes in notesDir, unless that is empty.
func DriverOn(open gpioline.Opener, notesDir string) device.Driver {
	return device.Driver{Name: "gpio", Label: "Pins of the gateway, such as a Raspberry Pi's", Fields: fields(), Settings: func() device.Settings {
		return &Settings{Pull: pullUp, FrameGap: 40 * time.Millisecond, RepeatGap: time.Second, open: open, notes: notes(notesDir)}
	}}
}

// Settings are the keys of a set of lines. Output N is the Nth of Outputs, and so for Inputs.
type Settings struct {
	Chip    string `yaml:"chip"`
	Outputs []int  `yaml:"output_lines"`
	// UnlockLevel has no default, because the wrong one holds every lock open.
	UnlockLevel string `yaml:"unlock_level"`
	Inputs      []int  `yaml:"input_lines"`
	// Pull is where an input rests. It is active at the other level.
	Pull string `yaml:"pull"`

	// Wiegand is the lines D0 and D1.
	Wiegand   []int             `yaml:"wiegand_lines"`
	Format    reader.FormatList `yaml:"format"`
	Keypad    bool              `yaml:"keypad"`
	FrameGap  time.Duration     `yaml:"frame_gap"`
	RepeatGap time.Duration     `yaml:"repeat_gap"`

	open  gpioline.Opener
	notes notes
}

// Check implements [device.Settings].
func (s *Settings) Check() error {
	switch named, _ := regexp.MatchString(`^(/dev/gpiochip\d{1,4}|[^/\x00-\x1F]{0,31})$`, s.Chip); {
	case !named:
		return yamlfile.KeyErrorf("chip", "must be a chip's label, such as pinctrl-bcm2711, or a path such as /dev/gpiochip0")
	case len(s.Outputs)+len(s.Inputs)+len(s.Wiegand) == 0:
		return yamlfile.KeyErrorf("output_lines", "is missing: give output_lines, input_lines or wiegand_lines, such as [17, 27]")
	case s.UnlockLevel != levelHigh && s.UnlockLevel != levelLow && (len(s.Outputs) > 0 || s.UnlockLevel != ""):
		return yamlfile.KeyErrorf("unlock_level", "must be %s or %s: the level of a line that switches its relay on", levelHigh, levelLow)
	case s.Pull != pullUp && s.Pull != pullDown:
		return yamlfile.KeyErrorf("pull", "must be %s or %s, not %q", pullUp, pullDown, s.Pull)
	}
	used := map[int]bool{}
	return cmp.Or(
		checkLines("output_lines", s.Outputs, used),
		checkLines("input_lines", s.Inputs, used),
		checkLines("wiegand_lines", s.Wiegand, used),
		s.checkWiegand(),
		serialdev.Between("frame_gap", s.FrameGap, 5*time.Millisecond, time.Second),
		serialdev.Between("repeat_gap", s.RepeatGap, 100*time.Millisecond, time.Minute),
	)
}

func checkLines(key string, lines []int, used map[int]bool) error {
	if len(lines) > maxLines {
		return yamlfile.KeyErrorf(key, "has %d lines, and one device takes %d", len(lines), maxLines)
	}
	for _, n := range lines {
		if err := serialdev.Between(key, n, 0, highestLine); err != nil {
			return err
		}
		if used[n] {
			return yamlfile.KeyErrorf(key, "line %d is named twice", n)
		}
		used[n] = true
	}
	return nil
}

func (s *Settings) checkWiegand() error {
	switch wanted := s.Format != nil || s.Keypad; {
	case len(s.Wiegand) == 0 && !wanted:
		return nil
	case len(s.Wiegand) != 2:
		return yamlfile.KeyErrorf("wiegand_lines", "must be the two lines of a reader or keypad, D0 and then D1, such as [23, 24]")
	case !wanted:
		return yamlfile.KeyErrorf("format", "is missing: name the format of the cards, or set keypad: true for a keypad alone")
	case s.Format != nil:
		return device.CheckFormats(s.Format)
	}
	return nil
}

// Describe implements [device.Settings].
func (s *Settings) Describe() device.Description {
	d := device.Description{
		Badges: s.Format != nil, Keypad: s.Keypad, RepeatGap: s.RepeatGap,
		Outputs: len(s.Outputs), Inputs: len(s.Inputs), Timed: true, Poll: readEvery,
	}
	for _, lines := range [][]int{s.Outputs, s.Inputs, s.Wiegand} {
		for _, n := range lines {
			d.Occupies = append(d.Occupies, fmt.Sprintf("line %d of %s", n, cmp.Or(s.Chip, "the header")))
		}
	}
	return d
}

// Start implements [device.Settings].
func (s *Settings) Start(env device.Env) (device.Device, error) {
	b := &board{settings: s, report: env.Report, outputs: newOutputs(s.Outputs, s.UnlockLevel == levelHigh)}
	b.Keeper = device.Keep(env, b.serve)
	return b, nil
}
