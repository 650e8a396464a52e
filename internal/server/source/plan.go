package source

import (
	"context"
	"database/sql"
	"errors"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// A run waits for approval if it drops more than so many people and also more than
// one in so many, or if it lists nobody.
const (
	usualLeavers = 5
	usualOneIn   = 4
)

// plan merges the whole run into a policy, and returns the entries that change anything.
func (r *run) plan(ctx context.Context, policy *decision.Engine) (step, *outcome, error) {
	for _, g := range r.groups {
		g.answer = r.answers[aboutGroup+g.id]
	}
	// Those who lose their access come first, so that they wait for nobody.
	ends := func(e *entry) bool { return e.verb == drop || e.said.ends(r.today) }
	all := step{r.groups, slices.Concat(without(r.people, func(e *entry) bool { return !ends(e) }), without(r.people, ends))}
	d := r.newDraft(r.store.DB(), policy, unusedIDs())
	if _, err := d.merge(ctx, all); err != nil {
		return step{}, nil, err
	}
	return step{
		without(all.groups, func(g *groupEntry) bool { return !g.changes }),
		without(all.people, func(e *entry) bool { return !e.changes && e.formerID == "" }),
	}, d.outcome, nil
}

// unusedIDs gives out ids that no record has, for a draft that is not stored.
func unusedIDs() func(decision.Kind) int64 {
	last := int64(decision.MaxID)
	return func(decision.Kind) int64 {
		last++
		return last
	}
}

// unusualShare returns nil for a run that needs no approval.
func (r *run) unusualShare(ctx context.Context, planned *outcome) (*Unusual, error) {
	if !r.whole && !r.approves || r.options.Approve {
		return nil, nil
	}
	var u Unusual
	for _, e := range r.people {
		if p := planned.people[e.person]; e.verb == drop && p != nil && p.action() == Leaves {
			u.Leaving++
		}
	}
	// What is held stays so, even if its leavers have been disabled by hand since.
	held := r.approves && slices.ContainsFunc(r.people, func(e *entry) bool { return r.planned[e.id].waits == heldDrop && e.verb == drop })
	if u.Leaving == 0 && !held {
		return nil, nil
	}
	err := store.Each(ctx, r.store.DB(), func(rows *sql.Rows) error {
		var id decision.PersonID
		err := rows.Scan(&id)
		if p, exists := planned.policy.Person(id); exists && !p.Disabled {
			u.People++
		}
		return err
	}, `SELECT person FROM source_people WHERE source = $1 AND person IS NOT NULL`, r.source.id)
	listsNobody := !slices.ContainsFunc(r.people, func(e *entry) bool { return e.verb == supply })
	if held || listsNobody || u.Leaving > usualLeavers && u.Leaving*usualOneIn > u.People {
		return &u, err
	}
	return nil, err
}

// hold keeps a run's changes for approval, but for those of people whose access it
// explicitly ends.
func (r *run) hold(changes step) {
	for _, g := range changes.groups {
		g.held = g.verb == supply && g.question == nil && r.knownGroups[g.id].waits != skipped
	}
	for _, e := range changes.people {
		e.held = e.verb == drop || e.verb == supply && !e.said.ends(r.today)
	}
}

// attempt plans a run and, unless it is a dry run, makes it.
func (r *run) attempt(ctx context.Context, policy *decision.Engine) (Result, error) {
	if err := r.refuseReusedIDs(policy); err != nil {
		return Result{}, err
	}
	if err := r.match(ctx, policy); err != nil {
		return Result{}, err
	}
	changes, planned, err := r.plan(ctx, policy)
	if err != nil {
		return Result{}, err
	}
	if r.unusual, err = r.unusualShare(ctx, planned); err != nil {
		return Result{}, err
	}
	if r.options.DryRun || r.options.Previewed != "" {
		preview, err := r.result(ctx, planned)
		if err != nil {
			return Result{}, err
		}
		if preview.Plan = planVersion(preview, policy); r.options.DryRun {
			err := r.addAccess(ctx, &preview, changes)
			return preview, err
		}
		if preview.Plan != r.options.Previewed {
			return Result{}, conflict(reason.New("source_stale_preview"))
		}
	}
	if !r.source.kind.isDirectory() && changes.size() > 0 {
		if err := r.admin.DryRun(ctx, r.who.InEnglish(), r.trial(ctx, changes)); err != nil {
			return Result{}, err
		}
	}
	if r.unusual != nil {
		r.hold(changes)
		if changes, _, err = r.plan(ctx, policy); err != nil {
			return Result{}, err
		}
	}
	return r.commit(ctx, policy, changes)
}

// trial returns a step as an edit that is only tried.
func (r *run) trial(ctx context.Context, s step) admin.Edit {
	return admin.Computed(authz.People, authz.View, func(policy *decision.Engine, next func(decision.Kind) int64) (decision.Change, error) {
		return r.newDraft(r.store.DB(), policy, next).merge(ctx, s)
	})
}

// addAccess says who gains and loses. A directory's run would go ahead in spite of a
// refusal, so for a directory that is only a fault.
func (r *run) addAccess(ctx context.Context, result *Result, changes step) error {
	if !CanRun(r.who) {
		return nil
	}
	access, err := r.admin.Preview(ctx, r.who, r.trial(ctx, changes), r.options.Window)
	if err == nil {
		result.Access = &access
	} else if isRefusal(err) && (r.source.kind.isDirectory() || !r.whole) {
		result.Faults = append(result.Faults, Note{Text: r.who.Locale.Error(err)})
		return nil
	}
	return err
}

var errOvertaken = errors.New("the source or its people changed while the run was worked out")
