package signin

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// Address returns what a client's guesses are counted under. Behind a proxy that
// is the last entry of X-Forwarded-For: the client can write those before it.
func (g *Guard) Address(r *http.Request) string {
	ip := parseIP(r.RemoteAddr)
	if forwarded := strings.Join(r.Header.Values("X-Forwarded-For"), ","); g.behindProxy {
		if client := parseIP(forwarded[strings.LastIndex(forwarded, ",")+1:]); client.IsValid() {
			ip = client
		}
	}
	if ip.Is6() {
		// One IPv6 subscriber has at least a /64 to choose from.
		return netip.PrefixFrom(ip, 64).Masked().String()
	}
	return ip.String()
}

// parseIP reads an address with or without a port. It returns the zero value for anything else.
func parseIP(text string) netip.Addr {
	text = strings.TrimSpace(text)
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr().Unmap()
	}
	ip, _ := netip.ParseAddr(text)
	return ip.Unmap()
}

// knowsHost defeats DNS rebinding, by which a stranger's page points its own
// name at this machine and so counts as the same origin. Under TLS the
// certificate does that, and a proxy does it for its own names.
func (g *Guard) knowsHost(r *http.Request) bool {
	local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	if r.TLS != nil || g.behindProxy || !ok || !local.IP.IsLoopback() {
		return true
	}
	host := strings.ToLower((&url.URL{Host: r.Host}).Hostname())
	return parseIP(host).IsValid() || host == "localhost" || strings.HasSuffix(host, ".localhost") ||
		strings.EqualFold(host, g.url.Hostname())
}
