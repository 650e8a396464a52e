package site

import (
	"context"

	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/notify"
)

// addNotifier has a server send the configured notifications.
func addNotifier(ctx context.Context, o Options, s *server.Server) error {
	notifier, err := notify.New(ctx, s.Store(), o.Config, o.Log)
	if err != nil {
		return err
	}
	if err := notifier.Start(ctx); err != nil {
		return err
	}
	s.Go(notifier.Run)
	return s.Metrics().Register(notifier)
}
