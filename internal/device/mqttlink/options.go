package mqttlink

import (
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"strconv"

	"github.com/keyward-project/keyward/internal/clienttls"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Options say where the broker is, and how to sign in to it.
type Options struct {
	// Broker is tcp://host:port or tls://host:port. The schemes mqtt, mqtts
	// and ssl are accepted too, and the port defaults to 1883 or 8883.
	Broker             string
	Username, Password string
	// CAFile holds the authorities that vouch for the broker, in place of the
	// system's. CertFile and KeyFile are the gateway's own certificate. All
	// are read on each connection, so a renewal needs no restart.
	CAFile, CertFile, KeyFile string
}

// Check reports the first invalid option by its key in the configuration
// file, without I/O.
func (o Options) Check() error {
	_, err := o.parse()
	return err
}

func (o Options) parse() (*url.URL, error) {
	broker, err := parseBroker(o.Broker)
	switch {
	case err != nil:
		return nil, yamlfile.KeyErrorf("broker", "%w", err)
	case o.Password != "" && o.Username == "":
		return nil, yamlfile.KeyErrorf("password", "MQTT sends no password without a name (add username)")
	case o.CertFile != "" && o.KeyFile == "":
		return nil, yamlfile.KeyErrorf("cert_file", "a certificate needs its key (add key_file)")
	case o.KeyFile != "" && o.CertFile == "":
		return nil, yamlfile.KeyErrorf("key_file", "a key needs its certificate (add cert_file)")
	case broker.Scheme != "tls" && o.CAFile+o.CertFile != "":
		return nil, yamlfile.KeyErrorf("broker", "certificates are set but this address is not encrypted (start it with tls://)")
	}
	return broker, nil
}

// parseBroker returns the address with the scheme tcp or tls, and a port. Its
// errors do not quote the text, which may hold a password.
func parseBroker(text string) (*url.URL, error) {
	errForm := errors.New("not a broker's address (write it like tcp://host:1883 or tls://host:8883)")
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || (u.Path != "" && u.Path != "/") || u.RawQuery+u.Fragment != "" {
		return nil, errForm
	}
	if u.User != nil {
		return nil, errors.New("the address holds a name or password (move them to username and password)")
	}
	var scheme, port string
	switch u.Scheme {
	case "tcp", "mqtt":
		scheme, port = "tcp", "1883"
	case "tls", "ssl", "mqtts":
		scheme, port = "tls", "8883"
	default:
		return nil, errForm
	}
	if u.Port() != "" {
		port = u.Port()
	}
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return nil, errors.New("the port must be from 1 to 65535")
	}
	return &url.URL{Scheme: scheme, Host: net.JoinHostPort(u.Hostname(), port)}, nil
}

func (o Options) tlsConfig(host string) (*tls.Config, error) {
	return clienttls.Files{CA: o.CAFile, Cert: o.CertFile, Key: o.KeyFile}.Config(host)
}
