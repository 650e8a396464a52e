package admin

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// Edit is a change to the policy that has yet to be made. Its function and
// operation only turn away those who cannot do the like anywhere: what it
// turns out to change is judged record by record.
type Edit struct {
	function  authz.Function
	operation authz.Operation
	write     func(*draft) error
}

// Result is what an [Edit] did, or would do.
type Result struct {
	// ID is that of the record which the edit adds, unless that is a key.
	ID int64
	// Counts and Notes are those of an import.
	Counts []transfer.Count
	Notes  []string
	// Warnings say what was done as asked, but will not work as meant.
	Warnings []string
	// Code is the one that the edit has made. A preview makes none.
	Code NewCode
	// Pass is that of a visitor, and has the same code.
	Pass Pass
	// Plan is set by the preview of an import, for [transfer.Options.Previewed].
	Plan string
}

// Apply makes an edit, all or nothing, with its entries in the audit log.
func (s *Service) Apply(ctx context.Context, who authz.Principal, edit Edit) (Result, error) {
	if err := need(who, edit.function, edit.operation); err != nil {
		return Result{}, err
	}
	var result Result
	err := s.store.Update(ctx, func(tx *store.Tx) (err error) {
		result, err = s.apply(ctx, tx, who, edit)
		return err
	})
	if errors.Is(err, errTooSlowForLock) {
		return s.applyAsImport(ctx, who, edit)
	}
	return result, err
}

func (s *Service) apply(ctx context.Context, tx *store.Tx, who authz.Principal, edit Edit) (Result, error) {
	d := &draft{view: view{who: who, now: time.Now()}, locked: true}
	err := s.accounts.Edit(ctx, tx, who.By(), func(policy *decision.Engine, next func(decision.Kind) int64) (decision.Change, error) {
		d.policy, d.next = policy, next
		return s.buildChange(ctx, tx, d, edit)
	})
	if err == nil {
		tx.Record(d.notices...)
	}
	return d.result, d.publicError(err)
}

// buildChange writes an edit into a draft, and returns the change if it is permitted.
func (s *Service) buildChange(ctx context.Context, q store.Querier, d *draft, edit Edit) (decision.Change, error) {
	if err := edit.write(d); err != nil {
		return decision.Change{}, err
	}
	if err := d.normalizeLanguages(); err != nil {
		return decision.Change{}, err
	}
	logins, err := s.loginsFor(ctx, q, d.change)
	if err != nil {
		return decision.Change{}, err
	}
	if err := (guard{d.view, logins}).check(d.change); err != nil {
		return decision.Change{}, err
	}
	if err := (guard{d.view, logins}).checkLoginAddresses(d.change.Put.People, s.accounts.Options().SingleSignOn != nil); err != nil {
		return decision.Change{}, err
	}
	if err := s.checkMerged(ctx, q, d); err != nil {
		return decision.Change{}, err
	}
	d.warnAboutCase()
	d.dateRepairs()
	// What goes with a deleted record needs no permission of its own.
	change := schema.WithCascades(d.policy, d.change)
	if err := d.checkAddresses(); err != nil {
		return decision.Change{}, err
	}
	if err := d.checkNoneLost(change); err != nil {
		return decision.Change{}, err
	}
	if err := s.checkCabinets(ctx, d, change); err != nil {
		return decision.Change{}, err
	}
	if err := checkLockdownsHold(d.policy, change); err != nil {
		return decision.Change{}, err
	}
	if err := s.warnAboutPass(ctx, d); err != nil {
		return decision.Change{}, err
	}
	if change, err = s.rehouseReservations(ctx, d, change); err != nil {
		return decision.Change{}, err
	}
	warnings, err := s.warnings(ctx, d.who.Locale, d.policy, change)
	d.result.Warnings = append(d.result.Warnings, warnings...)
	return change, err
}

// loginFunc returns what a person's login holds, or the zero principal.
type loginFunc func(decision.PersonID) (authz.Principal, error)

// loginsFor spares a large change a query for each person without a login.
func (s *Service) loginsFor(ctx context.Context, q store.Querier, change decision.Change) (loginFunc, error) {
	const few = 50
	lookUp := func(id decision.PersonID) (authz.Principal, error) { return s.accounts.PrincipalOf(ctx, q, id) }
	if change.Len() <= few {
		return lookUp, nil
	}
	logins, err := s.accounts.Logins(ctx, s.accounts.Console())
	has := make(map[decision.PersonID]bool, len(logins))
	for _, login := range logins {
		has[login.Person] = true
	}
	return func(id decision.PersonID) (authz.Principal, error) {
		if !has[id] {
			return authz.Principal{}, nil
		}
		return lookUp(id)
	}, err
}

// draft is a change while an [Edit] writes it.
type draft struct {
	view
	next   func(decision.Kind) int64
	change decision.Change
	result Result
	// notices are recorded once the change is stored.
	notices []event.Event
	// renamedCabinet is the id of a cabinet that must exist, though it may have no record.
	renamedCabinet string
	// merged are the groups that are merged into another.
	merged []decision.Group
	// previewing says that the change will not be stored.
	previewing bool
	// locked says that other writers wait while the change is worked out.
	locked bool
}

// outcome adds to an import's result what it does to logins and roles.
func (d *draft) outcome(logins []string) Result {
	result := d.result
	result.Notes = slices.Concat(result.Notes, logins)
	return result
}

// newID gives out an id. The first is the result's.
func (d *draft) newID(kind decision.Kind) int64 {
	id := d.next(kind)
	if d.result.ID == 0 {
		d.result.ID = id
	}
	return id
}

func (d *draft) delete(ref decision.Ref) { d.change.Delete = append(d.change.Delete, ref) }

// dryRunIDs gives out ids that are free in the policy, for a change that will
// not be stored.
func dryRunIDs(e *decision.Engine) func(decision.Kind) int64 {
	last := map[decision.Kind]int64{}
	return func(kind decision.Kind) int64 {
		if last[kind] == 0 {
			last[kind] = highestID(e, kind)
		}
		last[kind]++
		return last[kind]
	}
}

func highestID(e *decision.Engine, name decision.Kind) int64 {
	if name == decision.KindPerson {
		highest := e.PersonBefore(decision.MaxID + 1)
		for store.IsSpare(highest) {
			highest = e.PersonBefore(highest)
		}
		return int64(highest)
	}
	kind, err := schema.Of(name)
	if err != nil {
		return 0 // the engine refuses the record
	}
	last := kind.New("")
	for record := range kind.Stored(e) {
		last = record
	}
	return message.IDOf(kind.Ref(last).ID)
}
