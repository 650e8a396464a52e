package installer

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/gateway/hardware"
	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/sync/report"
)

const maxFlagBytes = 1 << 16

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
	s := &screen{out: out, stop: stop, describer: hardware.Describer{Digits: w.Digits}}
	for _, d := range chosen.Gateway.Devices {
		s.width = max(s.width, len(d.Name))
	}
	show := func(name string, r device.Report) { s.show(name, r, cfg.Gateway.IsScanner(name)) }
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
	out   io.Writer
	width int
	stop  func()

	mu        sync.Mutex // guards the fields below, and keeps lines whole
	describer hardware.Describer
	err       error
}

func (s *screen) show(name string, r device.Report, scanner bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if reading, shown := s.describer.Describe(time.Now(), name, r, scanner); shown && s.err == nil {
		if s.err = PrintReading(s.out, reading, s.width); s.err != nil {
			s.stop()
		}
	}
}

// PrintReading prints a line, in which the device's name is padded to width.
func PrintReading(out io.Writer, r report.Reading, width int) error {
	_, err := fmt.Fprintln(out, printable(fmt.Sprintf("%s  %-*s  %s", r.Time.Format(time.TimeOnly), width, r.Device, r.Message)))
	return err
}
