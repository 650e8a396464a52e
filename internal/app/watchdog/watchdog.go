// Package watchdog tells systemd that Keyward has started, and then that it is
// still at work, so that systemd restarts a process that is stuck.
package watchdog

import (
	"context"
	"log/slog"
	"os"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
)

// Probe does a little real work, and returns nil if that went through. It may block
// for ever: systemd then misses the reports, and restarts the process.
type Probe func(context.Context) error

// Start reports to systemd until ctx ends or stop is called. Outside systemd it does
// nothing. Nothing waits for its goroutine, which may be stuck in a probe.
func Start(ctx context.Context, log *slog.Logger, probe Probe) (stop func()) {
	ctx, stop = context.WithCancel(ctx)
	if os.Getenv("NOTIFY_SOCKET") == "" {
		return stop
	}
	limit, err := daemon.SdWatchdogEnabled(false)
	if err != nil {
		log.Error("systemd's watchdog cannot be served", "error", err)
	}
	go run(ctx, log, probe, limit, func(state string) {
		if _, err := daemon.SdNotify(false, state); err != nil {
			log.Error("cannot report to systemd", "error", err)
		}
	})
	return stop
}

// run reports each probe that passes, four times within limit. A limit of zero means
// that only the start is of interest.
func run(ctx context.Context, log *slog.Logger, probe Probe, limit time.Duration, tell func(string)) {
	tell(daemon.SdNotifyReady)
	defer tell(daemon.SdNotifyStopping)
	var due <-chan time.Time
	if limit > 0 {
		due = time.Tick(limit / 4)
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-due:
		}
		if err := probe(ctx); err == nil {
			tell(daemon.SdNotifyWatchdog)
		} else if ctx.Err() == nil {
			log.Error("the watchdog's probe failed, and systemd restarts Keyward if that lasts", "error", err)
		}
	}
}
