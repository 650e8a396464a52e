package admin

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Preview is what an [Edit] would do to the people, doors and keys that the
// principal may see.
type Preview struct {
	Result `json:"-"`
	// People is one page of those affected, by id.
	People []Impact `json:"users"`
	// Affected counts them all; Gaining and Losing, those who gain or lose a door or key.
	Affected int `json:"affected"`
	Gaining  int `json:"gaining"`
	Losing   int `json:"losing"`
}

// Impact is what one person gains and loses. A door whose hours move is both.
type Impact struct {
	Someone
	Gains Rights `json:"gains,omitzero"`
	Loses Rights `json:"loses,omitzero"`
	// GainsFrom and LosesFrom are set when the doors and keys change only after a date.
	GainsFrom time.Time `json:"gains_from,omitzero" required:"false"`
	LosesFrom time.Time `json:"loses_from,omitzero" required:"false"`
}

// Rights are doors by name, keys, and the badges that identify someone.
type Rights struct {
	Doors  []string         `json:"doors,omitempty"`
	Keys   []decision.KeyID `json:"keys,omitempty"`
	Badges []decision.Badge `json:"badges,omitempty"`
	// DoorsByKey are the doors that those keys open.
	DoorsByKey []string `json:"doors_by_key,omitempty"`
}

// IsZero reports whether there are none.
func (r Rights) IsZero() bool { return !r.open() && len(r.Badges) == 0 }

func (r Rights) open() bool { return len(r.Doors)+len(r.Keys) > 0 }

// Preview says who would gain and lose what by an edit, and changes nothing. It
// refuses what [Service.Apply] would.
func (s *Service) Preview(ctx context.Context, who authz.Principal, edit Edit, w Window) (Preview, error) {
	before, err := s.authorize(ctx, who, edit.function, edit.operation)
	if err != nil {
		return Preview{}, err
	}
	t, err := s.dryRun(ctx, before, edit)
	if err != nil {
		return Preview{}, err
	}
	after := before
	after.policy = t.after
	preview := Preview{Result: t.outcome(t.logins), People: []Impact{}}
	preview.ID = 0
	if t.changesKeys {
		preview.Warnings = append(preview.Warnings, after.lockWarnings(before.policy)...)
	}
	openedBefore, openedAfter := before.doorsByKey(), after.doorsByKey()
	first, end := w.bounds()
	visible := func(id decision.PersonID) bool {
		return before.canViewPersonOrSelf(id) || after.canViewPersonOrSelf(id)
	}
	onPage := func() bool { return first <= preview.Affected && preview.Affected < end }
	brevity := analysis.Brevity{
		OnlyCounted: func(id decision.PersonID) bool { return !onPage() || !visible(id) },
		GainCounts:  after.canViewTarget, LossCounts: before.canViewTarget,
	}
	for i, err := range analysis.BriefImpacts(ctx, before.policy, after.policy, before.now, brevity) {
		if err != nil {
			return Preview{}, err
		}
		if !visible(i.Person) {
			continue
		}
		listed := onPage()
		impact := Impact{
			Someone: Someone{i.Person, i.Name},
			Gains:   after.rights(i.Doors.Gained, i.Keys.Gained, i.Badges.Gained, listed),
			Loses:   before.rights(i.Doors.Lost, i.Keys.Lost, i.Badges.Lost, listed),
		}
		if listed {
			impact.Gains.DoorsByKey, impact.Loses.DoorsByKey = openedAfter(impact.Gains.Keys), openedBefore(impact.Loses.Keys)
		}
		if impact.Gains.open() {
			impact.GainsFrom = i.GainsFrom
		}
		if impact.Loses.open() {
			impact.LosesFrom = i.LossesFrom
		}
		preview.add(impact, listed)
	}
	return preview, nil
}

// trial is an edit that has been worked out, and will not be stored.
type trial struct {
	*draft
	after *decision.Engine
	// logins is as in [ImportReport].
	logins []string
	// changesKeys says that the edit saves or deletes a key.
	changesKeys bool
}

// dryRun makes every check that storing an edit would. The trial always has a draft.
func (s *Service) dryRun(ctx context.Context, before view, edit Edit) (trial, error) {
	t := trial{draft: &draft{view: before, next: dryRunIDs(before.policy), previewing: true}}
	change, err := s.buildChange(ctx, s.store.DB(), t.draft, edit)
	if err != nil {
		return t, t.publicError(err)
	}
	if t.after, err = before.policy.Apply(change); err != nil {
		return t, t.publicError(err)
	}
	t.changesKeys = len(change.Put.Keys) > 0 || slices.ContainsFunc(change.Delete, func(r decision.Ref) bool { return r.Kind == decision.KindKey })
	if err := s.store.CheckGateways(ctx, change, before.policy, t.after); err != nil {
		return t, err
	}
	if len(change.Delete) > 0 {
		if err := s.accounts.KeepsLoans(ctx, before.policy, t.after); err != nil {
			return t, t.publicError(err)
		}
	}
	if t.result.Counts == nil {
		return t, s.accounts.KeepsARoot(ctx, before.policy, t.after)
	}
	logins, err := s.accounts.PreviewChange(ctx, before.policy, t.after)
	t.logins = before.who.Locale.Each(logins)
	return t, err
}

func (p *Preview) add(impact Impact, listed bool) {
	if impact.Gains.IsZero() && impact.Loses.IsZero() {
		return
	}
	p.Affected++
	if impact.Gains.open() {
		p.Gaining++
	}
	if impact.Loses.open() {
		p.Losing++
	}
	if listed {
		p.People = append(p.People, impact)
	}
}

func (v view) canViewTarget(target analysis.Target) bool {
	if target.Key != "" {
		return v.keyInScope(authz.Keys, authz.View, target.Key)
	}
	door, ok := v.policy.Door(target.Door)
	return ok && v.canViewDoor(door)
}

// rights keeps what the principal may see. For someone who is counted but not
// listed, one door says enough.
func (v view) rights(doors []decision.DoorID, keys []decision.KeyID, badges []decision.Badge, listed bool) Rights {
	var r Rights
	for _, id := range doors {
		if door, ok := v.policy.Door(id); ok && v.canViewDoor(door) {
			if r.Doors = append(r.Doors, door.Name); !listed {
				return r
			}
		}
	}
	r.Keys = slices.DeleteFunc(slices.Clone(keys), func(id decision.KeyID) bool { return !v.keyInScope(authz.Keys, authz.View, id) })
	if v.who.Sees(authz.Badges) {
		r.Badges = badges
	}
	return r
}
