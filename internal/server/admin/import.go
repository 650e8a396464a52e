package admin

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// ReadImport parses an upload for [Import]. The error for one that is too large
// also matches [transfer.ErrTooLarge].
func (s *Service) ReadImport(ctx context.Context, who authz.Principal, r io.Reader, name string, options transfer.Options) (*transfer.Source, error) {
	if err := need(who, authz.People, authz.Create); err != nil {
		return nil, err
	}
	var err error
	if options.Began, err = s.store.Policy(ctx); err != nil {
		return nil, err
	}
	select {
	case s.reading <- struct{}{}:
		defer func() { <-s.reading }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	source, err := transfer.ReadUpload(r, name, options)
	if err != nil {
		return nil, invalid("%w", err)
	}
	return source, nil
}

// Import makes the policy say what the source says. The source is compared only
// with what the principal may see, so it can neither probe nor prune the rest,
// and each record that it changes is judged as if it had been edited singly.
func Import(source *transfer.Source) Edit { return (&importer{source: source}).edit() }

// importer turns a source into a change.
type importer struct {
	source *transfer.Source
	// assumeForce makes a note of a [transfer.ForceError], and goes on. It is for a dry run.
	assumeForce bool
	// plan is that of the last call of write, and visible the policy that it was made for.
	plan    *transfer.Plan
	visible *decision.Engine
}

func (i *importer) edit() Edit { return Edit{authz.People, authz.Create, i.write} }

func (i *importer) write(d *draft) error {
	if d.locked {
		return errTooSlowForLock
	}
	visible, err := d.visible()
	if err != nil {
		return err
	}
	fresh := map[decision.PersonID]bool{}
	plan, err := i.source.Plan(visible, func(kind decision.Kind) int64 {
		id := d.next(kind)
		if kind == decision.KindPerson && visible != d.policy {
			fresh[decision.PersonID(id)] = true
		}
		return id
	})
	switch refusal, needsForce := errors.AsType[*transfer.ForceError](err); {
	case needsForce && i.assumeForce:
		plan = refusal.Plan
		plan.Notes = append(plan.Notes, refusal.In(d.who.Locale))
	case errors.Is(err, transfer.ErrSiteChanged):
		return conflict("%w", err)
	case err != nil:
		return invalid("%w", err)
	}
	i.plan, i.visible, d.change, d.result = plan, visible, plan.Change, Result{Counts: plan.Counts, Notes: plan.Notes}
	if d.previewing {
		d.result.Plan = plan.Version(visible)
	}
	if visible == d.policy {
		return nil
	}
	if err := d.ownIDsOnly(d.change.Put.People, fresh); err != nil {
		return err
	}
	return d.unhideAll(&d.change.Put)
}

// ownIDsOnly keeps a department from choosing a new person's id. With that of
// someone who was deleted, it would get their history.
func (v view) ownIDsOnly(people []decision.Person, fresh map[decision.PersonID]bool) error {
	return each(people, func(p decision.Person) error {
		if fresh[p.ID] || v.personInScope(authz.People, authz.View, p.ID) {
			return nil
		}
		return forbidden("your department has no person %d (leave a new person's id empty)", p.ID)
	})
}

// errTooSlowForLock is how an edit asks [Service.Apply] to make it as an import.
var errTooSlowForLock = errors.New("this edit must not be worked out while other writers wait")

func (s *Service) applyAsImport(ctx context.Context, who authz.Principal, edit Edit) (Result, error) {
	d, logins, err := s.storeImport(ctx, who, edit)
	if err != nil {
		return Result{}, err
	}
	return d.outcome(logins), nil
}

// storeImport makes an edit without holding the lock while it is worked out. It
// returns a sentence on each login and role that was affected.
func (s *Service) storeImport(ctx context.Context, who authz.Principal, edit Edit) (d *draft, logins []string, err error) {
	d = &draft{}
	notes, err := s.accounts.Import(ctx, who.By(), func(policy *decision.Engine, next func(decision.Kind) int64) (decision.Change, error) {
		d = &draft{view: view{policy: policy, who: who, now: time.Now()}, next: next}
		return s.buildChange(ctx, s.store.DB(), d, edit)
	})
	logins = who.Locale.Each(notes)
	if err != nil {
		return d, logins, d.publicError(err)
	}
	return d, logins, s.recordNotices(ctx, d.notices)
}

// ImportReport is all that an import did, or would do. It holds whole policies,
// so it is for root alone.
type ImportReport struct {
	*transfer.Plan
	Before *decision.Engine
	// Logins has a sentence on each login and role that is affected.
	Logins []string
	// Warnings are as in [Result].
	Warnings []string
}

// ImportAndReport is [Service.Apply] of an [Import], with the whole report. The
// error for a prune that needs force also says what force would not mend.
func (s *Service) ImportAndReport(ctx context.Context, who authz.Principal, source *transfer.Source) (ImportReport, error) {
	if err := needRootForReport(who); err != nil {
		return ImportReport{}, err
	}
	i := &importer{source: source}
	d, logins, err := s.storeImport(ctx, who, i.edit())
	if _, needsForce := errors.AsType[*transfer.ForceError](err); needsForce {
		_, despiteForce := s.PreviewImport(ctx, who, source)
		err = errors.Join(err, despiteForce)
	}
	if err != nil {
		return ImportReport{}, err
	}
	return ImportReport{i.plan, d.policy, logins, d.result.Warnings}, nil
}

// PreviewImport answers as [Service.ImportAndReport] would, and changes nothing.
// That a prune needs force is only a note. With the error for a plan that is
// refused, such as one that deletes a lent key, it still returns that plan.
func (s *Service) PreviewImport(ctx context.Context, who authz.Principal, source *transfer.Source) (ImportReport, error) {
	if err := needRootForReport(who); err != nil {
		return ImportReport{}, err
	}
	v, err := s.view(ctx, who)
	if err != nil {
		return ImportReport{}, err
	}
	i := &importer{source: source, assumeForce: true}
	t, err := s.dryRun(ctx, v, i.edit())
	return ImportReport{i.plan, v.policy, t.logins, t.result.Warnings}, err
}

func needRootForReport(who authz.Principal) error {
	if !who.IsRoot() {
		return forbidden("only root gets the whole report of an import")
	}
	return nil
}
