package journal

import (
	"cmp"
	"context"
	"database/sql"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/internal/sqlitefile"
)

// replaceFile sets the corrupt file aside, and starts another with what can be
// saved from it and an alarm.
func (j *Journal) replaceFile(ctx context.Context) error {
	aside, err := sqlitefile.SetAside(j.path)
	if err != nil {
		return err
	}
	j.log.Error("the journal was corrupt, and has been set aside", "path", aside)
	j.unsalvaged = cmp.Or(j.unsalvaged, aside)
	j.mu.Lock()
	j.corrupt, j.setAside = false, aside
	j.mu.Unlock()
	return j.openFile(ctx)
}

// fillFromCorrupt fills a new file from the one that was set aside.
func (j *Journal) fillFromCorrupt(ctx context.Context) error {
	err := j.writer.transact(ctx, func() error {
		lost, err := salvage(ctx, j.writer, j.unsalvaged)
		if err == nil {
			err = j.discardFailedCommit(ctx)
		}
		if err != nil {
			return err
		}
		return j.writer.raiseCorrupt(ctx, lost)
	})
	if err == nil {
		j.unsalvaged, j.beforeFailedCommit = "", nil
	}
	return err
}

// salvage copies the state and the unconfirmed events, as far as they can be
// read. It says what is lost, and fails only if it cannot write.
func salvage(ctx context.Context, w *writer, path string) (lost *reason.Message, _ error) {
	file := reason.Text("path", path)
	everything := reason.New("journal_corrupt_all_lost", file)
	old, unreadable := sqlitefile.OpenReadOnly(ctx, path)
	if unreadable != nil {
		return everything, nil // the alarm reports it
	}
	defer old.Close()
	chains, unreadable := listChains(ctx, old)
	allEvents := unreadable == nil
	if !allEvents {
		chains = nil
	}
	for _, c := range chains {
		whole, err := salvageChain(ctx, w, old, c)
		if err != nil {
			return nil, err
		}
		allEvents = allEvents && whole
	}
	// Half of the state would mislead more than none.
	state, unreadable := readState(ctx, old, "")
	switch {
	case unreadable != nil && !allEvents:
		lost = everything
	case unreadable != nil:
		lost = reason.New("journal_corrupt_state_lost", file)
	case !allEvents:
		lost = reason.New("journal_corrupt_events_lost", file)
	default:
		lost = reason.New("journal_corrupt_all_saved", file)
	}
	return lost, w.setState(ctx, state)
}

// salvageChain copies events unchanged, from the last confirmed one on, so that
// the server can tell which it has. It steps over those that cannot be read.
func salvageChain(ctx context.Context, w *writer, old *sql.DB, c chain) (whole bool, _ error) {
	at, last := stageOpen, sql.NullInt64{}
	if !c.Open {
		at, last = stageRetired, sql.NullInt64{Int64: c.Head.Seq, Valid: true}
	}
	err := w.exec(ctx, "INSERT INTO chains (number, id, stage, last, confirmed) VALUES (?, ?, ?, ?, ?)",
		c.number, string(c.ID), string(at), last, c.saved)
	whole = true
	for next, misses := max(c.saved, 1), 0; err == nil && misses < maxMisses; {
		unreadable := scanEvents(ctx, old, func(s event.Sealed) error {
			if s.Seq >= next { // a damaged page can yield rows out of order
				next, misses = s.Seq+1, 0
				err = w.store(ctx, c, s)
			}
			return err
		}, "place BETWEEN ? AND ? ORDER BY place", c.rowKey(next), c.rowKey(c.Head.Seq))
		if unreadable == nil {
			break
		}
		whole, next, misses = false, next+1, misses+1
	}
	return whole, err
}

// maxMisses is how many events in a row may be unreadable before the rest of a
// chain is given up. It spans the events under one interior page.
const maxMisses = 20_000

func (w *writer) raiseCorrupt(ctx context.Context, lost *reason.Message) error {
	if err := w.ensureOpenChain(ctx); err != nil {
		return err
	}
	chains, err := loadChains(ctx, w.conn)
	if err != nil {
		return err
	}
	alarm, err := event.Encode(event.Event{
		Time: time.Now(), ClockUntrusted: true, Type: Corrupt, Alarm: true, Message: lost,
	})
	if err != nil {
		return err
	}
	open := chains[len(chains)-1]
	_, err = w.link(ctx, open, open.Head, []event.Sealed{alarm})
	return err
}
