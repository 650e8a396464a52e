package source

import (
	"context"
	"errors"
	"maps"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Every step advances the source's version, and fails if another run has. The lease
// only keeps a second run from starting between the steps of the first.
const (
	leaseTime   = 15 * time.Second
	leasePoll   = 50 * time.Millisecond
	maxAttempts = 20
)

// execute runs a source in its turn. load fills in what is to be done, and is called
// again if another server's run gets in first.
func (s *Service) execute(ctx context.Context, who authz.Principal, name string, kind Kind, options Options, load func(*run) error) (Result, error) {
	answers, err := answersByQuestion(options.Answers)
	if err != nil {
		return Result{}, err
	}
	if !options.DryRun {
		release, err := s.takeTurn(ctx, name)
		if err != nil {
			return Result{}, err
		}
		defer release()
	}
	for range maxAttempts {
		source, err := s.awaitLease(ctx, name, kind, options.DryRun)
		if err != nil {
			return Result{}, err
		}
		policy, err := s.store.Policy(ctx)
		if err != nil {
			return Result{}, err
		}
		r := &run{
			Service: s, who: who, source: source, options: options, answers: answers, today: decision.DateOf(time.Now().In(policy.Location())),
			listed: map[string]*entry{}, planned: map[string]link{}, knownGroups: map[string]groupLink{},
		}
		if err := load(r); err != nil {
			return Result{}, err
		}
		// The links are read before this, so it has every person whom they name.
		if policy, err = s.store.Policy(ctx); err != nil {
			return Result{}, err
		}
		if result, err := r.attempt(ctx, policy); !errors.Is(err, errOvertaken) {
			return result, err
		}
	}
	return Result{}, conflict(reason.New("source_overtaken", reason.Text("source", name)))
}

func answersByQuestion(list []Answer) (map[string]Answer, error) {
	answers := map[string]Answer{}
	for _, a := range list {
		if _, twice := answers[a.Question]; twice || a.Choice != Same && a.Choice != Other && a.Choice != Skip {
			return nil, invalid(reason.New("source_bad_answer", reason.Text("question", a.Question)))
		}
		answers[a.Question] = a
	}
	return answers, nil
}

// awaitLease returns the source once no other process is in the middle of a run.
func (s *Service) awaitLease(ctx context.Context, name string, kind Kind, dryRun bool) (record, error) {
	for {
		source, err := findOrNew(ctx, s.store.DB(), name, kind)
		if err != nil || dryRun || !source.leased() {
			return source, err
		}
		select {
		case <-ctx.Done():
			return source, ctx.Err()
		case <-time.After(leasePoll):
		}
	}
}

// commit makes the changes in steps, and records the run.
func (r *run) commit(ctx context.Context, policy *decision.Engine, changes step) (Result, error) {
	done := newOutcome(policy)
	leases := changes.size() > r.stepSize
	if leases {
		defer r.endLease(ctx)
	}
	for rest := changes; rest.size() > 0; {
		var next step
		next, rest = rest.split(r.stepSize)
		if err := r.commitOrSplit(ctx, next, leases, done); err != nil {
			return Result{}, err
		}
	}
	result, err := r.result(ctx, done)
	if err != nil {
		return Result{}, err
	}
	return result, r.finish(ctx, result, changes.size() > 0)
}

// commitOrSplit makes a step. If that is refused, it finds the entries at fault and makes the rest.
func (r *run) commitOrSplit(ctx context.Context, s step, lease bool, done *outcome) error {
	err := r.commitStep(ctx, s, lease, done)
	switch {
	case !isRefusal(err):
		return err
	case s.size() > 1:
		first, rest := s.split(s.size() / 2)
		if err := r.commitOrSplit(ctx, first, lease, done); err != nil {
			return err
		}
		return r.commitOrSplit(ctx, rest, lease, done)
	}
	if r.refusal == nil {
		r.refusal = err
	}
	refused := remarks{faults: []*reason.Message{refusedBecause(err)}}
	if len(s.groups) > 0 {
		s.groups[0].remarks = refused
		return nil
	}
	e := s.people[0]
	if e.verb == supply && !e.endOnly && e.said.ends(r.today) {
		e.endOnly = true
		if err := r.commitStep(ctx, s, lease, done); err != nil && !isRefusal(err) {
			return err
		}
	}
	e.remarks, e.person = refused, r.planned[e.id].person
	return nil
}

// errNoChange rolls back a step that turns out to have nothing to write.
var errNoChange = errors.New("nothing to write")

// commitStep merges the step again, into the policy as it is under the lock.
func (r *run) commitStep(ctx context.Context, s step, lease bool, done *outcome) error {
	var d *draft
	source := r.source
	err := r.store.Update(ctx, func(tx *store.Tx) error {
		if err := source.advance(ctx, tx, r.who, lease); err != nil {
			return err
		}
		if err := tx.DiscardQueryPlans(ctx); err != nil {
			return err
		}
		changed, err := s.moveLinks(ctx, tx, source.id)
		if err != nil {
			return err
		}
		edit := admin.Computed(authz.People, authz.Change, func(policy *decision.Engine, next func(decision.Kind) int64) (decision.Change, error) {
			d = r.newDraft(tx, policy, next)
			if err := d.reread(ctx, s); err != nil {
				return decision.Change{}, err
			}
			change, err := d.merge(ctx, s)
			changed = changed || change.Len() > 0
			return change, err
		})
		if _, err := r.admin.ApplyIn(ctx, tx, r.who.InEnglish(), edit); err != nil {
			return err
		}
		if !changed && len(d.links)+len(d.groupLinks) == 0 {
			return errNoChange
		}
		return d.write(ctx, tx, source)
	})
	if errors.Is(err, errNoChange) {
		return nil
	}
	if err != nil {
		return err
	}
	r.source = source
	maps.Copy(r.knownGroups, d.groupLinks)
	done.add(d.outcome)
	return nil
}

// moveLinks stores the links whose ids change under the new ones.
func (s step) moveLinks(ctx context.Context, tx *store.Tx, source int64) (moved bool, err error) {
	for _, e := range s.people {
		if e.formerID != "" && err == nil {
			moved = true
			_, err = tx.ExecContext(ctx, `UPDATE source_people SET external_id = $1 WHERE source = $2 AND external_id = $3`, e.id, source, e.formerID)
		}
	}
	return moved, err
}

// write stores the source's side of a step whose change of the policy has been made.
func (d *draft) write(ctx context.Context, tx *store.Tx, source record) (err error) {
	tx.CreditSource(source.name)
	for _, id := range d.order {
		if d.outcome.people[id].adopted {
			recordAdoption(tx, d.who, source, id)
		}
	}
	if d.policy, err = tx.Policy(ctx); err != nil {
		return err
	}
	if err := writeLinks(ctx, tx, "source_groups", groupColumns, source.id, d.groupLinks); err != nil {
		return err
	}
	if err := writeLinks(ctx, tx, "source_people", linkColumns, source.id, d.links); err != nil {
		return err
	}
	return d.writeKeys(ctx, tx, source.id)
}

// endLease is also for a run that has failed. If this fails too, the lease runs out.
func (r *run) endLease(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaseTime)
	defer cancel()
	_ = r.store.Exec(ctx, `UPDATE sources SET leased_until = 0 WHERE id = $1 AND version = $2`, r.source.id, r.source.version)
}

// isRefusal reports whether an error is about what was asked, and not a fault of the server.
func isRefusal(err error) bool {
	return errors.Is(err, errkind.ErrInvalid) || errors.Is(err, errkind.ErrForbidden) || errors.Is(err, errkind.ErrConflict)
}

func refusedBecause(err error) *reason.Message {
	return reason.New("source_refused", reason.Detail("cause", err.Error()))
}
