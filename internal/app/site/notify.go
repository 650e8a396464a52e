package site

import (
	"context"

	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/silence"
)

// addNotifier has a server watch for silence, and send notifications.
func addNotifier(ctx context.Context, o Options, s *server.Server) error {
	notifier, err := notify.New(ctx, s.Store(), o.Config, o.Log)
	if err != nil {
		return err
	}
	if err := notifier.Start(ctx); err != nil {
		return err
	}
	s.Go(notifier.Run)
	watcher, err := silence.Open(ctx, s.Store(), o.Config.Notifications.OfflineAfter)
	if err != nil {
		return err
	}
	s.Every(silence.CheckEvery, "watch for silent gateways", watcher.Check)
	return s.Metrics().Register(notifier)
}
