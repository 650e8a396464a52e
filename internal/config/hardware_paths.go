package config

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver"
)

// A server can name only device nodes, adapters, and files in [Config.SecretsDir].
// Both ends check how a path is written, and the gateway also where it leads.

const filePrefix = "file:"

// SecretsDir is the folder of the keys and passwords that hardware from the server names.
func (c *Config) SecretsDir() string { return filepath.Join(c.GatewayDir(), "secrets") }

// DeviceSecret is a key or a password that a device needs on its gateway.
type DeviceSecret struct {
	Device string `json:"device"`
	Driver string `json:"driver"`
	// Setting is the key that names it, such as "key_file" or "password".
	Setting string `json:"setting"`
	// File lies in [Config.SecretsDir].
	File string `json:"file"`
}

// Secrets lists those that the devices name.
func (h *Hardware) Secrets() (secrets []DeviceSecret) {
	for _, d := range h.Devices {
		for _, s := range d.pathSettings(isSecretFile) {
			secrets = append(secrets, DeviceSecret{d.Name, d.Driver, s.key, s.value.String()})
		}
		if file, ok := strings.CutPrefix(string(d.Password), filePrefix); ok {
			secrets = append(secrets, DeviceSecret{d.Name, d.Driver, "password", file})
		}
	}
	return secrets
}

func isSecretFile(f device.Field) bool { return f.SecretFile }
func isPort(f device.Field) bool       { return f.Port }

// pathSettings returns the driver's settings of one sort that are set.
func (d *Device) pathSettings(sort func(device.Field) bool) (found []keyValue) {
	described, ok := driver.Named(d.Driver)
	if !ok || d.Settings == nil {
		return nil
	}
	for s := range keysOf(reflect.ValueOf(d.Settings).Elem()) {
		chosen := slices.ContainsFunc(described.Fields, func(f device.Field) bool { return f.Key == s.key && sort(f) })
		if chosen && s.value.String() != "" {
			found = append(found, s)
		}
	}
	return found
}

// dropSecrets has the device name its secrets as a server may.
func (d *Device) dropSecrets() {
	own := url.PathEscape(d.Name)
	for _, s := range d.pathSettings(isSecretFile) {
		if !isSecretName(s.value.String()) {
			s.value.SetString(own + "." + strings.TrimSuffix(s.key, "_file"))
		}
	}
	if d.Password != "" {
		d.Password = Secret(filePrefix + own + ".password")
	}
}

// isSecretName reports whether a path stays below the folder at which it starts.
func isSecretName(path string) bool {
	return filepath.IsLocal(path) && path == filepath.Clean(path) && path != "." &&
		!strings.HasPrefix(path, "env:") && !strings.HasPrefix(path, filePrefix) && !strings.ContainsRune(path, 0)
}

func isAdapter(port string) bool { return strings.HasPrefix(port, "tcp://") }

func checkPortName(port string) error {
	if !isAdapter(port) && (!filepath.IsAbs(port) || port != filepath.Clean(port)) {
		return fmt.Errorf("%q is not the full path of a device, such as /dev/serial/by-id/usb-reader", port)
	}
	return nil
}

// CheckServerPort says why a server may not have this machine open a port.
func CheckServerPort(port string) error {
	if err := checkPortName(port); err != nil {
		return err
	}
	if !isAdapter(port) && !isDeviceNode(port) {
		return fmt.Errorf("%s is no serial port, input device or GPIO chip of this gateway", port)
	}
	return nil
}

// checkPaths checks how a device's paths are written.
func checkPaths(d *Device) error {
	for _, s := range d.pathSettings(isPort) {
		if err := checkPortName(s.value.String()); err != nil {
			return d.At.Errorf(s.key, "%w", err)
		}
	}
	for _, s := range d.pathSettings(isSecretFile) {
		if !isSecretName(s.value.String()) {
			return d.At.Errorf(s.key, "must be the name of a file in the gateway's secrets folder, such as lab.key")
		}
	}
	if file, ok := strings.CutPrefix(string(d.Password), filePrefix); d.Password != "" && (!ok || !isSecretName(file)) {
		return d.At.Errorf("password", "stays on the gateway: put it in a file in its secrets folder, and name that, as in file:lab.password")
	}
	return nil
}

// checkTargets checks where a device's paths lead on this machine.
func (c *Config) checkTargets(d *Device) error {
	for _, s := range d.pathSettings(isPort) {
		if err := CheckServerPort(s.value.String()); err != nil {
			return d.At.Errorf(s.key, "%w", err)
		}
	}
	for _, secret := range (&Hardware{Devices: []Device{*d}}).Secrets() {
		if hasLink(c.SecretsDir(), secret.File) {
			return d.At.Errorf(secret.Setting, "%s leads through a symbolic link: put the file itself in %s", secret.File, c.SecretsDir())
		}
	}
	return nil
}

// isDeviceNode reports whether a path leads to a node that drivers use. Merely opening
// some others does harm, such as /dev/watchdog. A path in /dev may be missing, since
// its adapter may be unplugged.
func isDeviceNode(path string) bool {
	target, err := filepath.EvalSymlinks(path)
	if errors.Is(err, fs.ErrNotExist) {
		dir := filepath.Dir(path)
		return dir == "/dev" || dir == "/dev/pts" || strings.HasPrefix(path, "/dev/serial/") || strings.HasPrefix(path, "/dev/input/")
	}
	if info, err := os.Stat(target); err != nil || info.Mode()&fs.ModeCharDevice == 0 {
		return false
	}
	patterns := []string{"/dev/tty[A-Za-z]*", "/dev/pts/[0-9]*", "/dev/rfcomm*", "/dev/cu.*", "/dev/tty.*", "/dev/input/event*", "/dev/gpiochip*"}
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		matches, _ := filepath.Match(pattern, target) // the patterns are well formed
		return matches
	})
}

// hasLink reports whether any part of a path below dir is a symbolic link.
func hasLink(dir, path string) bool {
	for ; path != "."; path = filepath.Dir(path) {
		if info, err := os.Lstat(filepath.Join(dir, path)); err == nil && info.Mode()&fs.ModeSymlink != 0 {
			return true
		}
	}
	return false
}

// placeSecrets makes the paths of a device's secrets absolute, and refuses a driver
// that would still read another file.
func (c *Config) placeSecrets(d *Device) error {
	dir := c.SecretsDir()
	for _, s := range d.pathSettings(isSecretFile) {
		s.value.SetString(filepath.Join(dir, s.value.String()))
	}
	if file, ok := strings.CutPrefix(string(d.Password), filePrefix); ok {
		d.Password = Secret(filePrefix + filepath.Join(dir, file))
	}
	ports := d.pathSettings(isPort)
	for _, file := range d.Settings.Describe().Files {
		isPort := slices.ContainsFunc(ports, func(s keyValue) bool { return s.value.String() == file })
		if !isPort && !strings.HasPrefix(file, dir+string(filepath.Separator)) {
			return d.At.Errorf("driver", "would read %s, which the server cannot name", file)
		}
	}
	return nil
}
