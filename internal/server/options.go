package server

import (
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/clock"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Options are the settings of docs/server.md.
type Options struct {
	// Dir is the server's own folder. Database is a Postgres URL, or empty for
	// SQLite in Dir.
	Dir, Database string
	// Listen is a host and port. Port 0 picks a free one.
	Listen string
	// URL is how gateways and browsers reach the server. Empty means Listen.
	URL string
	// TLSCert and TLSKey are PEM files that replace the server's own certificate.
	TLSCert, TLSKey string
	// AlwaysTLS rules out plain HTTP on loopback too.
	AlwaysTLS bool
	// BehindProxy allows plain HTTP off loopback.
	BehindProxy bool
	// KeepHistory is how long events stay. Zero is for good.
	KeepHistory time.Duration
	// TrustClock gives gateways the time even if the host's clock looks wrong.
	TrustClock bool
	// Host replaces the machine's clocks for that check, if it is not nil.
	Host clock.Host
	// Log may be nil.
	Log *slog.Logger
}

// Configured returns the options that a configuration file gives.
func Configured(c *config.Config, log *slog.Logger) (Options, error) {
	database, err := c.Reveal("server.database", c.Server.Database)
	return Options{
		Dir: c.ServerDir(), Database: database, Listen: c.Server.Listen, URL: c.Server.URL, AlwaysTLS: c.Server.LAN,
		TLSCert: c.Server.TLSCert, TLSKey: c.Server.TLSKey, BehindProxy: c.Server.BehindProxy, Log: log,
		KeepHistory: time.Duration(c.Server.KeepHistoryDays) * day, TrustClock: c.Server.TrustClock,
	}, err
}

// Store returns the options of the server's database.
func (o Options) Store() store.Options {
	return store.Options{Database: o.Database, Dir: o.Dir, Log: o.Log}
}

// ownTLS reports whether the server speaks TLS with a certificate that it makes itself.
func (o Options) ownTLS() bool {
	host, _, _ := net.SplitHostPort(o.Listen) // a bad address fails when it is listened on
	ip, _ := netip.ParseAddr(host)
	return o.TLSCert == "" && !o.BehindProxy && (o.AlwaysTLS || host != "localhost" && !ip.IsLoopback())
}

// BaseURL returns the server's address for others, without a final slash.
func (o Options) BaseURL() string {
	if o.URL != "" {
		return strings.TrimRight(o.URL, "/")
	}
	host, port, _ := net.SplitHostPort(o.Listen)
	if ip, _ := netip.ParseAddr(host); host == "" || ip.IsUnspecified() {
		host = hostNames()[0]
	}
	if o.ownTLS() || o.TLSCert != "" {
		return "https://" + net.JoinHostPort(host, port)
	}
	return "http://" + net.JoinHostPort(host, port)
}

// hostNames lists the ways to reach this machine, the most widely usable first.
// It leaves out IPv6 addresses, which often change by the day.
func hostNames() []string {
	var names []string
	addresses, _ := net.InterfaceAddrs() // the names below will do without them
	for _, address := range addresses {
		if network, ok := address.(*net.IPNet); ok && network.IP.To4() != nil && network.IP.IsGlobalUnicast() {
			names = append(names, network.IP.String())
		}
	}
	if name, err := os.Hostname(); err == nil {
		names = append(names, name)
	}
	return append(names, "localhost", "127.0.0.1")
}
