package notify

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

// Place is a kind of record and an id, as "door:3" or "gateway:annex". A rename leaves
// it as it is, and one that has been deleted matches nothing.
type Place string

// kindGateway is the kind of the one place that is no record of the policy.
const kindGateway decision.Kind = "gateway"

func placeOf(kind decision.Kind, id string) Place { return Place(string(kind) + ":" + id) }

func numberedPlace[N ~int64](kind decision.Kind, id N) Place {
	return placeOf(kind, strconv.FormatInt(int64(id), 10))
}

// FindPlace returns the place that a user means by a kind and a name or id, as "door:Gym".
func FindPlace(policy *decision.Engine, text string) (Place, error) {
	_, name, _ := strings.Cut(text, ":")
	switch kind := Place(text).Kind(); kind {
	case decision.KindDoor:
		door, err := lookup.Door(policy, name)
		return numberedPlace(kind, door.ID), err
	case decision.KindDoorGroup, decision.KindKeyGroup:
		group, err := lookup.Group(policy, kind, name)
		return numberedPlace(kind, group.ID), err
	case decision.KindCabinet:
		return placeOf(kind, policy.Cabinet(name).ID), nil
	case kindGateway:
		return Place(text), nil
	default:
		return "", message.NewError(errkind.ErrInvalid, reason.New("route_bad_place", reason.Text("place", text)))
	}
}

// Kind returns what comes before the colon.
func (p Place) Kind() decision.Kind {
	kind, _, _ := strings.Cut(string(p), ":")
	return decision.Kind(kind)
}

// NamedPlace is a place with its present name, which is empty if it has been deleted.
type NamedPlace struct {
	Place Place  `json:"place"`
	Name  string `json:"name,omitempty"`
}

// siteMap says where things are.
type siteMap struct {
	policy   *decision.Engine
	gateways []store.Gateway
}

// siteReader is a store, or a transaction.
type siteReader interface {
	Policy(context.Context) (*decision.Engine, error)
	Gateways(context.Context) ([]store.Gateway, error)
}

func readSiteMap(ctx context.Context, from siteReader) (m siteMap, err error) {
	if m.policy, err = from.Policy(ctx); err != nil {
		return m, err
	}
	m.gateways, err = from.Gateways(ctx)
	return m, err
}

// places lists all that a route can name.
func (m siteMap) places() (places []NamedPlace) {
	for _, kind := range []decision.Kind{decision.KindDoorGroup, decision.KindKeyGroup} {
		for group := range m.policy.Groups(kind) {
			places = append(places, NamedPlace{numberedPlace(kind, group.ID), group.Name})
		}
	}
	for _, id := range m.cabinets() {
		places = append(places, NamedPlace{placeOf(decision.KindCabinet, id), m.policy.Cabinet(id).Name})
	}
	for _, g := range m.gateways {
		places = append(places, NamedPlace{placeOf(kindGateway, g.Name), g.Name})
	}
	for door := range m.policy.Doors() {
		places = append(places, NamedPlace{numberedPlace(decision.KindDoor, door.ID), door.Name})
	}
	return places
}

// concerns reports whether an event happened at one of some places. What befalls a
// gateway or a device concerns every door and cabinet of that gateway.
func (m siteMap) concerns(e store.Entry, places []Place) bool {
	gateway := gatewayOf(e)
	switch {
	case slices.Contains(places, placeOf(kindGateway, gateway)):
		return true
	case e.Key != "":
		key, _ := m.policy.Key(e.Key)
		cabinet := m.policy.Cabinet(cmp.Or(e.Cabinet, key.Cabinet))
		return slices.Contains(places, placeOf(decision.KindCabinet, cabinet.ID)) ||
			m.hasGroup(places, decision.KindKeyGroup, key.Groups) || m.hasDoor(places, e.DoorRecord)
	case e.Door != "":
		return m.hasDoor(places, e.DoorRecord)
	case e.Cabinet != "":
		return m.hasCabinet(places, e.Cabinet)
	case e.Person != 0 || e.Badge != "":
		return false
	}
	i := slices.IndexFunc(m.gateways, func(g store.Gateway) bool { return g.Name == gateway })
	return i >= 0 && m.serves(m.gateways[i].Status, places)
}

func (m siteMap) serves(status report.Status, places []Place) bool {
	for _, d := range status.Doors {
		if named, _ := m.policy.DoorNamed(d.Name); m.hasDoor(places, cmp.Or(d.ID, named.ID)) { // the first release reports no ids
			return true
		}
	}
	return slices.ContainsFunc(status.Cabinets, func(c report.Cabinet) bool { return m.hasCabinet(places, c.Name) })
}

func (m siteMap) hasDoor(places []Place, id decision.DoorID) bool {
	door, found := m.policy.Door(id)
	return found && (slices.Contains(places, numberedPlace(decision.KindDoor, id)) || m.hasGroup(places, decision.KindDoorGroup, door.Groups))
}

// hasCabinet reports whether the places hold a cabinet, by any of its names, or one of its keys.
func (m siteMap) hasCabinet(places []Place, name string) bool {
	id := m.policy.Cabinet(name).ID
	return slices.Contains(places, placeOf(decision.KindCabinet, id)) ||
		slices.ContainsFunc(m.policy.KeysIn(id), func(key decision.Key) bool { return m.hasGroup(places, decision.KindKeyGroup, key.Groups) })
}

// cabinets returns the ids of the cabinets that have a record or a key, or that a gateway reports.
func (m siteMap) cabinets() []string {
	ids := map[string]bool{}
	for c := range m.policy.Cabinets() {
		ids[c.ID] = true
	}
	for key := range m.policy.Keys() {
		ids[key.Cabinet] = true
	}
	for _, g := range m.gateways {
		for _, c := range g.Status.Cabinets {
			ids[m.policy.Cabinet(c.Name).ID] = true
		}
	}
	delete(ids, "")
	return slices.Sorted(maps.Keys(ids))
}

// hasGroup reports whether the places hold one of some groups, or a group above it.
func (m siteMap) hasGroup(places []Place, kind decision.Kind, groups []decision.GroupID) bool {
	for _, id := range groups {
		for group, found := m.policy.Group(kind, id); found; group, found = m.policy.Group(kind, group.Parent) {
			if slices.Contains(places, numberedPlace(kind, group.ID)) {
				return true
			}
		}
	}
	return false
}

// gatewayOf names the gateway that an event is from or, for one of the server's, about.
func gatewayOf(e store.Entry) string {
	if name, ok := strings.CutPrefix(e.Subject, "gateway:"); ok && e.Gateway == store.ServerName {
		return name
	}
	return e.Gateway
}
