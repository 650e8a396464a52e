package config

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

// The limits of [Hardware].
const (
	MaxHardwareBytes = 256 << 10
	maxDevices       = 500
)

// Hardware is the part of the `gateway` section that a server may set: the devices
// and what they are wired to. It is as it was written, without the defaults that a
// check fills in, so that it can be changed and written again.
type Hardware struct {
	At yamlfile.Position
	// PINLockout and FloodLimit are zero to leave them as the gateway's file has them.
	PINLockout time.Duration `yaml:"pin_lockout"`
	FloodLimit int           `yaml:"flood_limit"`

	Devices    []Device    `yaml:"devices"`
	Doors      []Door      `yaml:"doors"`
	Cabinets   []Cabinet   `yaml:"cabinets"`
	Areas      []Area      `yaml:"areas"`
	Interlocks []Interlock `yaml:"interlocks"`
	Fire       []Fire      `yaml:"fire"`
	Lockdowns  []Lockdown  `yaml:"lockdown"`
}

// HardwareError is a fault in one entry of [Hardware].
type HardwareError struct {
	// Entry is as in [HardwareEntry.Label]. It is empty for a fault of the whole.
	Entry string
	Err   error
}

func (e *HardwareError) Error() string {
	if e.Entry == "" {
		return e.Err.Error()
	}
	return e.Entry + ": " + e.Err.Error()
}

func (e *HardwareError) Unwrap() error { return e.Err }

// ParseHardware reads and checks a file of hardware, which errors call name. Its
// keys may stand at the top, or under `gateway`.
func ParseHardware(name string, text []byte) (*Hardware, error) {
	checked, err := ReadHardware(name, text)
	if err != nil {
		return nil, err
	}
	if checked.IsEmpty() && !checked.At.Has("devices") {
		return nil, fmt.Errorf("%s has no hardware (to take all of it away, write `devices: []`)", name)
	}
	if err := checked.check(); err != nil {
		return nil, err
	}
	return ReadHardware(name, text)
}

// hardwareSection has the keys that stay on the gateway too, to say so.
type hardwareSection struct {
	Hardware
	Name       string `yaml:"name"`
	Listen     string `yaml:"listen"`
	Join       Secret `yaml:"join"`
	TrustClock bool   `yaml:"trust_clock"`
	MQTT       MQTT   `yaml:"mqtt"`
}

// ReadHardware is [ParseHardware] without the check, for what has passed one.
func ReadHardware(name string, text []byte) (*Hardware, error) {
	var file struct {
		hardwareSection
		Gateway *hardwareSection `yaml:"gateway"`
	}
	if err := yamlfile.Read(bytes.NewReader(text), name, MaxHardwareBytes, &file); err != nil {
		return nil, err
	}
	h := &file.Hardware
	if file.Gateway != nil {
		if !h.IsEmpty() {
			return nil, h.At.Errorf("gateway", "must hold all of the hardware, or be left out")
		}
		h = &file.Gateway.Hardware
	}
	for _, key := range []string{"name", "listen", "join", "mqtt", "trust_clock"} {
		if h.At.Has(key) {
			return nil, h.At.Errorf(key, "stays in the gateway's own file: leave it out here")
		}
	}
	for _, d := range h.Devices {
		if d.Settings == nil {
			return nil, h.At.Errorf("devices", "has an empty entry")
		}
	}
	return h, nil
}

// IsEmpty reports whether h sets nothing.
func (h *Hardware) IsEmpty() bool {
	lists := len(h.Devices) + len(h.Doors) + len(h.Cabinets) + len(h.Areas) + len(h.Interlocks) + len(h.Fire) + len(h.Lockdowns)
	return lists == 0 && h.PINLockout == 0 && h.FloodLimit == 0
}

// Clone returns a copy that shares nothing with h.
func (h *Hardware) Clone() (*Hardware, error) {
	clone, err := ReadHardware("hardware", []byte(h.YAML()))
	return clone, h.placeFault(err)
}

// Check reports, as a [*HardwareError], the first fault that can be found away from
// the gateway. It leaves h as it is.
func (h *Hardware) Check() error {
	clone, err := h.Clone()
	if err != nil {
		return err
	}
	return h.placeFault(clone.check())
}

// placeFault has a fault at a line of [Hardware.YAML] name the entry instead.
func (h *Hardware) placeFault(err error) error {
	at, ok := errors.AsType[*yamlfile.Error](err)
	if !ok {
		return err
	}
	_, labels := h.write()
	return &HardwareError{Entry: labels[at.Line], Err: at.Err}
}

// check fills in the defaults. It assumes the broker that asks least of devices.
func (h *Hardware) check() error {
	if len(h.Devices) > maxDevices {
		return h.At.Errorf("devices", "has %d entries, and the server can set %d", len(h.Devices), maxDevices)
	}
	g := defaults().Gateway
	h.putInto(&g)
	if err := g.check(); err != nil {
		return err
	}
	return checkEach(h.Devices, checkPaths)
}

// putInto replaces the hardware of a `gateway` section.
func (h *Hardware) putInto(g *Gateway) {
	g.At = h.At
	g.Devices, g.Doors, g.Cabinets = h.Devices, h.Doors, h.Cabinets
	g.Areas, g.Interlocks, g.Fire, g.Lockdowns = h.Areas, h.Interlocks, h.Fire, h.Lockdowns
	if h.PINLockout != 0 {
		g.PINLockout = h.PINLockout
	}
	if h.FloodLimit != 0 {
		g.FloodLimit = h.FloodLimit
	}
}

// Hardware returns the hardware of the section, with which it shares its lists.
func (g *Gateway) Hardware() *Hardware {
	return &Hardware{
		At: g.At, PINLockout: g.PINLockout, FloodLimit: g.FloodLimit,
		Devices: g.Devices, Doors: g.Doors, Cabinets: g.Cabinets,
		Areas: g.Areas, Interlocks: g.Interlocks, Fire: g.Fire, Lockdowns: g.Lockdowns,
	}
}

// SlotCount returns how many slots the named cabinet has, which is zero if there is none.
func (h *Hardware) SlotCount(cabinet string) (count int) {
	g := Gateway{Devices: h.Devices}
	for _, c := range h.Cabinets {
		if c.Name != cabinet {
			continue
		}
		count = len(c.Slots)
		for _, board := range c.Boards {
			if d := g.Device(board); d != nil {
				count += d.Settings.Describe().Slots
			}
		}
	}
	return count
}

// FileHardware returns the hardware that the file has, as a server may keep it: each
// secret is replaced by the name of a file in [Config.SecretsDir], and each port has its full path.
func (c *Config) FileHardware() (*Hardware, error) {
	var written Config
	if err := yamlfile.Read(bytes.NewReader(c.text), c.At.File, maxBytes, &written); err != nil {
		return nil, fmt.Errorf("copy the hardware of the configuration: %w", err)
	}
	h := written.Gateway.Hardware()
	for i := range h.Devices {
		h.Devices[i].dropSecrets()
		for _, s := range h.Devices[i].pathSettings(isPort) {
			if port := s.value.String(); !isAdapter(port) {
				s.value.SetString(filepath.Clean(c.path(port)))
			}
		}
	}
	return h, nil
}
