package keystate

import (
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/capability"
)

// Link is how the server stands with the gateway of a key's cabinet. It is zero for a desk key.
type Link struct {
	// StaleSince is when that gateway was last heard, if it is offline. The key may have moved since.
	StaleSince time.Time `json:"stale_since,omitzero"`
	// NoGateway says that no gateway in service has the cabinet, so nothing can be asked of it.
	NoGateway bool `json:"no_gateway,omitempty"`
	// OldGateway says that the gateway cannot set a due time or undo anything.
	OldGateway bool `json:"-"`
}

// links has a [Link] for each cabinet that some gateway has reported.
type links map[string]Link

// linksOf goes by the gateway in service that was heard last, or else by a revoked one.
func linksOf(gateways []store.Gateway, now time.Time) links {
	found, best := links{}, map[string]store.Gateway{}
	for _, g := range gateways {
		link := Link{NoGateway: !g.Active(), OldGateway: g.Capability < capability.RunsKeyOffice}
		if !g.Online(now) {
			link.StaleSince = g.Contact
		}
		for _, c := range g.Status.Cabinets {
			if other, ok := best[c.Name]; !ok || g.Active() && (!other.Active() || g.Contact.After(other.Contact)) {
				found[c.Name], best[c.Name] = link, g
			}
		}
	}
	return found
}

func (l links) of(cabinet string) Link {
	if link, ok := l[cabinet]; ok || cabinet == "" {
		return link
	}
	return Link{NoGateway: true}
}
