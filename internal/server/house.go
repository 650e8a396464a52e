package server

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/internal/action"
)

// requestMemory is how long a settled request can still be looked up.
const requestMemory = 30 * 24 * time.Hour

// keepHouse does what falls due with time alone. Every server of a site does
// so, and the store sees to it that each thing happens once.
func (s *Server) keepHouse(ctx context.Context) {
	overdue, tidy := time.NewTicker(time.Second), time.NewTicker(time.Hour)
	defer overdue.Stop()
	defer tidy.Stop()
	for failing := false; ; {
		var err error
		select {
		case <-ctx.Done():
			return
		case <-overdue.C:
			err = action.ReportOverdue(ctx, s.store, time.Now())
		case <-tidy.C:
			err = s.store.ForgetRequests(ctx, time.Now().Add(-requestMemory))
		}
		if err != nil && !failing && ctx.Err() == nil {
			s.log.Warn("cannot look after overdue keys and old requests, and will keep trying", "error", err)
		}
		failing = err != nil
	}
}
