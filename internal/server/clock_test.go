package server_test

import (
	"context"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	hostclock "github.com/keyward-project/keyward/internal/clock"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/journal"
	"github.com/keyward-project/keyward/sync/replicate"
)

// noBattery is a machine whose date systemd has made up, unless it has NTP.
type noBattery struct{ ntp bool }

func (noBattery) Read() hostclock.Reading          { return hostclock.Reading{Wall: time.Now()} }
func (h noBattery) Synchronised() bool             { return h.ntp }
func (noBattery) HardwareClock() (time.Time, bool) { return time.Unix(10, 0), true }
func (noBattery) GuessesAtBoot() bool              { return true }

// timedGateway notes whether it was given the time.
type timedGateway struct {
	gateway
	told atomic.Bool
}

func (g *timedGateway) SetTime(time.Time) { g.told.Store(true) }

func TestAServerGivesTheTimeOnlyIfItsOwnMayBeRight(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ ntp, setting, told bool }{
		"at systemd's build date": {},
		"with NTP":                {ntp: true, told: true},
		"by the setting":          {setting: true, told: true},
	} {
		t.Run(name, func(t *testing.T) {
			options := onSQLite(t)
			options.Host, options.TrustClock = noBattery{c.ntp}, c.setting
			s, dir, g := start(t, options), t.TempDir(), &timedGateway{}
			g.journal = must.Get(journal.Open(t.Context(), filepath.Join(dir, "journal.db"), journal.Options{}))
			defer g.journal.Close()
			g.Client = must.Get(replicate.Open(t.Context(), replicate.Options{
				Dir: dir, Journal: g.journal, Join: must.Get(s.EnrollLocal(t.Context(), "hall")),
				Dial: s.Dial,
			}))
			defer g.Close()
			ctx, stop := context.WithCancel(t.Context())
			done := make(chan error)
			go func() { done <- g.Run(ctx, g) }()
			defer func() { stop(); must.Do(t, <-done) }()

			// The time comes before the policy.
			testenv.Eventually(t, "a policy", func() bool { return g.Policy() != nil })
			if g.told.Load() != c.told {
				t.Errorf("told the time: %t", g.told.Load())
			}
		})
	}
}
