package broker

import (
	"log/slog"
	"net"
	"net/netip"
	"strconv"

	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Options configure a broker.
type Options struct {
	// Listen is a host and port. Port 0 picks a free one.
	Listen string
	// TLSCert and TLSKey are PEM files. With them the broker speaks TLS alone.
	// They are read on each connection, so a renewal needs no restart.
	TLSCert, TLSKey string
	Devices         []Device
	// Dir is where the broker may make a scratch folder named "broker". If it
	// is empty or cannot be written, a temporary folder serves.
	Dir string
	// Log may be nil.
	Log *slog.Logger
}

// Device is one MQTT device of the gateway. Its name is its username.
type Device struct {
	Name, Password string
	Topics         mqttlink.Topics
}

// Check reports the first invalid option by its key in the configuration
// file, without I/O.
func (o Options) Check() error {
	_, port, err := net.SplitHostPort(o.Listen)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	switch {
	case err != nil:
		return yamlfile.KeyErrorf("listen", "%q is not a host and port (write it like 127.0.0.1:1883)", o.Listen)
	case o.TLSCert != "" && o.TLSKey == "":
		return yamlfile.KeyErrorf("tls_cert", "a certificate needs its key (add tls_key)")
	case o.TLSKey != "" && o.TLSCert == "":
		return yamlfile.KeyErrorf("tls_key", "a key needs its certificate (add tls_cert)")
	}
	for _, d := range o.Devices {
		if d.Password == "" && !o.loopback() {
			return yamlfile.KeyErrorf("listen", "%s can be reached from the network, so device %q needs a password "+
				"(add password to it, and enter its name and that password in its MQTT settings)", o.Listen, d.Name)
		}
	}
	return nil
}

func (o Options) loopback() bool {
	host, _, _ := net.SplitHostPort(o.Listen)
	addr, err := netip.ParseAddr(host)
	return host == "localhost" || (err == nil && addr.IsLoopback())
}
