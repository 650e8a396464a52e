package config

import (
	"cmp"
	"net/url"
	"regexp"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

// HomeAssistant is the `home_assistant` section, which the server reads.
type HomeAssistant struct {
	At       yamlfile.Position
	Broker   string `yaml:"broker"`
	Username string `yaml:"username"`
	Password Secret `yaml:"password"`
	CAFile   string `yaml:"ca_file"`
	CertFile string `yaml:"cert_file"`
	KeyFile  string `yaml:"key_file"`
	// DiscoveryPrefix is the topic under which Home Assistant looks for devices.
	DiscoveryPrefix string `yaml:"discovery_prefix"`
}

func (c *Config) checkHomeAssistant() error {
	h := c.HomeAssistant
	if h == nil {
		return nil
	}
	h.CAFile, h.CertFile, h.KeyFile = c.path(h.CAFile), c.path(h.CertFile), c.path(h.KeyFile)
	h.DiscoveryPrefix = cmp.Or(h.DiscoveryPrefix, "homeassistant")
	if len(h.DiscoveryPrefix) > maxNameLength || !regexp.MustCompile(`^[\w-]+(/[\w-]+)*$`).MatchString(h.DiscoveryPrefix) {
		return h.At.Errorf("discovery_prefix", "must be a topic of up to %d letters, digits, hyphens and underscores, such as homeassistant", maxNameLength)
	}
	if u, err := url.Parse(h.Broker); err != nil || u.Port() == "" {
		return h.At.Errorf("broker", "must look like tcp://host:1883 or tls://host:8883")
	}
	if h.Password != "" && h.Username == "" {
		return h.At.Errorf("password", "needs username too")
	}
	return (&MQTT{At: h.At, Broker: h.Broker, CertFile: h.CertFile, KeyFile: h.KeyFile}).check()
}
