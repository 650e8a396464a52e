package admin

import (
	"cmp"
	"context"
	"slices"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/report"
)

// Offer is a door or a slot that the principal can open now without a badge, as far as
// the server knows. The gateway has the last word.
type Offer struct {
	Action report.Action   `json:"action" enum:"open,take,return"`
	Door   decision.DoorID `json:"door_id,omitempty"`
	Key    decision.KeyID  `json:"key,omitempty"`
	Name   string          `json:"name" doc:"The door's name, or the key's label or id."`
	Place  string          `json:"place,omitempty" doc:"The door's location, or the key's cabinet."`
	// PIN says that the principal's PIN must come with the request.
	PIN bool `json:"pin"`
	// Offline says that it cannot be opened after all: its gateway or its lock does not answer.
	Offline bool `json:"offline"`
}

// PhoneOffers lists by name the doors and keys that the principal's own person
// can open, take or return from a phone.
func (s *Service) PhoneOffers(ctx context.Context, who authz.Principal) ([]Offer, error) {
	if err := needOwnAccess(who); err != nil {
		return nil, err
	}
	v, gateways, err := s.badgelessGateways(ctx, who)
	if err != nil {
		return nil, err
	}
	offers := v.doorOffers(gateways)
	var holdings cabinet.Holdings
	for name, c := range latestCabinets(gateways) {
		if !c.Phone {
			continue
		}
		if holdings == nil {
			if holdings, err = keystate.ByKey(s.store.Holdings(ctx)); err != nil {
				return nil, err
			}
		}
		for _, key := range v.policy.KeysIn(name) {
			if offer, ok := v.keyOffer(c, key, holdings); ok {
				offers = append(offers, offer)
			}
		}
	}
	search.SortIn(who.Locale, offers, func(o Offer) string { return o.Name })
	return offers, nil
}

// ClerkOffer says how the principal, as a clerk, can issue or take back a key at once. It
// is zero if they cannot.
func (s *Service) ClerkOffer(ctx context.Context, who authz.Principal, key Key) (Offer, error) {
	if err := need(who, authz.Keys, authz.Operate); err != nil {
		return Offer{}, err
	}
	v, gateways, err := s.badgelessGateways(ctx, who)
	c, reported := latestCabinets(gateways)[key.Record.Cabinet]
	if err != nil || !reported || !v.keyInScope(authz.Keys, authz.Operate, key.ID) {
		return Offer{}, err
	}
	offer := v.slotOffer(c, key.Record, report.TakeBack)
	if key.State == decision.Available || key.State == decision.Reserved {
		if offer.Action, offer.PIN = report.Issue, c.PIN; !v.canTypePIN(c.PIN) {
			return Offer{}, nil
		}
	}
	return offer, nil
}

// knowsBadgeless reports whether a gateway knows the actions that stand in for a badge.
func knowsBadgeless(g store.Gateway) bool { return g.Capability >= capability.EndsAccess }

// badgelessGateways returns those in service that know such actions, the latest to report last.
func (s *Service) badgelessGateways(ctx context.Context, who authz.Principal) (view, []store.Gateway, error) {
	v, err := s.view(ctx, who)
	if err != nil {
		return v, nil, err
	}
	gateways, err := s.store.Gateways(ctx)
	gateways = slices.DeleteFunc(gateways, func(g store.Gateway) bool { return !g.Active() || !knowsBadgeless(g) })
	slices.SortFunc(gateways, func(a, b store.Gateway) int { return a.Contact.Compare(b.Contact) })
	return v, gateways, err
}

func (v view) doorOffers(gateways []store.Gateway) (offers []Offer) {
	seen := map[decision.DoorID]bool{}
	for _, g := range slices.Backward(gateways) {
		for _, state := range g.Status.Doors {
			id := binding.DoorID(v.policy, g.Report, state)
			replaced := seen[id]
			seen[id] = true
			if replaced || !state.Phone || !v.canTypePIN(state.PIN) || !v.policy.CheckDoor(v.who.Person, id, decision.At(v.now)).Granted {
				continue
			}
			if state.Lockdown && !v.policy.DoorLockedDown(id) {
				continue // The gateway's own lockdown, which the policy does not show.
			}
			door, _ := v.policy.Door(id)
			offers = append(offers, Offer{
				Action: report.Open, Door: id, Name: door.Name, Place: door.Location, PIN: state.PIN, Offline: !g.Online(v.now) || !state.Online,
			})
		}
	}
	return offers
}

// reportedCabinet is a cabinet with the gateway that has reported it.
type reportedCabinet struct {
	report.Cabinet
	gateway store.Gateway
}

func latestCabinets(gateways []store.Gateway) map[string]reportedCabinet {
	cabinets := map[string]reportedCabinet{}
	for _, g := range gateways {
		for _, c := range g.Status.Cabinets {
			cabinets[c.Name] = reportedCabinet{c, g}
		}
	}
	return cabinets
}

func (v view) keyOffer(c reportedCabinet, key decision.Key, holdings cabinet.Holdings) (Offer, bool) {
	if h := holdings.Of(key.ID); h.State == decision.Issued {
		return v.slotOffer(c, key, report.Return), v.isSelf(h.Holder)
	}
	offer := v.slotOffer(c, key, report.Take)
	offer.PIN = c.PIN
	lockdown := c.gateway.Status.SiteLockdown
	lockedLocally := lockdown != nil && *lockdown && !v.policy.SiteLockedDown()
	return offer, !lockedLocally && v.canTypePIN(c.PIN) && cabinet.CheckTake(v.policy, holdings, v.who.Person, key.ID, decision.At(v.now)).Granted
}

func (v view) slotOffer(c reportedCabinet, key decision.Key, action report.Action) Offer {
	answers := slices.ContainsFunc(c.Slots, func(s report.Slot) bool { return s.Number == key.Slot && s.Online })
	place := v.policy.Cabinet(c.Name).Name
	return Offer{Action: action, Key: key.ID, Name: cmp.Or(key.Label, string(key.ID)), Place: place, Offline: !answers || !c.gateway.Online(v.now)}
}

// canTypePIN is false if a PIN is due and the principal has none.
func (v view) canTypePIN(due bool) bool {
	if !due {
		return true
	}
	person, _ := v.policy.Person(v.who.Person)
	return person.PIN != ""
}
