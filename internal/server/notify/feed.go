package notify

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
)

const (
	// queueAtOnce is how many events of one kind are queued in a transaction.
	queueAtOnce = 500
	// alarmsPerMail and alarmInterval make a storm of alarms a few long messages.
	alarmsPerMail = 200
	alarmInterval = 15 * time.Second
	// minTries keeps an event from being given up for its age alone, as after
	// a server was off for the holidays.
	minTries = 10
	// deadAfter failures in a row, a recipient's old events are given up even if they have
	// had no turn. The queue of a busy route would otherwise grow without end.
	deadAfter = 1000
)

// feed is a recipient of events.
type feed struct {
	recipient
	// wants chooses the events, by any of its filters.
	wants []store.Filter
	// places, if there are any, narrow the choice.
	places []Place
	// current, if it is not nil, reports whether the feed's settings still stand.
	current func(context.Context) (bool, error)
	// size is the most events in one message.
	size int
	// withholds, if it is not nil, reports whether to withhold a wanted event from this recipient.
	withholds func(*decision.Engine, store.Entry) bool
	send      func(context.Context, *decision.Engine, []store.Entry) error
}

func feedsOf(db *store.Store, c *config.Config, mailer Mailer) []feed {
	var feeds []feed
	if m := c.Notifications.Mail; m != nil {
		for _, address := range m.AlarmsTo {
			feeds = append(feeds, mailFeed(db, mailer, "alarms to "+address, address, filtersOf(config.Alarms)))
		}
	}
	for _, w := range c.Notifications.Webhooks {
		feeds = append(feeds, feed{
			recipient: recipient{name: "webhook " + w.Name, channel: byWebhook}, wants: filtersOf(w.Wanted()...), size: 1,
			send: func(ctx context.Context, policy *decision.Engine, entries []store.Entry) error {
				return post(ctx, c, w, eventPayload(historyReader(ctx, db, policy), entries[0], c.Server.URL))
			},
		})
	}
	return slices.Concat(feeds, leaverFeeds(db, c, mailer), serviceFeeds(db, c, mailer))
}

func mailFeed(db *store.Store, mailer Mailer, name, address string, wants []store.Filter) feed {
	return feed{
		recipient: recipient{name: name, channel: byMail, minInterval: alarmInterval}, wants: wants, size: alarmsPerMail,
		withholds: func(policy *decision.Engine, e store.Entry) bool { return isOwnDuressAlarm(policy, e, address) },
		send: func(ctx context.Context, policy *decision.Engine, entries []store.Entry) error {
			reader := mailReader(ctx, db, policy, address)
			losses, err := lossLines(ctx, db, reader, entries)
			if err != nil {
				return err
			}
			return mailer.send(ctx, address, alarmEmail(reader, entries, losses, mailer.config.Server.URL))
		},
	}
}

// historyReader also names people who were deleted between an event and its delivery.
func historyReader(ctx context.Context, db *store.Store, policy *decision.Engine) message.Reader {
	return message.Reader{Policy: policy, FormerName: db.FormerNames(ctx)}
}

// drain sends a feed all that it may be sent now.
func (n *Notifier) drain(ctx context.Context, f feed) error {
	for {
		more, err := n.step(ctx, f)
		if errors.Is(err, errTaken) {
			return nil
		}
		if err != nil || !more {
			return err
		}
	}
}

// step queues a feed's new events and sends one message. It reports whether it
// found any work.
func (n *Notifier) step(ctx context.Context, f feed) (bool, error) {
	states, err := n.states(ctx, `WHERE name = $1`, f.name)
	if err != nil {
		return false, err
	}
	if f.current != nil {
		if current, err := f.current(ctx); err != nil || !current {
			return false, err
		}
	}
	s, known := states[f.name]
	if !known { // the database has been restored from before this recipient
		return true, n.register(ctx, f.name)
	}
	if stillWaiting(s.busyUntil, n.now()) {
		return false, nil
	}
	if err := n.enqueue(ctx, f, &s); err != nil || stillWaiting(s.retryAt, n.now()) {
		return false, err
	}
	// An event that the recipient keeps refusing goes behind the others.
	ids, err := store.Collect(ctx, n.db.DB(), func(rows *sql.Rows) (id int64, err error) {
		err = rows.Scan(&id)
		return id, err
	}, `SELECT event FROM notify_queue WHERE recipient = $1 ORDER BY tries, event LIMIT $2`, f.name, f.size)
	if err != nil || len(ids) == 0 {
		return false, err
	}
	slices.Sort(ids)
	return true, n.deliver(ctx, f, &s, ids)
}

// enqueue queues the events that are new to a feed. They end its back-off, so
// that a fresh alarm never waits for an old one's retry.
func (n *Notifier) enqueue(ctx context.Context, f feed, s *state) error {
	ids, upTo, err := n.newEvents(ctx, f, s.lastEvent)
	// Passing over unwanted events is worth a write only when there are many.
	if err != nil || len(ids) == 0 && upTo-s.lastEvent < queueAtOnce {
		return err
	}
	if s.lastEvent = upTo; len(ids) > 0 {
		s.retryAt = n.now()
	}
	return n.save(ctx, s, func(tx *store.Tx) error {
		return forEach(ctx, tx, `INSERT INTO notify_queue (recipient, event, queued) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`,
			f.name, ids, n.now().UnixMicro())
	})
}

// newEvents returns all that a feed wants of the history from after up to upTo.
func (n *Notifier) newEvents(ctx context.Context, f feed, after int64) (ids []int64, upTo int64, err error) {
	if upTo, err = n.db.LastEventID(ctx); err != nil || upTo <= after {
		return nil, 0, err
	}
	var entries []store.Entry
	for _, filter := range f.wants {
		filter.After, filter.Limit = after, queueAtOnce
		found := 0
		for entry, err := range n.db.Events(ctx, filter) {
			if err != nil {
				return nil, 0, err
			}
			entries = append(entries, entry)
			if found++; found == queueAtOnce {
				upTo = min(upTo, entry.ID)
			}
		}
	}
	var site siteMap
	if len(f.places) > 0 && len(entries) > 0 {
		if site, err = readSiteMap(ctx, n.db); err != nil {
			return nil, 0, err
		}
	}
	for _, e := range entries {
		if e.ID <= upTo && (len(f.places) == 0 || site.concerns(e, f.places)) {
			ids = append(ids, e.ID)
		}
	}
	return ids, upTo, nil
}

const dequeue = `DELETE FROM notify_queue WHERE recipient = $1 AND event = $2`

// deliver sends queued events as one message.
func (n *Notifier) deliver(ctx context.Context, f feed, s *state, ids []int64) error {
	policy, err := n.db.Policy(ctx)
	if err != nil {
		return err
	}
	var entries []store.Entry
	for _, id := range ids {
		switch entry, err := n.db.Event(ctx, id); {
		case errors.Is(err, store.ErrNotFound): // retention has removed it
		case err != nil:
			return err
		case f.withholds == nil || !f.withholds(policy, entry):
			entries = append(entries, entry)
		}
	}
	if len(entries) == 0 {
		return n.save(ctx, s, func(tx *store.Tx) error { return forEach(ctx, tx, dequeue, f.name, ids) })
	}
	return n.attempt(ctx, f.recipient, s,
		func(ctx context.Context) error { return f.send(ctx, policy, entries) },
		func(ctx context.Context, tx *store.Tx, fault error) error {
			if fault == nil {
				return forEach(ctx, tx, dequeue, f.name, ids)
			}
			return n.postpone(ctx, tx, f, s.failures, ids)
		})
}

// postpone counts a failure against events, and gives up on those that have
// been failing for too long.
func (n *Notifier) postpone(ctx context.Context, tx *store.Tx, f feed, failures int64, ids []int64) error {
	tries := minTries
	if failures >= deadAfter {
		tries = 0
	}
	result, err := tx.ExecContext(ctx, `DELETE FROM notify_queue WHERE recipient = $1 AND tries >= $2 AND queued < $3`,
		f.name, tries, n.now().Add(-keepTime).UnixMicro())
	if err != nil {
		return err
	}
	if dropped, _ := result.RowsAffected(); dropped > 0 { // both drivers can count
		n.log.Error("gave up notifying after a week; the events are still in the history", "recipient", f.name, "events", dropped)
		n.metrics.dropped.WithLabelValues(string(f.channel)).Add(float64(dropped))
	}
	return forEach(ctx, tx, `UPDATE notify_queue SET tries = tries + 1 WHERE recipient = $1 AND event = $2`, f.name, ids)
}

// forEach runs a statement on a recipient and each of some events.
func forEach(ctx context.Context, tx *store.Tx, statement, recipient string, ids []int64, more ...any) error {
	for _, id := range ids {
		if _, err := tx.ExecContext(ctx, statement, append([]any{recipient, id}, more...)...); err != nil {
			return fmt.Errorf("change the queue of notifications: %w", err)
		}
	}
	return nil
}
