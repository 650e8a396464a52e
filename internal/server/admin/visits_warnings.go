package admin

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// warnAboutPass says where the pass that a draft makes will not work.
func (s *Service) warnAboutPass(ctx context.Context, d *draft) error {
	id := d.result.Pass.Visit.ID
	if id == 0 {
		return nil
	}
	if host, isNew := d.policy.Person(d.newVisit.Host); isNew && host.Email == "" && d.who.Sees(authz.Email) && s.Mailer().Configured() {
		d.warn(reason.New("visit_host_without_address", reason.Person("host", host.ID)))
	}
	gateways, err := s.store.Gateways(ctx)
	if err != nil {
		return err
	}
	// What an outdated gateway takes is not known, and the edit is refused for it.
	gateways = slices.DeleteFunc(gateways, func(g store.Gateway) bool { return !g.Active() || g.Outdated })
	then := d.view
	if then.policy, err = d.policy.Apply(d.change); err != nil {
		return err
	}
	visitor, _ := then.policy.Person(id)
	for _, rule := range then.allowsOf(id) {
		if !d.canViewTarget(analysis.Target{Door: rule.Door, Key: rule.Key}) {
			continue
		}
		d.warnAboutReader(gateways, rule, visitor)
		if key, _ := d.policy.Key(rule.Key); key.PeopleNeeded > 1 {
			d.warn(reason.New("visit_key_needs_approval", reason.Key("key", key.ID)))
		}
		obstacles, err := analysis.Obstacles(then.policy, rule, d.now, d.canViewTarget)
		if err != nil {
			return err
		}
		for _, o := range obstacles {
			d.warn(then.explainObstacle(o))
		}
	}
	return s.warnAboutLoans(ctx, d, id)
}

// warnAboutReader goes by what the gateways last reported of a rule's door or cabinet.
func (d *draft) warnAboutReader(gateways []store.Gateway, rule decision.Rule, visitor decision.Person) {
	target := reason.Door("target", rule.Door, "")
	key, isKey := d.policy.Key(rule.Key)
	if isKey {
		target = reason.Key("target", key.ID)
	}
	var found, codes, pin bool
	for _, g := range gateways {
		for _, door := range g.Status.Doors {
			if !isKey && binding.DoorID(d.policy, g.Report, door) == rule.Door {
				found, codes, pin = true, door.Codes, door.EverPIN
			}
		}
		for _, cabinet := range g.Status.Cabinets {
			if isKey && cabinet.Name == key.Cabinet {
				found, codes, pin = true, cabinet.Codes, cabinet.EverPIN
			}
		}
	}
	switch {
	case isKey && key.Cabinet == "":
		d.warn(reason.New("visit_key_at_desk", target))
	case !found && len(gateways) > 0:
		d.warn(reason.New("visit_target_unreported", target))
	case found && !codes:
		d.warn(reason.New("visit_target_without_codes", target))
	case pin && visitor.PIN == "":
		d.warn(reason.New("visit_target_asks_pin", target))
	}
}

// warnAboutLoans is for a replaced pass: once a code has expired, it returns only
// the key that was taken with it.
func (s *Service) warnAboutLoans(ctx context.Context, d *draft, id decision.PersonID) error {
	holdings, err := s.store.Holdings(ctx)
	for _, h := range holdings {
		if h.State == decision.Issued && h.Holder == id && h.CodeID != 0 && d.canViewTarget(analysis.Target{Key: h.Key}) {
			d.warn(reason.New("visit_key_of_old_pass", reason.Key("key", h.Key)))
		}
	}
	return err
}
