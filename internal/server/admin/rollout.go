package admin

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

// GatewayState is where one gateway stands with a change.
type GatewayState string

// The states. All but the first mean that the change is not known to be in force there.
const (
	Confirmed GatewayState = "confirmed"
	// Waiting is a gateway that is online, and has yet to report the change.
	Waiting GatewayState = "waiting"
	Offline GatewayState = "offline"
	Revoked GatewayState = "revoked"
	// Keeping is a gateway that keeps its own policy after a restore of the server.
	Keeping GatewayState = "keeping"
	// Overruled is a gateway that has a lockdown or a lift, and reports the opposite.
	Overruled GatewayState = "overruled"
)

// GatewayConfirmation is what one gateway has said of a change.
type GatewayConfirmation struct {
	Name     string       `json:"name,omitempty" doc:"Left out for a gateway that the caller may not know."`
	State    GatewayState `json:"state" enum:"confirmed,waiting,offline,revoked,keeping,overruled"`
	Reported time.Time    `json:"reported,omitzero" doc:"When the gateway was last heard."`
}

// String says it in a sentence.
func (g GatewayConfirmation) String() string {
	who := "Another gateway"
	if g.Name != "" {
		who = fmt.Sprintf("Gateway %q", g.Name)
	}
	return who + " " + map[GatewayState]string{
		Confirmed: "has confirmed.",
		Waiting:   "has not confirmed yet.",
		Offline:   "is offline, and will not know of this until it connects.",
		Revoked:   "is revoked, and will never know of this. Enrol it again, or switch it off and retire it.",
		Keeping:   "keeps its own policy since a restore. It takes only new blocks and lockdowns, and cannot confirm them.",
		Overruled: "has the order but reports otherwise, as after a lockdown or a lift on the gateway itself.",
	}[g.State]
}

// Confirmation says how far a change of the policy has come.
type Confirmation struct {
	Revision  int64                 `json:"revision" doc:"The revision of the policy that holds the change."`
	Confirmed bool                  `json:"confirmed" doc:"It concerns some gateway, and each of those has confirmed it."`
	Gateways  []GatewayConfirmation `json:"gateways"`
}

func newConfirmation(revision int64, gateways []GatewayConfirmation) Confirmation {
	c := Confirmation{Revision: revision, Gateways: append([]GatewayConfirmation{}, gateways...)}
	c.Confirmed = len(gateways) > 0 && !c.Pending()
	return c
}

// Unconfirmed lists the gateways that have not confirmed.
func (c Confirmation) Unconfirmed() []GatewayConfirmation {
	return slices.DeleteFunc(slices.Clone(c.Gateways), func(g GatewayConfirmation) bool { return g.State == Confirmed })
}

// Pending reports whether some gateway has not confirmed.
func (c Confirmation) Pending() bool { return len(c.Unconfirmed()) > 0 }

// Awaited reports whether some gateway can be expected to confirm in a moment.
func (c Confirmation) Awaited() bool {
	return slices.ContainsFunc(c.Gateways, func(g GatewayConfirmation) bool { return g.State == Waiting })
}

// Obstacles has a sentence on each of the first few gateways that will not
// confirm unless something else happens first. It is empty if there are none.
func (c Confirmation) Obstacles() string {
	const most = 10
	var sentences []string
	for _, g := range c.Unconfirmed() {
		if g.State != Waiting {
			sentences = append(sentences, g.String())
		}
	}
	if more := len(sentences) - most; more > 0 {
		sentences = append(sentences[:most], fmt.Sprintf("And %d more.", more))
	}
	return strings.Join(sentences, " ")
}

// Rollout is the policy, and what the gateways had reported of it, at one
// instant. It goes by the revision in their reports, which every release sends.
type Rollout struct {
	Policy *decision.Engine
	// Hides, if set, chooses the gateways whose names are left out.
	Hides func(store.Gateway) bool

	db       *store.Store
	now      time.Time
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

// ReadRollout looks at the gateways' latest reports.
func ReadRollout(ctx context.Context, db *store.Store) (*Rollout, error) {
	latest, err := db.Revision(ctx)
	if err != nil {
		return nil, err
	}
	r := &Rollout{db: db, now: time.Now(), latest: latest.Number}
	if r.Policy, err = db.Policy(ctx); err != nil {
		return nil, err
	}
	gateways, err := db.Gateways(ctx)
	if err != nil {
		return nil, err
	}
	stamps := map[int64]string{latest.Number: latest.Stamp}
	for _, gateway := range gateways {
		if !gateway.Active() && !StillInService(gateway, gateways) {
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

// StillInService reports whether a revoked gateway last had a door or a cabinet
// that no enrolled one has taken over. It goes on opening those.
func StillInService(revoked store.Gateway, all []store.Gateway) bool {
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

// Latest is the confirmation of every change so far.
func (r *Rollout) Latest() Confirmation { return r.Of(r.latest) }

// Of is the confirmation of the changes up to a revision.
func (r *Rollout) Of(revision int64) Confirmation {
	var gateways []GatewayConfirmation
	for _, g := range r.gateways {
		gateways = append(gateways, r.show(g, r.state(g, revision)))
	}
	return newConfirmation(revision, gateways)
}

// OfRecord is the confirmation of a record's last change, or of its deletion.
func (r *Rollout) OfRecord(ctx context.Context, ref decision.Ref) (Confirmation, error) {
	revisions, err := r.db.RecordRevisions(ctx, []decision.Ref{ref})
	return r.Of(revisions[ref]), err
}

// Pending returns those of the records whose last change some gateway has not
// confirmed, each with the revision of that change.
func (r *Rollout) Pending(ctx context.Context, refs []decision.Ref) (map[decision.Ref]int64, error) {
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

func (r *Rollout) state(g reporter, revision int64) GatewayState {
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

func (r *Rollout) show(g reporter, state GatewayState) GatewayConfirmation {
	if r.Hides != nil && r.Hides(g.Gateway) {
		return GatewayConfirmation{State: state}
	}
	return GatewayConfirmation{g.Name, state, g.Contact}
}

// BlockRef names the block of a badge.
func BlockRef(badge decision.Badge) decision.Ref {
	return decision.Ref{Kind: decision.KindBlock, ID: string(badge)}
}

// Sentences joins those that are not empty.
func Sentences(sentences ...string) string {
	return strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
}
