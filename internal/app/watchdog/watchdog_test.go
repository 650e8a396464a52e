package watchdog

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyAProbeThatPassesFeedsTheWatchdog(t *testing.T) {
	passes := func(context.Context) error { return nil }
	for _, c := range []struct {
		name  string
		limit time.Duration
		probe Probe
		fed   int
	}{
		{"at work", time.Minute, passes, 4},
		{"failing", time.Minute, func(context.Context) error { return errors.New("no answer") }, 0},
		{"stuck", time.Minute, func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }, 0},
		{"without a watchdog", 0, passes, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), time.Minute+time.Second)
				defer cancel()
				var told []string
				run(ctx, slog.New(slog.DiscardHandler), c.probe, c.limit, func(state string) { told = append(told, state) })
				want := slices.Concat([]string{"READY=1"}, slices.Repeat([]string{"WATCHDOG=1"}, c.fed), []string{"STOPPING=1"})
				if !slices.Equal(told, want) {
					t.Errorf("systemd was told %v, want %v", told, want)
				}
			})
		})
	}
}
