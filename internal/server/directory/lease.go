package directory

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
)

const (
	// leaseTime is how long a process that dies keeps others from a directory.
	leaseTime = time.Minute
	leasePoll = 200 * time.Millisecond
)

var errLeaseLost = errors.New("another server has taken the run over")

// lease is the right to run a directory. started tells it from any other.
type lease struct {
	store   *store.Store
	name    string
	started int64
}

// awaitLease waits for the run in progress, if there is one.
func (s *Service) awaitLease(ctx context.Context, name string) (*lease, error) {
	for {
		if held, err := s.takeLease(ctx, name, time.Now().Add(leaseTime)); held != nil || err != nil {
			return held, err
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(leasePoll):
		}
	}
}

// takeLease returns nil if a run is in progress, or one has begun since the given time.
func (s *Service) takeLease(ctx context.Context, name string, since time.Time) (*lease, error) {
	// Nearly every poll ends here, without the writers' lock.
	if free, err := isFree(ctx, s.store.DB(), name, since); err != nil || !free {
		return nil, err
	}
	var held *lease
	err := s.store.Update(ctx, func(tx *store.Tx) error {
		if free, err := isFree(ctx, tx, name, since); err != nil || !free {
			return err
		}
		now := time.Now()
		held = &lease{s.store, name, now.UnixMicro()}
		return tx.Upsert(ctx, "directory_runs", []string{"name", "started", "leased_until"}, 1, [][]any{{name, held.started, now.Add(leaseTime).UnixMicro()}})
	})
	if err != nil {
		return nil, err
	}
	return held, nil
}

func isFree(ctx context.Context, q store.Querier, name string, since time.Time) (bool, error) {
	var started, leasedUntil int64
	err := q.QueryRowContext(ctx, `SELECT started, leased_until FROM directory_runs WHERE name = $1`, name).Scan(&started, &leasedUntil)
	if errors.Is(err, sql.ErrNoRows) {
		return true, nil
	}
	now := time.Now()
	clockWentBack := started > now.Add(leaseTime).UnixMicro()
	return clockWentBack || leasedUntil < now.UnixMicro() && started < since.UnixMicro(), err
}

// keep renews the lease until release is called. The context ends if it cannot.
func (l *lease) keep(ctx context.Context) (_ context.Context, release func()) {
	kept, cancel := context.WithCancelCause(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for kept.Err() == nil {
			select {
			case <-kept.Done():
			case <-time.After(leaseTime / 4):
				if err := l.extend(kept, time.Now().Add(leaseTime).UnixMicro()); err != nil {
					cancel(err)
				}
			}
		}
	}()
	return kept, func() {
		cancel(nil)
		<-done
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
		defer cancel()
		_ = l.extend(ctx, 0) // otherwise it runs out
	}
}

func (l *lease) extend(ctx context.Context, until int64) error {
	return l.store.Update(ctx, func(tx *store.Tx) error {
		err := tx.QueryRowContext(ctx, `UPDATE directory_runs SET leased_until = $1 WHERE name = $2 AND started = $3 RETURNING started`,
			until, l.name, l.started).Scan(new(int64))
		if errors.Is(err, sql.ErrNoRows) {
			return errLeaseLost
		}
		return err
	})
}
