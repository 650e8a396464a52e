package broker

import (
	"log/slog"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/keyward-project/keyward/internal/device/mqttlink"
)

// visitor stands in for a client from the network, where tests do not listen.
type visitor struct {
	server.ClientAuthentication
	given server.ClientOpts
}

func (v *visitor) GetOpts() *server.ClientOpts { return &v.given }
func (*visitor) RegisterUser(*server.User)     {}

func TestOffLoopbackOnlyAPasswordAdmits(t *testing.T) {
	options := Options{Listen: "0.0.0.0:1883", Devices: []Device{{Name: "gym", Password: "secret"}}}
	gateway := mqttlink.Options{Username: "gateway", Password: "random"}
	var door authenticator
	door.Store(newAccounts(options, gateway, newLogger(slog.New(slog.DiscardHandler))))
	for _, c := range []struct {
		name, password string
		want           bool
	}{
		{"gym", "secret", true},
		{"gateway", "random", true},
		{"", "", false},
		{"gym", "", false},
		{"gym", "random", false},
		{"lab", "secret", false},
	} {
		if got := door.Check(&visitor{given: server.ClientOpts{Username: c.name, Password: c.password}}); got != c.want {
			t.Errorf("%q with %q admitted: %t, want %t", c.name, c.password, got, c.want)
		}
	}
}
