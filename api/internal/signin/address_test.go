package signin

import (
	"net/http"
	"testing"
)

func TestTheAddressThatGuessesAreCountedUnder(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		proxy     bool
		peer      string
		forwarded []string
		want      string
	}{
		"the port plays no part":           {false, "192.0.2.1:5000", nil, "192.0.2.1"},
		"no proxy, so no header is heeded": {false, "192.0.2.1:5000", []string{"203.0.113.7"}, "192.0.2.1"},
		"IPv6 goes by the network":         {false, "[2001:db8::1:2%eth0]:5000", nil, "2001:db8::/64"},
		"IPv4 on an IPv6 socket":           {false, "[::ffff:192.0.2.1]:5000", nil, "192.0.2.1"},
		"the proxy's own entry":            {true, "10.0.0.1:5000", []string{"192.0.2.9, 203.0.113.7"}, "203.0.113.7"},
		"the proxy's own line":             {true, "10.0.0.1:5000", []string{"192.0.2.9", "203.0.113.7:443"}, "203.0.113.7"},
		"a proxy that says nothing":        {true, "10.0.0.1:5000", nil, "10.0.0.1"},
		"a proxy that says nonsense":       {true, "10.0.0.1:5000", []string{"192.0.2.9, unknown"}, "10.0.0.1"},
	} {
		guard := &Guard{behindProxy: c.proxy}
		if got := guard.Address(&http.Request{RemoteAddr: c.peer, Header: http.Header{"X-Forwarded-For": c.forwarded}}); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
