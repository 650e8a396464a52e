package replicate

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
)

// refusalsBeforeAlarm lets a passing fault of the database go without an alarm.
const refusalsBeforeAlarm = 6

// errCarriedOver ends a round because the journal's chains have changed.
var errCarriedOver = errors.New("events were carried over")

// uploadPause lets the unlock that follows a new event go first, and the events
// that follow the unlock share its request.
const uploadPause = 20 * time.Millisecond

// uploader sends the journal to the server.
type uploader struct {
	*Client
	// agreed holds where the server's copy of each chain is known to end. It is
	// forgotten after any failure, and regularly, and the server is asked again.
	agreed map[event.JournalID]event.Position
	// shrink halves the batch so many times. Smaller batches get through a slow
	// link, and get everything through that precedes a refused event.
	shrink   int
	refusals int
	retry    backoff
}

func (u *uploader) run(ctx context.Context) {
	recheck := time.NewTicker(ReportInterval)
	defer recheck.Stop()
	for {
		err := u.round(ctx)
		if ctx.Err() != nil {
			return
		}
		if !errors.Is(err, errCarriedOver) {
			u.note(partUpload, err)
		}
		if err != nil {
			u.agreed = nil
			u.retry.wait(ctx, u.reconnected)
			continue
		}
		u.retry = backoff{}
		select {
		case <-u.options.Journal.Changed():
			time.Sleep(uploadPause)
		case <-u.reconnected:
			u.agreed = nil
		case <-recheck.C:
			u.agreed = nil
		case <-ctx.Done():
		}
	}
}

func (u *uploader) round(ctx context.Context) error {
	if u.agreed == nil {
		u.agreed = map[event.JournalID]event.Position{}
	}
	for _, chain := range u.options.Journal.Chains() {
		at, known := u.agreed[chain.ID]
		var err error
		if !known {
			at, err = u.reconcile(ctx, chain)
		}
		if err == nil && at.Seq < chain.Head.Seq {
			at, err = u.sendRest(ctx, chain, at)
		}
		if err != nil {
			return err
		}
		u.agreed[chain.ID] = at
	}
	return nil
}

// batch is a run of events that is ready to send, or the reason why there is none.
type batch struct {
	body        []byte
	last        event.Position
	err, damage error
}

// sendRest sends the events that follow at, and returns the server's new
// position. It reads each batch while the server stores the one before.
func (u *uploader) sendRest(ctx context.Context, chain journal.Chain, at event.Position) (_ event.Position, err error) {
	next := u.readBatch(ctx, chain.ID, at, u.shrink)
	for err == nil && at.Seq < chain.Head.Seq {
		b, shrink := next, max(u.shrink-1, 0)
		var reading sync.WaitGroup
		if b.body != nil && b.last.Seq < chain.Head.Seq {
			reading.Go(func() { next = u.readBatch(ctx, chain.ID, b.last, shrink) })
		}
		at, err = u.sendBatch(ctx, chain, at, b)
		reading.Wait()
	}
	return at, err
}

func (u *uploader) readBatch(ctx context.Context, id event.JournalID, at event.Position, shrink int) batch {
	events, err := u.options.Journal.Read(ctx, id, at.Seq, max(maxBatchEvents>>shrink, 1))
	if err != nil {
		return batch{err: err}
	}
	events, damage := intactPrefix(id, at, events)
	if len(events) == 0 {
		return batch{damage: damage}
	}
	body, n := encodeBatch(at, events)
	return batch{body: body, last: events[n-1].Position()}
}

// sendBatch sends the batch that follows at, and returns the server's new position.
func (u *uploader) sendBatch(ctx context.Context, chain journal.Chain, at event.Position, b batch) (event.Position, error) {
	if b.err != nil {
		return at, b.err
	}
	if b.damage != nil {
		return at, u.carryOver(ctx, chain, at.Seq, nil, JournalDamaged,
			reason.New("journal_damaged", journalArg(chain), reason.Text("damage", b.damage.Error())))
	}
	head, err := ask[event.Position](ctx, u.link.Load(), call{method: http.MethodPost, path: journalPath(chain.ID), body: b.body})
	if err != nil {
		return at, u.batchFailed(ctx, chain, at, err)
	}
	if head != b.last {
		return at, fmt.Errorf("the server confirmed event %d, not the %d that was sent", head.Seq, b.last.Seq)
	}
	u.shrink, u.refusals, u.retry = max(u.shrink-1, 0), 0, backoff{}
	u.options.Journal.Confirm(ctx, chain.ID, head.Seq)
	return head, nil
}

// intactPrefix returns the events before the first damaged one, and its fault.
func intactPrefix(id event.JournalID, at event.Position, events []event.Sealed) ([]event.Sealed, error) {
	for i, s := range events {
		if err := event.Verify(id, at, s); err != nil {
			return events[:i], err
		}
		at = s.Position()
	}
	return events, &event.ChainError{Seq: at.Seq + 1, Cause: "is missing"}
}

func (u *uploader) batchFailed(ctx context.Context, chain journal.Chain, at event.Position, err error) error {
	const smallest = 10 // halvings of maxBatchEvents that leave one event
	alone := u.shrink == smallest
	u.shrink = min(u.shrink+3, smallest)
	if refused, ok := errors.AsType[*serverError](err); !ok || refused.known != nil {
		return err
	}
	if u.refusals++; alone && u.refusals >= refusalsBeforeAlarm {
		u.raise(ctx, EventsRefused, reason.New("events_refused", journalArg(chain), reason.Number("event", at.Seq+1)))
	}
	return fmt.Errorf("event %d and those after it are waiting: %w", at.Seq+1, err)
}

// carryOver raises the alarm first, so that a crash cannot lose it.
func (u *uploader) carryOver(ctx context.Context, chain journal.Chain, last int64, omit []int64, alarm event.Type, why *reason.Message) error {
	u.raise(ctx, alarm, why)
	if err := u.options.Journal.CarryOver(ctx, chain.ID, last, omit); err != nil {
		return err
	}
	return errCarriedOver
}

func journalArg(chain journal.Chain) reason.Arg { return reason.Text("journal", string(chain.ID)) }

func journalPath(id event.JournalID) string { return "journals/" + string(id) }
