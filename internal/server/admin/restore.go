package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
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
	// Hardware is the version that the gateway would get in place of what it has, or zero.
	Hardware int64 `json:"hardware,omitempty"`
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
	if review.Hardware, err = s.hardwareAfterAccepting(ctx, gateway); err != nil {
		return review, err
	}
	review.Kept = revision
	review.Gains, err = gains(ctx, kept, policy, bindings...)
	if !who.Sees(authz.Badges) {
		for i := range review.Gains {
			review.Gains[i].Badges = nil
		}
	}
	return review, err
}

// Accept lets the server's policy replace the gateway's. It is refused if
// either has changed since the review, whose Gains it does not read.
func (s *Service) Accept(ctx context.Context, who authz.Principal, review Review) error {
	if err := needRightToAccept(who); err != nil {
		return err
	}
	return s.store.Update(ctx, func(tx *store.Tx) error {
		kept, _, err := s.store.Kept(ctx, review.Gateway)
		if err != nil {
			return err
		}
		latest, err := s.store.Revision(ctx)
		if err != nil {
			return err
		}
		if kept != review.Kept || latest != review.Server {
			return refuse(CodeStaleReview, reason.New("review_stale"))
		}
		return tx.Accept(ctx, who.By(), review.Gateway, kept)
	})
}

// needRightToAccept requires permission to view everything that anyone might regain.
func needRightToAccept(who authz.Principal) error {
	if err := need(who, authz.Gateways, authz.Operate); err != nil {
		return err
	}
	return each([]authz.Function{authz.People, authz.Doors, authz.Keys}, func(f authz.Function) error {
		return needEverywhere(who, f, authz.View)
	})
}

// gains lists who regains what at a gateway that has these bindings.
func gains(ctx context.Context, kept, server *decision.Engine, bindings ...report.Binding) ([]analysis.Gain, error) {
	kept, err := withServerDoors(kept, server, bindings)
	if err != nil {
		return nil, err
	}
	return analysis.Gains(ctx, kept, server, time.Now())
}

// withServerDoors gives each kept door the id and name of the server's door that
// would take over its lock, so that the two policies can be compared. Ids given out
// since the backup may differ, so it goes by name where the bindings do not say.
func withServerDoors(kept, server *decision.Engine, bindings []report.Binding) (*decision.Engine, error) {
	bound := map[decision.DoorID]decision.DoorID{}
	for i, b := range binding.Restore(bindings, server) {
		if b.Kind == decision.KindDoor {
			bound[decision.DoorID(b.Record())] = decision.DoorID(bindings[i].Record())
		}
	}
	var change decision.Change
	for door := range kept.Doors() {
		change.Delete = append(change.Delete, decision.NumberRef(decision.KindDoor, door.ID))
	}
	successors := map[decision.DoorID][]decision.DoorID{}
	for door := range server.Doors() {
		old, ok := kept.DoorNamed(door.Name)
		if id, isBound := bound[door.ID]; isBound {
			old, ok = kept.Door(id)
		}
		if ok {
			successors[old.ID] = append(successors[old.ID], door.ID)
			old.ID, old.Name = door.ID, door.Name
			change.Put.Doors = append(change.Put.Doors, old)
		}
	}
	moveDoorRules(&change, kept, successors)
	return kept.Apply(change)
}

// moveDoorRules has each rule about one door follow it to the ids that it gets.
func moveDoorRules(change *decision.Change, kept *decision.Engine, successors map[decision.DoorID][]decision.DoorID) {
	next := dryRunIDs(kept)
	for rule := range kept.Rules() {
		if rule.Door == 0 {
			continue
		}
		change.Delete = append(change.Delete, decision.NumberRef(decision.KindRule, rule.ID))
		for i, door := range successors[rule.Door] {
			if rule.Door = door; i > 0 {
				rule.ID = decision.RuleID(next(decision.KindRule))
			}
			change.Put.Rules = append(change.Put.Rules, rule)
		}
	}
}
