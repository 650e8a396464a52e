package notify

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
)

const (
	// sendTime bounds one attempt. A claim lasts longer, by a margin for the
	// servers' clocks to differ.
	sendTime  = 30 * time.Second
	claimTime = 2 * sendTime
	// gracePeriod is how long a server that is stopping tries to record an attempt.
	gracePeriod = 5 * time.Second

	firstRetry   = 5 * time.Second
	longestRetry = 15 * time.Minute
	// keepTime is how long an event is tried, and how long a recipient that no
	// server has any more is remembered.
	keepTime = 7 * 24 * time.Hour

	maxFault = 500
)

// errTaken means that another server got to a recipient first.
var errTaken = errors.New("another server has the recipient")

// channel is how a recipient is reached.
type channel string

const (
	byMail    channel = "mail"
	byWebhook channel = "webhook"
)

// recipient is who gets one kind of message.
type recipient struct {
	// name is the key of the recipient's state, and reads well in a sentence.
	name    string
	channel channel
	// minInterval is the least time between two messages, during which new events collect.
	minInterval time.Duration
}

// state is a recipient's row.
type state struct {
	name                     string
	turn, failures           int64
	busyUntil, retryAt, sent time.Time
	fault, told              string
	lastEvent                int64
}

// stillWaiting reports whether a time that was set for a wait has yet to come. One too
// far off was set by a clock that has since been put back, and has lapsed.
func stillWaiting(until, now time.Time) bool {
	return until.After(now) && until.Sub(now) <= 2*longestRetry
}

// backoff is the wait after so many failures in a row.
func backoff(failures int64) time.Duration {
	return min(firstRetry<<min(failures-1, 16), longestRetry)
}

// states reads the rows that a clause chooses, by name.
func (n *Notifier) states(ctx context.Context, clause string, args ...any) (map[string]state, error) {
	states := map[string]state{}
	return states, store.Each(ctx, n.db.DB(), func(rows *sql.Rows) error {
		var s state
		var busyUntil, retryAt, sent int64
		err := rows.Scan(&s.name, &s.turn, &s.failures, &busyUntil, &retryAt, &sent, &s.fault, &s.told, &s.lastEvent)
		s.busyUntil, s.retryAt, s.sent = time.UnixMicro(busyUntil), time.UnixMicro(retryAt), time.UnixMicro(sent)
		states[s.name] = s
		return err
	}, `SELECT name, turn, failures, busy_until, retry_at, sent, fault, told, last_event FROM notify_recipients `+clause, args...)
}

// register adds the recipients that are new, and notes that the others are still wanted.
func (n *Notifier) register(ctx context.Context, names ...string) error {
	if len(names) == 0 {
		return nil
	}
	last, err := n.db.LastEventID(ctx)
	if err != nil {
		return err
	}
	return n.db.Update(ctx, func(tx *store.Tx) error {
		for _, name := range names {
			if err := n.addRecipient(ctx, tx, name, last); err != nil {
				return err
			}
		}
		return nil
	})
}

// addRecipient starts a recipient that is new after the event with the id last.
func (n *Notifier) addRecipient(ctx context.Context, tx *store.Tx, name string, last int64) error {
	_, err := tx.ExecContext(ctx, `
		INSERT INTO notify_recipients (name, seen, last_event) VALUES ($1, $2, $3)
		ON CONFLICT (name) DO UPDATE SET seen = excluded.seen`, name, n.now().UnixMicro(), last)
	return err
}

// pruneRecipients forgets the recipients that no server has had for a while, so that one
// that is configured again is not sent the past.
func (n *Notifier) pruneRecipients(ctx context.Context) error {
	if err := n.Start(ctx); err != nil {
		return err
	}
	if err := n.rememberHosts(ctx); err != nil {
		return err
	}
	return n.db.Update(ctx, func(tx *store.Tx) error {
		// A reminder is remembered until the next is due.
		before := n.now().Add(-keepTime - n.remindEvery()).UnixMicro()
		_, err := tx.ExecContext(ctx, `DELETE FROM notify_recipients WHERE seen < $1 AND (name NOT LIKE $2 OR seen < $3)`,
			before, expiryPrefix+"%", n.now().Add(-expiryMemory).UnixMicro())
		if err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `DELETE FROM notify_queue WHERE recipient NOT IN (SELECT name FROM notify_recipients)`)
		return err
	})
}

// save writes s, and whatever else does, unless the row has changed since s was
// read. Then the error is errTaken.
func (n *Notifier) save(ctx context.Context, s *state, also func(*store.Tx) error) error {
	return n.db.Update(ctx, func(tx *store.Tx) error {
		err := tx.QueryRowContext(ctx, `
			UPDATE notify_recipients SET turn = turn + 1, seen = $3, failures = $4, busy_until = $5, retry_at = $6,
				sent = $7, fault = $8, told = $9, last_event = $10
			WHERE name = $1 AND turn = $2 RETURNING turn`,
			s.name, s.turn, n.now().UnixMicro(), s.failures, s.busyUntil.UnixMicro(), s.retryAt.UnixMicro(),
			s.sent.UnixMicro(), s.fault, s.told, s.lastEvent).Scan(&s.turn)
		if errors.Is(err, sql.ErrNoRows) {
			return errTaken
		}
		if err != nil || also == nil {
			return err
		}
		return also(tx)
	})
}

// attempt claims a recipient and runs send. It then stores the outcome, together
// with what record (which may be nil) makes of it, even if the server is stopping.
func (n *Notifier) attempt(ctx context.Context, r recipient, s *state, send func(context.Context) error, record func(context.Context, *store.Tx, error) error) error {
	s.busyUntil = n.now().Add(claimTime)
	if err := n.save(ctx, s, nil); err != nil {
		return err
	}
	sending, cancel := context.WithTimeout(ctx, sendTime)
	fault := send(sending)
	cancel()

	if fault != nil && ctx.Err() != nil {
		// That is not the recipient's fault, so the next server may try at once.
		s.busyUntil, record = n.now(), nil
	} else {
		n.note(r, s, fault)
	}
	settling, done := withGracePeriod(ctx)
	defer done()
	return n.save(settling, s, func(tx *store.Tx) error {
		if record == nil {
			return nil
		}
		return record(settling, tx, fault)
	})
}

// withGracePeriod returns a context that ends gracePeriod after ctx does.
func withGracePeriod(ctx context.Context) (context.Context, context.CancelFunc) {
	longer, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(gracePeriod, cancel) })
	return longer, func() { stop(); cancel() }
}

// faultText makes an error fit to store and show. It is partly a remote server's.
func faultText(fault error) string {
	return fmt.Sprintf("%.*s", maxFault, message.Plain(strings.ToValidUTF8(fault.Error(), "?")))
}

// note puts the outcome of an attempt in s. It logs only when a recipient starts
// or stops failing.
func (n *Notifier) note(r recipient, s *state, fault error) {
	now := n.now()
	if fault == nil {
		if s.failures > 0 {
			n.log.Info("notifications are delivered again", "recipient", r.name)
		}
		n.metrics.sent.WithLabelValues(string(r.channel)).Inc()
		s.failures, s.fault, s.sent, s.busyUntil, s.retryAt = 0, "", now, now.Add(r.minInterval), now
		return
	}
	s.fault = faultText(fault)
	if s.failures++; s.failures == 1 {
		n.log.Warn("a notification could not be sent, and will be tried again", "recipient", r.name, "error", s.fault)
	}
	n.metrics.failures.WithLabelValues(string(r.channel)).Inc()
	s.busyUntil, s.retryAt = now.Add(firstRetry), now.Add(backoff(s.failures))
}
