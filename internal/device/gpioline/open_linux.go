package gpioline

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/warthog618/go-gpiocdev"
	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"
)

const (
	consumer = "keyward"
	// queuedEdges is the most that the kernel allows. Its default is less than one card of 34 bits.
	queuedEdges = 1024
	noQueue     = -1
)

// kernelLines are lines of a real chip.
type kernelLines struct {
	chip    *gpiocdev.Chip
	outputs map[int]*gpiocdev.Line
	// inputs is nil if none was requested.
	inputs *gpiocdev.Lines
	// pulses is the descriptor of the queue of edges, or noQueue.
	pulses int
}

// Open is the [Opener] of this machine's lines.
func Open(r Request) (Lines, error) {
	chip, err := findChip(r.Chip)
	if err != nil {
		return nil, err
	}
	l := &kernelLines{chip: chip, outputs: map[int]*gpiocdev.Line{}, pulses: noQueue}
	if err := l.request(r); err != nil {
		l.Close()
		return nil, fmt.Errorf("%s (%s): %w", chip.Name, chip.Label, err)
	}
	return l, nil
}

// findChip goes by label, since a chip's number can change with the kernel.
func findChip(name string) (*gpiocdev.Chip, error) {
	labels := []string{name}
	if name == "" {
		labels = []string{"pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835"}
	}
	var others []string
	var denied error
	for _, node := range gpiocdev.Chips() {
		chip, err := gpiocdev.NewChip(node, gpiocdev.WithConsumer(consumer))
		if errors.Is(err, fs.ErrPermission) {
			denied = err
		}
		if err != nil {
			continue
		}
		if slices.Contains(labels, chip.Label) || name == "/dev/"+node {
			return chip, nil
		}
		others = append(others, chip.Label)
		_ = chip.Close() // It was only read.
	}
	what := cmp.Or(name, "of a Raspberry Pi's header")
	switch {
	case denied != nil:
		return nil, fmt.Errorf("find the GPIO chip %s: %w (install the package's udev rules, or give this user the device)", what, denied)
	case len(others) == 0:
		return nil, errors.New("this machine has no GPIO chip")
	}
	return nil, fmt.Errorf("there is no GPIO chip %s (set chip to one of %s)", what, strings.Join(others, ", "))
}

// request takes the outputs first, so that they are at rest whatever else fails.
func (l *kernelLines) request(r Request) (err error) {
	for _, n := range r.Outputs {
		line, err := l.chip.RequestLine(n, gpiocdev.AsOutput(level(r.StartHigh)))
		if err != nil {
			return l.explain([]int{n}, err)
		}
		l.outputs[n] = line
	}
	if len(r.Inputs) > 0 {
		pull := gpiocdev.WithPullDown
		if r.PullUp {
			pull = gpiocdev.WithPullUp
		}
		if l.inputs, err = l.chip.RequestLines(r.Inputs, gpiocdev.AsInput, pull); err != nil {
			return l.explain(r.Inputs, err)
		}
	}
	if len(r.Pulses) > 0 {
		if l.pulses, err = requestPulses("/dev/"+l.chip.Name, r.Pulses); err != nil {
			return l.explain(r.Pulses, err)
		}
	}
	return nil
}

// explain says why lines could not be requested.
func (l *kernelLines) explain(lines []int, err error) error {
	for _, n := range lines {
		if n >= l.chip.Lines() {
			return fmt.Errorf("there is no line %d: the last is %d", n, l.chip.Lines()-1)
		}
		if info, _ := l.chip.LineInfo(n); info.Used {
			return fmt.Errorf("line %d is in use by %q (stop that, or use another line)", n, info.Consumer)
		}
	}
	return fmt.Errorf("request lines %v: %w", lines, err)
}

// requestPulses returns the kernel's queue of edges. gpiocdev would read that on a
// goroutine of its own, and then a late goroutine could not be told from a silent line.
func requestPulses(path string, lines []int) (fd int, err error) {
	chip, err := os.Open(path)
	if err != nil {
		return noQueue, err
	}
	defer chip.Close()
	r := uapi.LineRequest{Lines: uint32(len(lines)), EventBufferSize: queuedEdges}
	r.Config.Flags = uapi.LineFlagInput | uapi.LineFlagEdgeFalling | uapi.LineFlagBiasPullUp
	copy(r.Consumer[:], consumer)
	for i, n := range lines {
		r.Offsets[i] = uint32(n)
	}
	if err := uapi.GetLine(chip.Fd(), &r); err != nil {
		return noQueue, err
	}
	if err := unix.SetNonblock(int(r.Fd), true); err != nil {
		return noQueue, errors.Join(err, unix.Close(int(r.Fd)))
	}
	return int(r.Fd), nil
}

func level(high bool) int {
	if high {
		return 1
	}
	return 0
}

func (l *kernelLines) Set(line int, high bool) error { return l.outputs[line].SetValue(level(high)) }

func (l *kernelLines) Read() (r Reading, err error) {
	if r.High, err = l.levels(); err == nil && l.pulses != noQueue {
		r.Edges, r.Now, err = l.edges()
	}
	if err != nil {
		return r, fmt.Errorf("read %s (%s): %w", l.chip.Name, l.chip.Label, err)
	}
	return r, nil
}

func (l *kernelLines) levels() ([]bool, error) {
	if l.inputs == nil {
		_, err := l.chip.LineInfo(0) // This fails if the chip is gone.
		return nil, err
	}
	values := make([]int, len(l.inputs.Offsets()))
	if err := l.inputs.Values(values); err != nil {
		return nil, err
	}
	high := make([]bool, len(values))
	for i, v := range values {
		high[i] = v == 1
	}
	return high, nil
}

// edges reads the clock first, so that no edge before that time can still be queued.
func (l *kernelLines) edges() (edges []Edge, now time.Duration, err error) {
	var clock unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &clock); err != nil {
		return nil, 0, err
	}
	// A line that oscillates must not keep this from returning.
	for range queuedEdges {
		e, err := uapi.ReadLineEvent(uintptr(l.pulses))
		if errors.Is(err, unix.EAGAIN) {
			break
		}
		if err != nil {
			return nil, 0, err
		}
		edges = append(edges, Edge{Line: int(e.Offset), At: time.Duration(e.Timestamp), Sequence: e.Seqno})
	}
	return edges, time.Duration(clock.Nano()), nil
}

// Close ignores errors, since the kernel frees a descriptor whatever close returns.
func (l *kernelLines) Close() {
	for _, line := range l.outputs {
		_ = line.Close()
	}
	if l.inputs != nil {
		_ = l.inputs.Close()
	}
	if l.pulses != noQueue {
		_ = unix.Close(l.pulses)
	}
	_ = l.chip.Close()
}
