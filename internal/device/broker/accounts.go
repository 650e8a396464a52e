package broker

import (
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"strings"
	"sync/atomic"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/keyward-project/keyward/internal/device/mqttlink"
)

// accounts decides who may connect, and to which topics.
type accounts struct {
	byName map[string]account
	// guest is for everyone else, and nil off loopback.
	guest *account
	log   *logger
}

type account struct {
	digest [sha256.Size]byte
	// topics is nil for an account that may use them all.
	topics *mqttlink.Topics
}

func newAccounts(o Options, gateway mqttlink.Options, log *logger) *accounts {
	a := &accounts{byName: map[string]account{}, log: log}
	var open mqttlink.Topics
	for _, d := range o.Devices {
		if d.Password != "" {
			a.byName[d.Name] = account{digest: sha256.Sum256([]byte(d.Password)), topics: &d.Topics}
			continue
		}
		open.Publishes = append(open.Publishes, d.Topics.Publishes...)
		open.Subscribes = append(open.Subscribes, d.Topics.Subscribes...)
	}
	if o.loopback() {
		a.guest = &account{}
		if len(a.byName) > 0 { // or a guest could pose as a device that has a password
			a.guest.topics = &open
		}
	}
	a.byName[gateway.Username] = account{digest: sha256.Sum256([]byte(gateway.Password))}
	return a
}

// of returns the account that a connected client has, or nil.
func (a *accounts) of(username string) *account {
	if known, ok := a.byName[username]; ok {
		return &known
	}
	return a.guest
}

// authenticator admits clients by the latest accounts.
type authenticator struct{ atomic.Pointer[accounts] }

// Check implements [server.Authentication].
func (d *authenticator) Check(client server.ClientAuthentication) bool {
	a, given := d.Load(), client.GetOpts()
	known, ok := a.byName[given.Username]
	digest := sha256.Sum256([]byte(given.Password))
	switch {
	case ok && subtle.ConstantTimeCompare(digest[:], known.digest[:]) != 1:
		a.log.warn("MQTT sign-in refused: wrong password", "device", given.Username)
		return false
	case !ok && a.guest == nil:
		// The name is not logged, since it may be a password in the wrong field.
		a.log.warn("MQTT sign-in refused: the username must be a device's name")
		return false
	case !ok:
		known = *a.guest
		given.Username = "guest" // nats-server logs it
	}
	user := &server.User{Username: given.Username}
	if known.topics != nil {
		user.Permissions = &server.Permissions{Publish: allow(known.topics.Publishes), Subscribe: allow(known.topics.Subscribes)}
	}
	client.RegisterUser(user)
	return true
}

func allow(filters []string) *server.SubjectPermission {
	if len(filters) == 0 { // an empty list would allow everything
		return &server.SubjectPermission{Deny: []string{">"}}
	}
	var permission server.SubjectPermission
	for _, filter := range filters {
		permission.Allow = append(permission.Allow, subject(filter))
		if parent, ok := strings.CutSuffix(filter, "/#"); ok { // in MQTT, a/# includes a
			permission.Allow = append(permission.Allow, subject(parent))
		}
	}
	return &permission
}

// subject converts an MQTT filter to the NATS subject that nats-server uses for it.
func subject(filter string) string {
	spelling := strings.NewReplacer(".", "//", "+", "*", "#", ">")
	levels := strings.Split(filter, "/")
	for i, level := range levels {
		levels[i] = cmp.Or(spelling.Replace(level), "/")
	}
	return strings.Join(levels, ".")
}
