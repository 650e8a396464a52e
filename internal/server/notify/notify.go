// Package notify tells people and programs about events and overdue keys, by e-mail,
// chat and signed webhook. A recipient comes from the configuration file, or is a [Route].
//
// Everything that is owed to a recipient follows from the database, so it
// outlasts a restart, and any number of servers may do this work at once: one
// claims a recipient, sends, and records how it went (recipient.go). A message
// is therefore sent at least once, and twice only if its sender dies or loses
// the answer in between. A recipient that is down delays no other.
//
// There are three kinds of message. A feed passes on events (feed.go). A reminder
// lists the keys that are overdue now (reminder.go). A notice names the
// qualifications that expire soon (expiry.go), a visitor who has come (arrivals.go), or
// a reservation that has lost its key (reservations.go).
package notify

import (
	"context"
	"embed"
	"io/fs"
	"log/slog"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/store"
)

const (
	feedEvery     = time.Second
	reminderEvery = 15 * time.Second
	arrivalEvery  = 5 * time.Second
	pruneEvery    = time.Hour
)

//go:embed migrations/*.sql
var migrations embed.FS

// Migrate creates the package's tables, or brings them up to date.
func Migrate(ctx context.Context, db *store.Store) error {
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return err
	}
	return db.Migrate(ctx, "notify", files)
}

// Notifier sends what one configuration asks for.
type Notifier struct {
	db      *store.Store
	config  *config.Config
	log     *slog.Logger
	now     func() time.Time
	mailer  Mailer
	feeds   []feed
	metrics *metrics
	endings analysis.EndingCache
}

// New returns a notifier that has yet to [Notifier.Start]. It reads no secret:
// each is read when it is used, so a missing one stops only its own messages.
func New(ctx context.Context, db *store.Store, c *config.Config, log *slog.Logger) (*Notifier, error) {
	mailer := NewMailer(c)
	n := &Notifier{db: db, config: c, log: log, now: time.Now, mailer: mailer, feeds: feedsOf(db, c, mailer), metrics: newMetrics()}
	return n, Migrate(ctx, db)
}

// Start makes the recipients known. A new one is sent what happens from now on,
// so call it before the server takes events.
func (n *Notifier) Start(ctx context.Context) error {
	routes, err := readRoutes(ctx, n.db.DB())
	if err != nil {
		return err
	}
	var names []string
	for _, r := range routes {
		names = append(names, r.recipientName())
	}
	for _, f := range n.feeds {
		names = append(names, f.name)
	}
	return n.register(ctx, names...)
}

// Run sends until ctx ends.
func (n *Notifier) Run(ctx context.Context) {
	var loops sync.WaitGroup
	for _, f := range n.feeds {
		loops.Go(func() { n.repeat(ctx, feedEvery, func(ctx context.Context) error { return n.drain(ctx, f) }) })
	}
	loops.Go(func() { n.runRoutes(ctx) })
	loops.Go(func() { n.repeat(ctx, reminderEvery, n.remind) })
	loops.Go(func() { n.repeat(ctx, reminderEvery, n.warnOfExpiries) })
	loops.Go(func() { n.repeat(ctx, arrivalEvery, n.tellHosts) })
	loops.Go(func() { n.repeat(ctx, reminderEvery, n.tellOfReservations) })
	loops.Go(func() { n.repeat(ctx, pruneEvery, n.pruneRecipients) })
	loops.Wait()
}

// repeat does work now and at intervals. Its errors are the database's, since a
// failure to send is part of a recipient's state.
func (n *Notifier) repeat(ctx context.Context, every time.Duration, work func(context.Context) error) {
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for failing := false; ; {
		err := work(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			n.log.Warn("notifications wait for the database", "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}
