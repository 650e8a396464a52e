package admin

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// Review says what a gateway would allow again if it gave up the policy that it
// has kept, and took that of a server restored from a backup.
type Review struct {
	Gateway string `json:"gateway"`
	// Kept and Server are the two revisions that were compared.
	Kept   replicate.Revision `json:"kept"`
	Server replicate.Revision `json:"server"`
	Gains  []analysis.Gain    `json:"gains"`
}

// ReviewKept says who would regain access if a gateway gave up the policy that
// it has kept, and took that of a server restored from a backup.
func (s *Service) ReviewKept(ctx context.Context, who authz.Principal, gateway string) (Review, error) {
	if err := needRightToAccept(who); err != nil {
		return Review{}, err
	}
	review := Review{Gateway: gateway}
	revision, packed, err := s.store.Kept(ctx, gateway)
	if errors.Is(err, store.ErrNotFound) {
		return review, notFound("no gateway %q is waiting for the server's policy to be accepted", gateway)
	} else if err != nil {
		return review, err
	}
	kept, err := replicate.OpenKept(packed)
	if err != nil {
		return review, fmt.Errorf("read the policy that gateway %q has kept: %w", gateway, err)
	}
	// With the revision read first, an edit in between makes the review stale, not wrong.
	if review.Server, err = s.store.Revision(ctx); err != nil {
		return review, err
	}
	policy, err := s.store.Policy(ctx)
	if err != nil {
		return review, err
	}
	gateways, err := s.store.Gateways(ctx)
	if err != nil {
		return review, err
	}
	var bindings []report.Binding
	if i := slices.IndexFunc(gateways, func(g store.Gateway) bool { return g.Name == gateway }); i >= 0 {
		bindings = gateways[i].Status.Bindings
	}
	review.Kept, review.Gains = revision, gains(kept, policy, time.Now(), bindings...)
	if !who.Sees(authz.Badges) {
		for i := range review.Gains {
			review.Gains[i].Badges = nil
		}
	}
	return review, nil
}

// Accept lets the server's policy replace the gateway's. It is refused if
// either has changed since the review, whose Gains it does not read.
func (s *Service) Accept(ctx context.Context, who authz.Principal, review Review) error {
	if err := needRightToAccept(who); err != nil {
		return err
	}
	return classify(s.store.Update(ctx, func(tx *store.Tx) error {
		kept, _, err := s.store.Kept(ctx, review.Gateway)
		if err != nil {
			return err
		}
		latest, err := s.store.Revision(ctx)
		if err != nil {
			return err
		}
		if kept != review.Kept || latest != review.Server {
			return refuse(CodeStaleReview, "the policy has changed since it was reviewed (review it again)")
		}
		return tx.Accept(ctx, who.By(), review.Gateway, kept)
	}))
}

// needRightToAccept insists on sight of everything that anyone might regain.
func needRightToAccept(who authz.Principal) error {
	if err := need(who, authz.Gateways, authz.Operate); err != nil {
		return err
	}
	return each([]authz.Function{authz.People, authz.Doors, authz.Keys}, func(f authz.Function) error {
		return needEverywhere(who, f, authz.View)
	})
}

// keptDoors returns, for each of the server's doors, the kept door whose lock it
// would take over. Ids given out since the backup may differ, so it goes by name
// where the gateway's bindings do not say.
func keptDoors(kept, server *decision.Engine, bindings []report.Binding) map[decision.DoorID]decision.DoorID {
	doors := map[decision.DoorID]decision.DoorID{}
	for door := range server.Doors() {
		old, _ := kept.DoorNamed(door.Name)
		doors[door.ID] = old.ID
	}
	for i, b := range binding.Restore(bindings, server) {
		if b.Kind == decision.KindDoor {
			doors[decision.DoorID(b.Record())] = decision.DoorID(bindings[i].Record())
		}
	}
	return doors
}

func gains(kept, server *decision.Engine, now time.Time, bindings ...report.Binding) []analysis.Gain {
	replaces := keptDoors(kept, server, bindings)
	moments := distinctMoments(now, kept, server)
	// A lockdown on the server refuses everyone, and so would hide what they regain after it.
	comparisons := slices.Compact([]struct{ kept, server *decision.Engine }{{kept, server}, {kept.WithoutLockdowns(), server.WithoutLockdowns()}})
	var all []analysis.Gain
	for person := range server.People() {
		was, known := kept.Person(person.ID)
		g := analysis.Gain{Person: person.ID, Name: person.Name, PIN: known && person.PIN != "" && person.PIN != was.PIN}
		for _, badge := range person.Badges {
			if before := kept.Identify(badge); server.Identify(badge).Granted && (!before.Granted || before.Person != person.ID) {
				g.Badges = append(g.Badges, badge)
			}
		}
		doors, keys := map[string]bool{}, map[decision.KeyID]bool{}
		for _, at := range moments {
			for _, c := range comparisons {
				for _, id := range c.server.AppendDoors(nil, person.ID, at) {
					if !c.kept.CheckDoor(person.ID, replaces[id], at).Granted {
						door, _ := server.Door(id)
						doors[door.Name] = true
					}
				}
				for _, id := range c.server.AppendKeys(nil, person.ID, at) {
					if !c.kept.CheckKey(person.ID, id, at).Granted {
						keys[id] = true
					}
				}
			}
		}
		g.Doors, g.Keys = slices.Sorted(maps.Keys(doors)), slices.Sorted(maps.Keys(keys))
		if g.PIN || len(g.Badges)+len(g.Doors)+len(g.Keys) > 0 {
			all = append(all, g)
		}
	}
	return all
}

// distinctMoments returns a moment of the coming week for each combination of
// schedules that is in force in it, and the week's end for the sake of dates.
func distinctMoments(now time.Time, policies ...*decision.Engine) []decision.Moment {
	const week = 7 * 24 * time.Hour
	schedules := make([][]decision.Schedule, len(policies))
	for i, policy := range policies {
		schedules[i] = slices.Collect(policy.Schedules())
	}
	moments := []decision.Moment{decision.At(now.Add(week))}
	seen := map[string]bool{}
	for ahead := time.Duration(0); ahead < week; ahead += time.Minute {
		at := decision.At(now.Add(ahead))
		var inForce []byte
		for i, policy := range policies {
			for _, schedule := range schedules[i] {
				if policy.InSchedule(schedule.ID, at) {
					inForce = fmt.Appendf(inForce, "%d:%d ", i, schedule.ID)
				}
			}
		}
		if !seen[string(inForce)] {
			seen[string(inForce)], moments = true, append(moments, at)
		}
	}
	return moments
}
