package config

import (
	"cmp"
	"net/url"
	"slices"
	"time"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Gateway is the `gateway` section.
type Gateway struct {
	At     yamlfile.Position
	Name   string `yaml:"name"`
	Listen string `yaml:"listen"`
	// Join is the token that `keyward enroll` printed.
	Join Secret `yaml:"join"`
	// TrustClock vouches for the host's clock.
	TrustClock bool          `yaml:"trust_clock"`
	PINLockout time.Duration `yaml:"pin_lockout"`
	// FloodLimit is how many reports a second one reader, input or slot may
	// keep up.
	FloodLimit int  `yaml:"flood_limit"`
	MQTT       MQTT `yaml:"mqtt"`

	Devices    []Device    `yaml:"devices"`
	Doors      []Door      `yaml:"doors"`
	Cabinets   []Cabinet   `yaml:"cabinets"`
	Areas      []Area      `yaml:"areas"`
	Interlocks []Interlock `yaml:"interlocks"`
	Fire       []Fire      `yaml:"fire"`
	Lockdowns  []Lockdown  `yaml:"lockdown"`
}

func (g *Gateway) check() error {
	if err := cmp.Or(
		new(names).add(g.At, g.Name),
		checkListen(g.At, g.Listen),
		checkRange(g.At, "pin_lockout", g.PINLockout, time.Second, 24*time.Hour),
		checkRange(g.At, "flood_limit", g.FloodLimit, 1, 100_000),
		g.MQTT.check(),
	); err != nil {
		return err
	}
	w := &wiring{gateway: g, used: map[use]string{}}
	return cmp.Or(
		checkEach(g.Devices, w.device),
		checkEach(g.Areas, w.area),
		checkEach(g.Doors, w.door),
		checkEach(g.Cabinets, w.cabinet),
		checkEach(g.Interlocks, w.interlock),
		checkEach(g.Fire, w.fire),
		checkEach(g.Lockdowns, w.lockdown),
	)
}

func checkEach[T any](items []T, check func(*T) error) error {
	for i := range items {
		if err := check(&items[i]); err != nil {
			return err
		}
	}
	return nil
}

// Device returns the device with this name, or nil.
func (g *Gateway) Device(name string) *Device {
	if i := slices.IndexFunc(g.Devices, func(d Device) bool { return d.Name == name }); i >= 0 {
		return &g.Devices[i]
	}
	return nil
}

// MQTT is the `gateway.mqtt` section: the embedded broker or, if Broker is set,
// the site's own.
type MQTT struct {
	At      yamlfile.Position
	Listen  string `yaml:"listen"`
	TLSCert string `yaml:"tls_cert"`
	TLSKey  string `yaml:"tls_key"`

	Broker   string `yaml:"broker"`
	Username string `yaml:"username"`
	Password Secret `yaml:"password"`
	CAFile   string `yaml:"ca_file"`
	CertFile string `yaml:"cert_file"`
	KeyFile  string `yaml:"key_file"`
}

func (m *MQTT) check() error {
	if m.Broker == "" {
		if key := m.firstOf("username", "password", "ca_file", "cert_file", "key_file"); key != "" {
			return m.At.Errorf(key, "applies only with broker, the address of your own broker")
		}
		return cmp.Or(checkListen(m.At, m.Listen), checkPair(m.At, "tls_cert", m.TLSCert, "tls_key", m.TLSKey))
	}
	if key := m.firstOf("listen", "tls_cert", "tls_key"); key != "" {
		return m.At.Errorf(key, "is for the embedded broker: remove it, or remove broker")
	}
	schemes := []string{"tcp", "mqtt", "tls", "ssl", "mqtts"}
	if u, err := url.Parse(m.Broker); err != nil || !slices.Contains(schemes, u.Scheme) || u.Hostname() == "" || u.User != nil {
		return m.At.Errorf("broker", "must look like tcp://host:1883 or tls://host:8883, with username and password as keys of their own")
	}
	return checkPair(m.At, "cert_file", m.CertFile, "key_file", m.KeyFile)
}

func (m *MQTT) firstOf(keys ...string) string {
	if i := slices.IndexFunc(keys, m.At.Has); i >= 0 {
		return keys[i]
	}
	return ""
}
