package admin

import (
	"context"
	"maps"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

// rollout is the policy, and what the gateways had reported of it, at one
// instant. It goes by the revision in their reports, which every release sends.
type rollout struct {
	view
	db       *store.Store
	latest   int64
	gateways []reporter
}

// reporter is a gateway that may be opening doors or cabinets.
type reporter struct {
	store.Gateway
	// has is the revision of this server's policy that it decides by, or zero.
	has int64
}

// reported is false until the gateway has spoken, and for the report of one that it has replaced.
func (g reporter) reported() bool { return !g.Contact.Before(g.Enrolled) }

// rollout looks at the gateways' latest reports.
func (s *Service) rollout(ctx context.Context, who authz.Principal) (*rollout, error) {
	db := s.store
	latest, err := db.Revision(ctx)
	if err != nil {
		return nil, err
	}
	r := &rollout{db: db, latest: latest.Number}
	if r.view, err = s.view(ctx, who); err != nil {
		return nil, err
	}
	gateways, err := db.Gateways(ctx)
	if err != nil {
		return nil, err
	}
	stamps := map[int64]string{latest.Number: latest.Stamp}
	for _, gateway := range gateways {
		if !gateway.Active() && !stillInService(gateway, gateways) {
			continue
		}
		g, number := reporter{Gateway: gateway}, gateway.Revision.Number
		if _, known := stamps[number]; !known {
			if stamps[number], err = db.Stamp(ctx, number); err != nil {
				return nil, err
			}
		}
		// After a restore, the same number may stand for another policy.
		if g.reported() && !g.Keeping && stamps[number] == g.Revision.Stamp {
			g.has = number
		}
		r.gateways = append(r.gateways, g)
	}
	return r, nil
}

// stillInService reports whether a revoked gateway last had a door or a cabinet
// that no enrolled one has taken over. It goes on opening those.
func stillInService(revoked store.Gateway, all []store.Gateway) bool {
	doors, cabinets := slices.Clone(revoked.Status.Doors), slices.Clone(revoked.Status.Cabinets)
	for _, g := range all {
		if !g.Active() {
			continue
		}
		for _, taken := range g.Status.Doors {
			doors = slices.DeleteFunc(doors, func(d report.Door) bool {
				if d.ID != 0 && g.Status.BindsNames {
					return d.ID == taken.ID
				}
				return d.Name == taken.Name
			})
		}
		for _, taken := range g.Status.Cabinets {
			cabinets = slices.DeleteFunc(cabinets, func(c report.Cabinet) bool { return c.Name == taken.Name })
		}
	}
	return len(doors)+len(cabinets) > 0
}

// upTo is the confirmation of the changes up to a revision.
func (r *rollout) upTo(revision int64) Confirmation {
	var gateways []GatewayConfirmation
	for _, g := range r.gateways {
		gateways = append(gateways, r.show(g, r.state(g, revision)))
	}
	return newConfirmation(revision, gateways)
}

// pending returns those of the records whose last change some gateway has not
// confirmed, each with the revision of that change.
func (r *rollout) pending(ctx context.Context, refs []decision.Ref) (map[decision.Ref]int64, error) {
	everywhere := r.latest
	for _, g := range r.gateways {
		everywhere = min(everywhere, g.has)
	}
	if everywhere == r.latest {
		return map[decision.Ref]int64{}, nil
	}
	revisions, err := r.db.RecordRevisions(ctx, refs)
	maps.DeleteFunc(revisions, func(_ decision.Ref, revision int64) bool { return revision <= everywhere })
	return revisions, err
}

func (r *rollout) state(g reporter, revision int64) GatewayState {
	switch {
	case g.has >= revision && g.has > 0:
		return Confirmed
	case !g.Active():
		return Revoked
	case !g.Online(r.now):
		return Offline
	case g.Keeping:
		return Keeping
	default:
		return Waiting
	}
}

// show leaves out the name of a gateway that the principal may not know. It still counts.
func (r *rollout) show(g reporter, state GatewayState) GatewayConfirmation {
	if !r.canNameGateway(g.Gateway) {
		return GatewayConfirmation{State: state}
	}
	return GatewayConfirmation{g.Name, state, g.Contact}
}

// canNameGateway reports whether the principal may view gateways, or one of this gateway's doors or keys.
func (v view) canNameGateway(g store.Gateway) bool {
	return v.who.Can(authz.Gateways, authz.View) ||
		slices.ContainsFunc(g.Status.Cabinets, func(c report.Cabinet) bool { return slices.ContainsFunc(v.policy.KeysIn(c.Name), v.canViewKey) }) ||
		slices.ContainsFunc(g.Status.Doors, func(d report.Door) bool {
			_, err := v.door(binding.DoorID(v.policy, g.Report, d))
			return err == nil
		})
}
