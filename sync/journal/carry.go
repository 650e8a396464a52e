package journal

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/sync/event"
)

// chunk is how many events a carry-over or a pruning handles while it holds the write
// lock. It bounds how long either delays an Append.
const chunk = 200

// CarryOver ends a chain at event last, because the server cannot take the
// events after it where they stand. They move, in order, to a new chain, except
// for those whose numbers are in the sorted list omit. New events join the new
// chain if they joined the old one. It happens whole or not at all.
//
// The new chain's id follows from the first event that moves. So when a disk
// image is restored twice, both copies carry their common events to the same
// places, and the server gets them once.
func (j *Journal) CarryOver(ctx context.Context, id event.JournalID, last int64, omit []int64) error {
	j.carrying.Lock()
	defer j.carrying.Unlock()
	from, err := j.chain(id)
	if err != nil {
		return err
	}
	last = max(0, min(last, from.Head.Seq))
	c := &carry{from: from, last: last, read: last, omit: omit, setAside: j.Health().SetAside}
	for !c.done {
		if err := j.write(ctx, func(ctx context.Context, w *writer) error { return j.carryChunk(ctx, w, c) }); err != nil {
			return fmt.Errorf("carry events over to a new chain: %w", err)
		}
	}
	j.findOldest(ctx)
	j.announce()
	return nil
}

// carry is a carry-over in progress.
type carry struct {
	from, to   chain
	last, read int64
	omit       []int64
	setAside   string
	done       bool
}

// carryChunk copies a chunk to the draft chain. With the last one it makes the
// change, before another Append can come between.
func (j *Journal) carryChunk(ctx context.Context, w *writer, c *carry) error {
	if j.Health().SetAside != c.setAside {
		return errors.New("the file was replaced meanwhile")
	}
	var events []event.Sealed
	var chains []chain
	err := w.transact(ctx, func() error {
		err := scanEvents(ctx, w.conn, func(s event.Sealed) error {
			events = append(events, s)
			return nil
		}, "place > ? AND place <= ? ORDER BY place LIMIT ?", c.from.rowKey(c.read), c.from.end(), chunk)
		if err != nil {
			return err
		}
		for _, s := range events {
			if err := c.copy(ctx, w, s); err != nil {
				return err
			}
		}
		if len(events) == chunk {
			return nil
		}
		if err := c.finish(ctx, w); err != nil {
			return err
		}
		chains, err = loadChains(ctx, w.conn)
		return err
	})
	if c.done = err == nil && len(events) < chunk; c.done {
		j.mu.Lock()
		defer j.mu.Unlock()
		j.adopt(chains)
	}
	return err
}

// end returns the last row key that a chain has or can come to have.
func (c chain) end() int64 {
	if c.Open {
		return c.rowKey(maxSeq)
	}
	return c.rowKey(c.Head.Seq)
}

func (c *carry) copy(ctx context.Context, w *writer, s event.Sealed) (err error) {
	c.read = s.Seq
	if _, omitted := slices.BinarySearch(c.omit, s.Seq); omitted {
		return nil
	}
	if c.to.number == 0 {
		seed := s.Link(c.from.ID, s.Position()).Hash
		id := event.JournalID(hex.EncodeToString(seed[:len(c.from.ID)/2]))
		if c.to, err = w.addChain(ctx, id, stageDraft); err != nil {
			return err
		}
	}
	c.to.Head, err = w.link(ctx, c.to, c.to.Head, []event.Sealed{s.Mended()})
	return err
}

// finish leaves the old copies of the events for the next pruning.
func (c *carry) finish(ctx context.Context, w *writer) error {
	successor := stageRetired
	if c.from.Open {
		successor = stageOpen
	}
	if err := w.exec(ctx, "UPDATE chains SET stage = 'retired', last = ? WHERE number = ?", c.last, c.from.number); err != nil {
		return err
	}
	if err := w.exec(ctx, "UPDATE chains SET stage = ? WHERE number = ?", string(successor), c.to.number); err != nil {
		return err
	}
	return w.ensureOpenChain(ctx)
}
