package drivertest

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/serialbus"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Rig stands in for the gateway: it starts devices and runs their links.
type Rig struct {
	// Dir is the folder at which relative paths in settings start.
	Dir string
	// MQTT is the link for MQTT devices. Set it before adding one.
	MQTT *mqttlink.Link
	// Remembered is given to each device that is added.
	Remembered string

	t       testing.TB
	ports   *serialbus.Ports
	devices []*Watched
}

// NewRig returns a rig without devices.
func NewRig(t testing.TB) *Rig {
	return &Rig{Dir: t.TempDir(), t: t, ports: serialbus.NewPorts()}
}

// NewPort returns a simulated USB adapter that lasts as long as the test.
func NewPort(t testing.TB) *sim.Port {
	t.Helper()
	port, err := sim.NewPort(filepath.Join(t.TempDir(), "tty"))
	must.Do(t, err)
	t.Cleanup(func() { must.Do(t, port.Close()) })
	return port
}

// NewAdapter is [NewPort] for a serial-to-Ethernet adapter.
func NewAdapter(t testing.TB) *sim.Port {
	t.Helper()
	port, err := sim.NewAdapter()
	must.Do(t, err)
	t.Cleanup(func() { must.Do(t, port.Close()) })
	return port
}

// Configure reads and checks a device's settings, given as YAML without braces:
// "port: /dev/ttyUSB0, address: 1".
func Configure(d device.Driver, settings string) (device.Settings, error) {
	file := settingsFile{settings: d.Settings()}
	if err := yamlfile.Read(strings.NewReader("{"+settings+"}"), d.Name, 1<<16, &file); err != nil {
		return nil, err
	}
	return file.settings, file.settings.Check()
}

type settingsFile struct{ settings device.Settings }

func (f *settingsFile) Extension() (any, error) { return f.settings, nil }

// Add starts a device with settings as for [Configure].
func (r *Rig) Add(d device.Driver, settings string) *Watched {
	r.t.Helper()
	s, err := Configure(d, settings)
	must.Do(r.t, err)
	w := &Watched{Description: s.Describe(), t: r.t}
	w.Device, err = s.Start(device.Env{
		Name:       d.Name,
		Log:        slog.New(slog.NewTextHandler(r.t.Output(), nil)),
		Report:     device.NewReporter(w.Description, w.record),
		Dir:        r.Dir,
		Serial:     r.ports,
		MQTT:       r.MQTT,
		Remembered: r.Remembered,
	})
	must.Do(r.t, err)
	r.devices = append(r.devices, w)
	return w
}

// AddOn is [Rig.Add] for a device on a simulated port.
func (r *Rig) AddOn(port *sim.Port, d device.Driver, settings string) *Watched {
	r.t.Helper()
	return r.Add(d, strings.TrimSuffix(fmt.Sprintf("port: %q, %s", port.Name(), settings), ", "))
}

// Run runs the links until stop is called or the test ends. It then closes the
// links and the devices, in the gateway's order.
func (r *Rig) Run() (stop func()) {
	ctx, cancel := context.WithCancel(r.t.Context())
	var links sync.WaitGroup
	links.Go(func() { r.ports.Run(ctx) })
	if r.MQTT != nil {
		links.Go(func() { r.MQTT.Run(ctx) })
	}
	stop = sync.OnceFunc(func() {
		cancel()
		links.Wait()
		for _, w := range r.devices {
			if err := w.Device.Close(); err != nil {
				r.t.Errorf("close the device: %v", err)
			}
		}
	})
	r.t.Cleanup(stop)
	return stop
}
