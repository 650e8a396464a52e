package notify

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"syscall"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
)

// addressGuard keeps a URL that was typed into a route from reaching the services
// that a cloud offers only to its own machines, and the networks that the site has blocked.
type addressGuard struct {
	blocked []netip.Prefix
	lookup  func(ctx context.Context, network, host string) ([]netip.Addr, error)
}

func newAddressGuard(c *config.Config) *addressGuard {
	g := &addressGuard{lookup: net.DefaultResolver.LookupNetIP}
	for _, network := range slices.Concat([]string{
		"169.254.0.0/16", "fe80::/10", // link-local, where most clouds have their metadata
		"64:ff9b::a9fe:0/112", // the same through NAT64
		"fd00:ec2::/32",       // Amazon
		"fd20:ce::254/128",    // Google
		"168.63.129.16/32",    // Azure
		"100.100.100.200/32",  // Alibaba
		"192.0.0.192/32",      // Oracle
		"0.0.0.0/8", "::/128", // these would get around a block of loopback
	}, c.Notifications.BlockedNetworks) {
		g.blocked = append(g.blocked, netip.MustParsePrefix(network)) // the configuration has been checked
	}
	return g
}

func (g *addressGuard) check(ip netip.Addr) error {
	ip = ip.Unmap().WithZone("")
	if slices.ContainsFunc(g.blocked, func(network netip.Prefix) bool { return network.Contains(ip) }) {
		return message.NewError(errkind.ErrInvalid, reason.New("route_blocked_address", reason.Text("address", ip.String())))
	}
	return nil
}

// protect checks each address just before it is dialled, so that it does not matter
// what a name resolved to earlier.
func (g *addressGuard) protect(transport *http.Transport) {
	dialer := net.Dialer{Control: func(_, address string, _ syscall.RawConn) error {
		to, err := netip.ParseAddrPort(address)
		if err != nil {
			return err
		}
		return g.check(to.Addr())
	}}
	transport.DialContext = dialer.DialContext

	findProxy := transport.Proxy
	transport.Proxy = func(request *http.Request) (*url.URL, error) {
		proxy, err := findProxy(request)
		if proxy == nil || err != nil {
			return nil, err
		}
		// The proxy does the dialling, and may know names that this machine does not.
		addresses, _ := g.lookup(request.Context(), "ip", request.URL.Hostname())
		for _, ip := range addresses {
			if err := g.check(ip); err != nil {
				return nil, err
			}
		}
		transport.DialContext = nil // the proxy itself may well be in a blocked network
		return proxy, nil
	}
}
