package admin

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// firstLoanShown is how long after the first loan the finished checklist stays.
const firstLoanShown = time.Hour

// FirstSteps is how far a new site has come towards its first loan. It is worked out
// from what exists, however that came about.
type FirstSteps struct {
	Timezone string
	// Gateway is the one to set up: the first in service, preferring one with devices.
	Gateway    string
	HasDevices bool
	// Cabinet is the first that a gateway has, preferring one with keys. It is zero if there is none.
	Cabinet Cabinet
	// Keys are those in Cabinet.
	Keys []Key
	// Person may take Allowed of those keys. Someone with a badge is preferred.
	Person   decision.PersonID
	Name     string
	HasBadge bool
	Allowed  []Key
	Lent     bool
}

// FirstSteps returns nil for a site that is in use: one that has a door, or is past its
// first loan. It does so too once the checklist is dismissed.
func (s *Service) FirstSteps(ctx context.Context, who authz.Principal) (*FirstSteps, error) {
	if err := needFirstSteps(who); err != nil {
		return nil, err
	}
	v, err := s.view(ctx, who)
	if err != nil || v.policy.Count(decision.KindDoor) > 0 {
		return nil, err
	}
	if dismissed, err := s.store.FirstStepsDismissed(ctx); err != nil || dismissed {
		return nil, err
	}
	steps := &FirstSteps{Timezone: v.policy.Site().Timezone}
	for loan, err := range s.store.Loans(ctx, store.LoanFilter{}) {
		if err != nil || steps.Lent || v.now.Sub(loan.From) > firstLoanShown {
			return nil, err
		}
		steps.Lent = true
	}
	if err := s.findFirstHardware(ctx, who, steps); err != nil {
		return nil, err
	}
	v.findFirstHolder(steps)
	return steps, nil
}

// DismissFirstSteps puts the checklist away for everyone.
func (s *Service) DismissFirstSteps(ctx context.Context, who authz.Principal) error {
	if err := needFirstSteps(who); err != nil {
		return err
	}
	return s.store.DismissFirstSteps(ctx)
}

// needFirstSteps asks for all that the checklist shows, and the right to add to it.
func needFirstSteps(who authz.Principal) error {
	return cmp.Or(
		needEverywhere(who, authz.Keys, authz.View), needEverywhere(who, authz.Keys, authz.Create),
		needEverywhere(who, authz.People, authz.View), needEverywhere(who, authz.Rules, authz.View),
		need(who, authz.Gateways, authz.View),
	)
}

func (s *Service) findFirstHardware(ctx context.Context, who authz.Principal, steps *FirstSteps) error {
	gateways, err := s.store.Gateways(ctx)
	if err != nil {
		return err
	}
	for _, g := range gateways {
		if has := len(g.Status.Devices) > 0; g.Active() && (steps.Gateway == "" || has && !steps.HasDevices) {
			steps.Gateway, steps.HasDevices = g.Name, has
		}
	}
	cabinets, err := s.Cabinets(ctx, who)
	for _, c := range cabinets {
		if c.Gateway == "" || len(steps.Keys) > 0 {
			continue
		}
		for _, slot := range c.Slots {
			if slot.Key != nil {
				steps.Keys = append(steps.Keys, *slot.Key)
			}
		}
		if steps.Cabinet.ID == "" || len(steps.Keys) > 0 {
			steps.Cabinet = c
		}
	}
	return err
}

func (v view) findFirstHolder(steps *FirstSteps) {
	if len(steps.Keys) == 0 || v.policy.Count(decision.KindRule) == 0 {
		return
	}
	for person := range v.policy.People() {
		hasBadge := len(person.Badges) > 0
		if steps.Person != 0 && !hasBadge {
			continue
		}
		ids := v.policy.AppendKeys(nil, person.ID, decision.At(v.now))
		if allowed := listOf(slices.Values(steps.Keys), func(k Key) bool { return slices.Contains(ids, k.ID) }, itself); len(allowed) > 0 {
			steps.Person, steps.Name, steps.HasBadge, steps.Allowed = person.ID, person.Name, hasBadge, allowed
		}
		if steps.HasBadge {
			return
		}
	}
}

// SlotKey is a key for [FillCabinet]. Without an id it gets one from its slot.
type SlotKey struct {
	Slot  int
	ID    decision.KeyID
	Label string
}

// FillCabinet adds keys to a cabinet, and to the key group of the cabinet's name.
func FillCabinet(name string, keys []SlotKey) Edit {
	return Edit{authz.Keys, authz.Create, func(d *draft) error {
		cabinet := d.policy.Cabinet(name)
		group := d.groupNamed(decision.KindKeyGroup, cabinet.Name)
		for _, k := range keys {
			err := Add(schema.Keys, func(key *decision.Key) {
				key.ID = cmp.Or(k.ID, decision.KeyID(fmt.Sprintf("K-%d", k.Slot)))
				key.Label, key.Groups, key.Cabinet, key.Slot = k.Label, []decision.GroupID{group}, cabinet.ID, k.Slot
			}).write(d)
			if err != nil {
				return err
			}
		}
		return nil
	}}
}

// AllowCabinet lets a person take every key that a cabinet has. If the id is zero, it
// adds a person of that name. They join a group, so that the next one need only join it too.
func AllowCabinet(cabinet, group string, id decision.PersonID, name string) Edit {
	return Edit{authz.Rules, authz.Create, func(d *draft) (err error) {
		var person decision.Person
		var change PersonChange
		if id == 0 {
			person.ID, change.Name = decision.PersonID(d.newID(decision.KindPerson)), &name
		} else if person, err = d.person(id); err != nil {
			return err
		}
		allow := decision.Rule{
			Effect: decision.Allow, Group: d.groupNamed(decision.KindGroup, group),
			KeyGroup: d.groupNamed(decision.KindKeyGroup, d.policy.Cabinet(cabinet).Name),
		}
		for _, key := range d.policy.KeysIn(cabinet) {
			if !slices.Contains(key.Groups, allow.KeyGroup) {
				key.Groups = append(key.Groups, allow.KeyGroup)
				d.change.Put.Keys = append(d.change.Put.Keys, key)
			}
		}
		d.addRuleOnce(allow)
		person.Groups = append(without(person.Groups, allow.Group), allow.Group)
		return d.putPerson(person, change)
	}}
}

// groupNamed returns the group of a tree that has a name, and adds it if need be.
func (d *draft) groupNamed(tree decision.Kind, name string) decision.GroupID {
	group, exists := d.policy.GroupNamed(tree, name)
	if !exists {
		group = decision.Group{ID: decision.GroupID(d.newID(tree)), Name: strings.TrimSpace(name)}
		schema.TreeOf(tree).Put(&d.change.Put, &group)
	}
	return group.ID
}

func (d *draft) addRuleOnce(rule decision.Rule) {
	for stored := range d.policy.Rules() {
		if stored.ID = 0; stored == rule {
			return
		}
	}
	rule.ID = decision.RuleID(d.newID(decision.KindRule))
	d.change.Put.Rules = append(d.change.Put.Rules, rule)
}
