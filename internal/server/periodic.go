package server

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/internal/server/keystate"
)

const (
	day = 24 * time.Hour
	// requestRetention is how long a settled request can still be looked up.
	requestRetention = 30 * day
)

// periodic returns a task that does something at the start and at intervals. Every server
// of a site runs these tasks, and the store ensures that each effect happens once.
func (s *Server) periodic(what string, every time.Duration, do func(context.Context) error) func(context.Context) {
	return func(ctx context.Context) {
		ticker := time.NewTicker(every)
		defer ticker.Stop()
		for failing := false; ; {
			err := do(ctx)
			if err != nil && !failing && ctx.Err() == nil {
				s.log.Warn("cannot "+what+", and will keep trying", "error", err)
			}
			failing = err != nil
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
			}
		}
	}
}

// Every is [Server.Go] for something to do at the start and at intervals. what completes
// "cannot …" in the log.
func (s *Server) Every(interval time.Duration, what string, do func(context.Context) error) {
	s.Go(s.periodic(what, interval, do))
}

func (s *Server) reportOverdue(ctx context.Context) error {
	return keystate.ReportOverdue(ctx, s.store, time.Now())
}

func (s *Server) reportLeavers(ctx context.Context) error {
	return keystate.ReportLeavers(ctx, s.store, time.Now())
}

func (s *Server) pruneOld(ctx context.Context) error {
	if err := s.store.ForgetCodeUses(ctx); err != nil {
		return err
	}
	keep := s.options.KeepHistory
	if keep == 0 {
		return s.store.ForgetRequests(ctx, time.Now().Add(-requestRetention))
	}
	if err := s.store.ForgetRequests(ctx, time.Now().Add(-min(keep, requestRetention))); err != nil {
		return err
	}
	// Whole days go at once, so that the history gets one entry a day about it.
	removed, err := s.store.Prune(ctx, time.Now().Add(-keep).Truncate(day))
	if removed > 0 {
		s.log.Info("removed old events", "events", removed)
	}
	return err
}
