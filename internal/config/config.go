// Package config reads keyward.yaml. A configuration that loads is consistent:
// every name in it refers to something that can do what is asked of it.
package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

const (
	// DefaultPath is the file that is read when none is named.
	DefaultPath = "keyward.yaml"
	maxBytes    = 1 << 20
)

// Config is one configuration file, with defaults for what it leaves out. Its
// paths are absolute, except in the settings of drivers.
type Config struct {
	At yamlfile.Position
	// Dir is the file's folder, at which relative paths start.
	Dir string `yaml:"-"`
	// given is the path that [Load] was given.
	given string
	// text is the file as it was read.
	text []byte
	// Fault is what is wrong with the file, if this is its last good copy.
	Fault error `yaml:"-"`

	Data           string         `yaml:"data"`
	Server         Server         `yaml:"server"`
	ClientSessions ClientSessions `yaml:"client_sessions"`
	Users          Users          `yaml:"users"`
	SingleSignOn   *SingleSignOn  `yaml:"single_sign_on"`
	Notifications  Notifications  `yaml:"notifications"`
	Directories    []Directory    `yaml:"directories"`
	Backups        *Backups       `yaml:"backups"`
	HomeAssistant  *HomeAssistant `yaml:"home_assistant"`
	Gateway        Gateway        `yaml:"gateway"`
}

// Load reads the file at path. An empty path means [DefaultPath] if that
// exists, and otherwise the defaults.
func Load(path string) (*Config, error) {
	c, path, err := defaultsFor(path)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(path); c.given != "" || !errors.Is(err, fs.ErrNotExist) {
		if err := c.read(path, path); err != nil {
			return nil, err
		}
	}
	return c.finish()
}

// defaultsFor returns the defaults for the path that [Load] was given, and the
// file that it stands for.
func defaultsFor(given string) (c *Config, path string, err error) {
	c, path = defaults(), cmp.Or(given, DefaultPath)
	c.given = given
	c.Dir, err = filepath.Abs(filepath.Dir(path))
	return c, path, err
}

// read decodes the file at path, which errors call name.
func (c *Config) read(path, name string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	if c.text, err = readText(f); err != nil {
		return err
	}
	return yamlfile.Read(bytes.NewReader(c.text), name, maxBytes, c)
}

// readText reads one byte past the limit, so that the decoder refuses a longer file.
func readText(f *os.File) ([]byte, error) { return io.ReadAll(io.LimitReader(f, maxBytes+1)) }

// finish makes the paths absolute, and checks what has been read.
func (c *Config) finish() (*Config, error) {
	c.resolvePaths()
	c.readSaved()
	if err := c.check(); err != nil {
		return nil, err
	}
	return c, nil
}

func defaults() *Config {
	return &Config{
		Data:           "data",
		Server:         Server{Listen: "127.0.0.1:8470", KeepVisitorsDays: DefaultKeepVisitorsDays},
		ClientSessions: ClientSessions{TimeoutSeconds: 3600, SecondSignIn: "replace"},
		Users:          Users{UsernameLengthLimit: 64, PasswordLengthLimit: 64},
		Gateway: Gateway{
			Name:       "main-building",
			Listen:     "127.0.0.1:8471",
			MQTT:       MQTT{Listen: "127.0.0.1:1883"},
			PINLockout: 5 * time.Minute,
			FloodLimit: 2,
		},
	}
}

// resolvePaths makes the paths absolute.
func (c *Config) resolvePaths() {
	mqtt := &c.Gateway.MQTT
	for _, path := range []*string{
		&c.Data, &c.Server.TLSCert, &c.Server.TLSKey,
		&mqtt.TLSCert, &mqtt.TLSKey, &mqtt.CAFile, &mqtt.CertFile, &mqtt.KeyFile,
	} {
		*path = c.path(*path)
	}
}

func (c *Config) path(written string) string {
	if written == "" || filepath.IsAbs(written) {
		return written
	}
	return filepath.Join(c.Dir, written)
}

func (c *Config) check() error {
	if c.Data == "" {
		return c.At.Errorf("data", "must name a folder")
	}
	for _, check := range []func() error{
		c.Server.check, c.ClientSessions.check, c.Users.check, c.checkSingleSignOn, c.checkNotifications, c.checkDirectories,
		c.checkBackups, c.checkHomeAssistant, c.Gateway.check,
	} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

// ServerDir is the server's own folder.
func (c *Config) ServerDir() string { return filepath.Join(c.Data, "server") }

// GatewayDir is the gateway's own folder.
func (c *Config) GatewayDir() string { return filepath.Join(c.Data, "gateway") }

// Summary says in one line what was read. inForce is what [Config.InForce] returns.
func (c *Config) Summary(inForce *Config) string {
	g := &inForce.Gateway
	counts := fmt.Sprintf("Devices: %d, doors: %d, cabinets: %d.", len(g.Devices), len(g.Doors), len(g.Cabinets))
	if inForce != c {
		counts = "The hardware is the server's. " + counts
	}
	const noFile = "There is no " + DefaultPath + " here, or it is empty, so the defaults apply"
	switch {
	case c.At.File != "":
		return c.At.File + " is valid. " + counts
	case inForce != c:
		return noFile + ". " + counts
	}
	return noFile + " and there are no devices."
}
