package site

import (
	"context"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/gateway"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/store"
)

// saveLastGood keeps the configuration with which a part has started.
func saveLastGood(o Options) {
	if err := o.Config.SaveLastGood(); err != nil {
		o.Log.Warn("a fault in the configuration would stop the next start", "error", err)
	}
}

// raiseConfigFault has a server without a gateway beside it raise the alarm
// that it runs on the last good configuration.
func raiseConfigFault(o Options, s *server.Server) {
	if o.Config.Fault == nil {
		return
	}
	s.Go(func(ctx context.Context) {
		err := s.Store().Update(ctx, func(tx *store.Tx) error {
			tx.Record(gateway.ConfigRefused(config.FaultProblem(o.Config.Fault)))
			return nil
		})
		if err != nil && ctx.Err() == nil {
			o.Log.Error("cannot raise the alarm about the configuration", "error", err)
		}
	})
}
