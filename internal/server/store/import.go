package store

import (
	"context"
	"errors"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
)

// ErrOvertaken means that the policy changed under an import at every attempt.
var ErrOvertaken = errkind.Errorf(errkind.ErrConflict,
	"the site kept changing in ways that affect this import, so nothing was imported (try again when it is quieter)")

const (
	importAttempts = 10
	// importCounter holds the revision of the latest import.
	importCounter = "import"
)

// ApplyFunc makes a change that has been worked out, and returns it.
type ApplyFunc = func() (decision.Change, error)

// Import makes an edit of any size, all or nothing, and holds up other writers
// only for moments.
//
// Plan runs without the lock. A large change is then staged in small commits,
// which nobody sees. Last, commit runs as an [Store.Update]. It must call apply
// once, which makes the whole change the next revision, and may check and write
// whatever else has to hold at that instant.
//
// Edits that were made meanwhile stay in force, as if they had followed the
// import. If one of them could have changed the plan, plan is called again.
func (s *Store) Import(ctx context.Context, by string, plan EditFunc, commit func(tx *Tx, apply ApplyFunc) error) error {
	// Imports overtake each other, so running two at once would waste one.
	if err := s.imports.acquire(ctx); err != nil {
		return err
	}
	defer s.imports.release()
	for range importAttempts {
		if err := s.tryImport(ctx, by, plan, commit); !errors.Is(err, ErrOvertaken) {
			return err
		}
	}
	return ErrOvertaken
}

func (s *Store) tryImport(ctx context.Context, by string, plan EditFunc, commit func(*Tx, ApplyFunc) error) error {
	p, err := s.planImport(ctx, by, plan)
	if err != nil {
		return err
	}
	defer s.finishOwnImport(ctx, p)
	if err := s.stage(ctx, p); err != nil {
		return err
	}
	return s.commitImport(ctx, p, commit)
}

func (s *Store) planImport(ctx context.Context, by string, plan EditFunc) (*plannedImport, error) {
	base, err := s.latestVersion(ctx)
	if err != nil {
		return nil, err
	}
	edit, err := s.planEdit(ctx, s.db, base.engine, plan)
	if err != nil {
		return nil, err
	}
	return &plannedImport{plannedEdit: edit, by: by, base: base}, nil
}

func (s *Store) commitImport(ctx context.Context, p *plannedImport, commit func(*Tx, ApplyFunc) error) error {
	return s.Update(ctx, func(tx *Tx) error {
		if err := p.rebase(ctx, tx); err != nil {
			return err
		}
		// An old gateway may have joined since the plan was checked.
		if err := s.checkDemands(ctx, tx, p.demands); err != nil {
			return err
		}
		return commit(tx, func() (decision.Change, error) { return p.change, tx.applyImport(ctx, p) })
	})
}

func (tx *Tx) applyImport(ctx context.Context, p *plannedImport) (err error) {
	if p.staged == nil {
		err = tx.writeEdit(ctx, p.by, p.plannedEdit)
	} else {
		err = tx.publish(ctx, p)
	}
	if err != nil || tx.policy.revision == p.base.revision {
		return err
	}
	_, err = tx.ExecContext(ctx, `UPDATE counters SET value = $1 WHERE name = $2`, p.base.revision.Number+1, importCounter)
	return err
}

// finishOwnImport clears away an import's staged records, whether it was published or
// not. A failure does not change that outcome, and the next [Store.FinishImports] carries on.
func (s *Store) finishOwnImport(ctx context.Context, p *plannedImport) {
	if p.staged == nil {
		return
	}
	err := s.Exec(ctx, `UPDATE imports SET touched = 0 WHERE id = $1 AND process = $2 AND revision = 0`, p.staged.id, s.process)
	if err == nil {
		err = s.FinishImports(ctx)
	}
	if err != nil && ctx.Err() == nil {
		s.log.Warn("cannot clear away an import's staged records, which the server will do", "error", err)
	}
}
