package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Device is one entry of `gateway.devices`.
type Device struct {
	At     yamlfile.Position
	Name   string `yaml:"name"`
	Driver string `yaml:"driver"`
	// Password is the device's password on the embedded broker.
	Password Secret `yaml:"password"`
	// InvertedInputs lists the inputs that are wired the other way round.
	InvertedInputs []int `yaml:"inverted_inputs"`
	// Settings holds the keys that belong to the driver.
	Settings device.Settings `yaml:"-"`
}

// Extension implements [yamlfile.Extensible].
func (d *Device) Extension() (any, error) {
	if d.Driver == "" {
		return nil, yamlfile.KeyErrorf("driver", "is missing: it is one of %s", strings.Join(driver.Names(), ", "))
	}
	found, ok := driver.Named(d.Driver)
	if !ok {
		return nil, yamlfile.KeyErrorf("driver", "%w", names(driver.Names()).find("driver", d.Driver))
	}
	d.Settings = found.Settings()
	return d.Settings, nil
}

func (w *wiring) device(d *Device) error {
	if d.Settings == nil {
		return w.gateway.At.Errorf("devices", "has an empty entry")
	}
	if err := w.devices.add(d.At, d.Name); err != nil {
		return err
	}
	if err := d.Settings.Check(); err != nil {
		return d.At.Wrap(err)
	}
	if strings.Contains(d.Name, "/") {
		return d.At.Errorf("name", `must not contain "/", which sets off the number of an input or output`)
	}
	is := d.Settings.Describe()
	for _, input := range d.InvertedInputs {
		if input < 1 || input > is.Inputs {
			return d.At.Errorf("inverted_inputs", "the device has no input %d", input)
		}
	}
	mqtt := w.gateway.MQTT
	switch onEmbedded := is.Topics != nil && mqtt.Broker == ""; {
	case onEmbedded && d.Password == "" && !isLoopback(mqtt.Listen):
		return d.At.Errorf("password", "is missing: the embedded broker listens on %s, so each device needs one", mqtt.Listen)
	case !onEmbedded && d.Password != "":
		return d.At.Errorf("password", "applies only to an MQTT device on the embedded broker")
	}
	for _, earlier := range w.gateway.Devices[:len(w.devices)-1] {
		if err := checkSharing(is, earlier); err != nil {
			return d.At.Wrap(err)
		}
	}
	return nil
}

// checkSharing reports why a device cannot share a port, a broker or a part of this machine with another.
func checkSharing(is device.Description, with Device) error {
	other := with.Settings.Describe()
	if is.Topics != nil && other.Topics != nil &&
		slices.ContainsFunc(is.Topics.Publishes, func(t string) bool { return slices.Contains(other.Topics.Publishes, t) }) {
		return yamlfile.KeyErrorf("topic", "is also the topic of %q", with.Name)
	}
	for _, part := range is.Occupies {
		if slices.Contains(other.Occupies, part) {
			return fmt.Errorf("%s is also used by %q", part, with.Name)
		}
	}
	switch {
	case is.Serial == nil || other.Serial == nil || is.Serial.Port != other.Serial.Port:
		return nil
	case is.Address == nil || other.Address == nil:
		return yamlfile.KeyErrorf("port", "is also the port of %q, and one of the two cannot share a bus", with.Name)
	case is.Serial.Baud != other.Serial.Baud:
		return yamlfile.KeyErrorf("baud", "is %d, but %q uses the same port at %d", is.Serial.Baud, with.Name, other.Serial.Baud)
	case *is.Address == *other.Address:
		return yamlfile.KeyErrorf("address", "%d is also the address of %q on this port", *is.Address, with.Name)
	}
	return nil
}

// Warnings lists the ports and key files that are missing now. Each leaves one
// device offline, and the rest working.
func (c *Config) Warnings() []error {
	var warnings []error
	for _, d := range c.Gateway.Devices {
		is := d.Settings.Describe()
		var paths []string
		if is.Serial != nil && !strings.Contains(is.Serial.Port, "://") {
			paths = append(paths, c.path(is.Serial.Port))
		}
		if is.Node != "" {
			paths = append(paths, is.Node)
		}
		for _, file := range is.Files {
			paths = append(paths, c.path(file))
		}
		for _, path := range paths {
			if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
				warnings = append(warnings, d.At.Wrap(fmt.Errorf("device %q stays offline while %s does not exist", d.Name, path)))
			}
		}
	}
	return warnings
}
