package installer

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/gateway/hardware"
	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/reader"
)

const (
	maxFlagBytes = 1 << 16
	// faultGap keeps a noisy line from scrolling the reads away.
	faultGap = 5 * time.Second
)

// Watch says which devices to show.
type Watch struct {
	// Devices are names in the configuration. None means all.
	Devices []string
	// Driver, Port and Set describe one device that is not in it.
	Driver, Port string
	Set          map[string]string
	// Digits shows which digits are typed.
	Digits bool
}

// Run starts the devices, and prints a line for each report until ctx ends.
func (w Watch) Run(ctx context.Context, cfg *config.Config, out io.Writer, log *slog.Logger) error {
	chosen := *cfg
	var err error
	if chosen.Gateway.Devices, err = w.choose(cfg.Gateway); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	s := &screen{out: out, digits: w.Digits, stop: stop, shown: map[faultAt]time.Time{}}
	for _, d := range chosen.Gateway.Devices {
		s.width = max(s.width, len(d.Name))
	}
	show := func(name string, r device.Report) {
		if read, ok := r.(device.Read); ok && cfg.Gateway.IsScanner(name) {
			r = device.Scan{Digits: read.Line}
		}
		if scan, ok := r.(device.Scan); ok && scan.Fault != "" && !cfg.Gateway.IsScanner(name) {
			r = scan.Fault
		}
		s.show(name, r)
	}
	hardware.New(hardware.Options{Config: &chosen, Log: log, Deliver: show}).Run(ctx)
	return s.err
}

func (w Watch) choose(g config.Gateway) ([]config.Device, error) {
	switch byFlags := w.Driver != "" || w.Port != "" || len(w.Set) > 0; {
	case byFlags && len(w.Devices) > 0:
		return nil, errors.New("name configured devices, or describe one with --driver, but not both")
	case byFlags:
		d, err := w.described()
		return []config.Device{d}, err
	case len(g.Devices) == 0:
		return nil, errors.New("no device is configured (describe one with --driver and --port, or name a file with --config)")
	case len(w.Devices) == 0:
		return g.Devices, nil
	}
	var names []string
	for _, d := range g.Devices {
		names = append(names, d.Name)
	}
	for _, name := range w.Devices {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("no device %q is configured%s", name, yamlfile.Hint(name, names))
		}
	}
	return slices.DeleteFunc(slices.Clone(g.Devices), func(d config.Device) bool { return !slices.Contains(w.Devices, d.Name) }), nil
}

// described reads the flags as the configuration file would have held them, so
// that the same rules apply.
func (w Watch) described() (d config.Device, err error) {
	keys := map[string]string{"name": w.Driver, "driver": w.Driver}
	if w.Port != "" {
		keys["port"] = w.Port
	}
	maps.Copy(keys, w.Set)
	text, err := json.Marshal(keys)
	if err != nil {
		return d, err
	}
	if err := yamlfile.Read(bytes.NewReader(text), "flags", maxFlagBytes, &d); err != nil {
		// The flags have no lines to point at.
		if placed, ok := errors.AsType[*yamlfile.Error](err); ok {
			err = placed.Err
		}
		return d, err
	}
	return d, d.Settings.Check()
}

// screen prints reports. Once it cannot, it stops the watch.
type screen struct {
	out    io.Writer
	width  int
	digits bool
	stop   func()

	mu    sync.Mutex // guards the fields below, and keeps lines whole
	shown map[faultAt]time.Time
	err   error
}

type faultAt struct {
	device string
	fault  device.Fault
}

func (s *screen) show(name string, r device.Report) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	if fault, ok := r.(device.Fault); ok {
		if now.Sub(s.shown[faultAt{name, fault}]) < faultGap {
			return
		}
		s.shown[faultAt{name, fault}] = now
	}
	if text := s.describe(r); text != "" && s.err == nil {
		line := fmt.Sprintf("%s  %-*s  %s", now.Format(time.TimeOnly), s.width, name, text)
		if _, s.err = fmt.Fprintln(s.out, printable(line)); s.err != nil {
			s.stop()
		}
	}
}

func (s *screen) describe(r device.Report) string {
	switch r := r.(type) {
	case device.Read:
		return fmt.Sprintf("badge %s   printed as %s", r.Badge, strings.Join(reader.Printed(r.Badge), " or ")) +
			either(r.Raw != "", "   bits "+r.Raw, "")
	case device.Scan:
		return fmt.Sprintf("scanned a code of %d digits", len(r.Digits))
	case device.Keypress:
		return either(s.digits || r.Key == '*' || r.Key == '#', "typed "+string(r.Key), "typed a digit (--digits shows which)")
	case device.Input:
		return fmt.Sprintf("input %d %s", r.Number, either(r.Active, "active", "inactive"))
	case device.Slot:
		return fmt.Sprintf("slot %d %s", r.Number, either(r.Open, "open", "shut")) +
			either(r.Present, ", key present", "") + either(r.Tag != "", ", tag "+r.Tag, "")
	case device.Link:
		return either(r.Online, "online", "offline: "+r.Cause)
	case device.Tamper:
		return either(r.Active, "case opened", "case shut")
	case device.Alarm:
		return "alarm: " + r.Reason
	case device.Fault:
		return "fault: " + cmp.Or(advice(r), string(r))
	}
	return ""
}

func advice(f device.Fault) string {
	switch f {
	case device.FaultNoise:
		return "noise (check the driver, the speed and the cable)"
	case device.FaultCheck:
		return "a damaged frame (check the cable and its termination)"
	case device.FaultParity:
		return "a card with wrong parity (check the format, and whether D0 and D1 are swapped)"
	case device.FaultFormat:
		return "a card of another format (format: raw shows its bits)"
	case device.FaultZero:
		return "an id of all zeros (usually a noisy power supply)"
	case device.FaultStale:
		return "an old card or message, which would open nothing"
	case device.FaultFlood:
		return "more reports than can be handled (look for a loose wire, or another sender on its topic)"
	case device.FaultTimeout:
		return "no answer in time"
	default:
		return ""
	}
}

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
