package admin

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

// rollout counts every gateway, but names only those that the principal may
// view, or that serve one of their doors or keys.
func (s *Service) rollout(ctx context.Context, who authz.Principal) (*Rollout, view, error) {
	r, err := ReadRollout(ctx, s.store)
	if err != nil {
		return nil, view{}, err
	}
	v := view{policy: r.Policy, who: who, now: time.Now()}
	r.Hides = func(g store.Gateway) bool {
		return !who.Can(authz.Gateways, authz.View) &&
			!slices.ContainsFunc(g.Status.Cabinets, func(c report.Cabinet) bool { return slices.ContainsFunc(v.policy.KeysIn(c.Name), v.canViewKey) }) &&
			!slices.ContainsFunc(g.Status.Doors, func(d report.Door) bool {
				_, err := v.door(binding.DoorID(v.policy, g.Report, d))
				return err == nil
			})
	}
	return r, v, nil
}

// Confirmation says which gateways have the policy up to a revision or, with zero, the latest.
func (s *Service) Confirmation(ctx context.Context, who authz.Principal, revision int64) (Confirmation, error) {
	// Whoever may block or disable someone must learn what came of it.
	if !slices.ContainsFunc(authz.Operations(), func(op authz.Operation) bool { return who.Can(authz.People, op) }) {
		if err := need(who, authz.Gateways, authz.View); err != nil {
			return Confirmation{}, err
		}
	}
	r, _, err := s.rollout(ctx, who)
	if err != nil {
		return Confirmation{}, err
	}
	switch latest := r.Latest(); {
	case revision == 0:
		return latest, nil
	case revision > latest.Revision:
		return Confirmation{}, notFound("the policy has no revision %d", revision)
	default:
		return r.Of(revision), nil
	}
}

// Unconfirmed is what some gateway has yet to confirm about one person.
type Unconfirmed struct {
	// Record is a change to the person, such as disabling them.
	Record bool
	// Badges have been blocked or unblocked. They are left out for a principal who is denied the numbers.
	Badges []decision.Badge
	// Confirmation is that of the latest of these changes.
	Confirmation Confirmation
}

// UnconfirmedOf has an entry for each of the people with such a change.
func (s *Service) UnconfirmedOf(ctx context.Context, who authz.Principal, ids ...decision.PersonID) (map[decision.PersonID]Unconfirmed, error) {
	if err := need(who, authz.People, authz.View); err != nil {
		return nil, err
	}
	r, v, err := s.rollout(ctx, who)
	if err != nil {
		return nil, err
	}
	var people []decision.Person
	var refs []decision.Ref
	for _, id := range ids {
		if person, err := v.person(id); err == nil {
			people, refs = append(people, person), append(refs, decision.NumberRef(decision.KindPerson, id))
			for _, badge := range person.Badges {
				refs = append(refs, BlockRef(badge))
			}
		}
	}
	pending, err := r.Pending(ctx, refs)
	if err != nil {
		return nil, err
	}
	found := map[decision.PersonID]Unconfirmed{}
	for _, person := range people {
		latest := pending[decision.NumberRef(decision.KindPerson, person.ID)]
		u := Unconfirmed{Record: latest != 0}
		for _, badge := range person.Badges {
			revision := pending[BlockRef(badge)]
			if latest = max(latest, revision); revision != 0 && who.Sees(authz.Badges) {
				u.Badges = append(u.Badges, badge)
			}
		}
		if latest != 0 {
			u.Confirmation = r.Of(latest)
			found[person.ID] = u
		}
	}
	return found, nil
}

func (s *Service) markPending(ctx context.Context, blocks []Block) error {
	r, err := ReadRollout(ctx, s.store)
	if err != nil {
		return err
	}
	refs := listOf(slices.Values(blocks), all, func(b Block) decision.Ref { return BlockRef(b.Badge) })
	pending, err := r.Pending(ctx, refs)
	for i, ref := range refs {
		blocks[i].Pending = pending[ref] != 0
	}
	return err
}

// Retire declares a revoked gateway out of service, so that its confirmation is no longer missed.
func (s *Service) Retire(ctx context.Context, who authz.Principal, name string) error {
	if err := need(who, authz.Gateways, authz.Delete); err != nil {
		return err
	}
	err := s.store.Retire(ctx, who.By(), name)
	if errors.Is(err, store.ErrNotRevoked) {
		return conflict("%v", err)
	}
	return classify(err)
}
