package config

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/google/renameio/v2"

	"github.com/keyward-project/keyward/sync/replicate"
)

// WithHardware returns the configuration with hardware from the server in place of the
// file's. It does no I/O. A fault in an entry is a [*HardwareError].
func (c *Config) WithHardware(text string) (*Config, error) {
	written, err := ReadHardware("hardware", []byte(text))
	if err != nil {
		return nil, err
	}
	h, err := written.Clone()
	if err != nil {
		return nil, err
	}
	next := new(*c)
	h.putInto(&next.Gateway)
	if err := cmp.Or(written.Check(), written.placeFault(next.Gateway.check())); err != nil {
		return nil, err
	}
	return next, written.placeFault(checkEach(next.Gateway.Devices, c.placeSecrets))
}

// CheckHardware is [Config.WithHardware] for its error, and also checks where the
// paths lead on this machine.
func (c *Config) CheckHardware(text string) error {
	if _, err := c.WithHardware(text); err != nil {
		return err
	}
	h, err := ReadHardware("hardware", []byte(text))
	if err != nil {
		return err
	}
	return h.placeFault(checkEach(h.Devices, c.checkTargets))
}

// WithDefaultBroker returns the configuration without its `gateway.mqtt`.
func (c *Config) WithDefaultBroker() *Config {
	next := new(*c)
	next.Gateway.MQTT = defaults().Gateway.MQTT
	return next
}

// HasDevices reports whether the file has devices, which then count in place of the server's.
func (c *Config) HasDevices() bool { return len(c.Gateway.Devices) > 0 }

// InForce returns the configuration that a gateway would start with: c itself if that
// has devices, and otherwise c with the hardware that it last took from the server.
func (c *Config) InForce() (*Config, error) {
	if c.HasDevices() {
		return c, nil
	}
	stored, err := c.StoredHardware()
	if err != nil || stored.Stamp == "" {
		return c, err
	}
	return c.WithHardware(stored.Text)
}

func (c *Config) storedHardwarePath() string { return filepath.Join(c.GatewayDir(), "hardware.json") }

// StoredHardware returns what was given to [Config.StoreHardware], or the zero value.
func (c *Config) StoredHardware() (h replicate.Hardware, err error) {
	data, err := os.ReadFile(c.storedHardwarePath())
	if errors.Is(err, fs.ErrNotExist) {
		return h, nil
	} else if err != nil {
		return h, err
	}
	if err := json.Unmarshal(data, &h); err != nil {
		return replicate.Hardware{}, fmt.Errorf("%s: %w", c.storedHardwarePath(), err)
	}
	return h, nil
}

// StoreHardware keeps hardware from the server for the gateway's next start.
func (c *Config) StoreHardware(h replicate.Hardware) error {
	data, err := json.MarshalIndent(h, "", "  ")
	if err == nil {
		err = os.MkdirAll(c.SecretsDir(), 0o700)
	}
	if err == nil {
		err = writePrivate(c.storedHardwarePath(), data)
	}
	if err != nil {
		return fmt.Errorf("%w (check that the gateway's disk is writable and has free space)", err)
	}
	return nil
}

// writePrivate leaves the old content or the new, and returns once that would outlast a power cut.
func writePrivate(path string, data []byte) error {
	if err := renameio.WriteFile(path, data, 0o600, renameio.WithTempDir(filepath.Dir(path))); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// IsInSecretsDir reports whether a secret is a file in [Config.SecretsDir].
func (c *Config) IsInSecretsDir(s Secret) bool {
	return strings.HasPrefix(string(s), filePrefix+c.SecretsDir()+string(filepath.Separator))
}

// CopySecrets puts the secrets of the file's devices in [Config.SecretsDir], as far as
// wanted has them under the names that [Config.FileHardware] gives them. So adopted
// hardware works as soon as the devices are taken out of the file.
func (c *Config) CopySecrets(wanted []DeviceSecret) error {
	copied, err := c.FileHardware()
	if err != nil {
		return err
	}
	var failed error
	for _, secret := range copied.Secrets() {
		if slices.Contains(wanted, secret) {
			failed = errors.Join(failed, c.copySecret(secret))
		}
	}
	return failed
}

func (c *Config) copySecret(secret DeviceSecret) error {
	d := c.Gateway.Device(secret.Device)
	source := d.Password
	for _, s := range d.pathSettings(isSecretFile) {
		if s.key == secret.Setting {
			source = Secret(filePrefix + s.value.String())
		}
	}
	value, err := c.Reveal(fmt.Sprintf("%s of device %q", secret.Setting, d.Name), source)
	if err != nil {
		return err
	}
	path, content := filepath.Join(c.SecretsDir(), secret.File), []byte(value+"\n")
	if there, err := os.ReadFile(path); err == nil && bytes.Equal(there, content) {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return writePrivate(path, content)
}
