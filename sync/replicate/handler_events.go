package replicate

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/keyward-project/keyward/sync/event"
)

const (
	// keepAliveEvery is how often a gateway hears that its batch is still waiting.
	keepAliveEvery = 2 * time.Second
	// maxQueueWait is for how long, so that a database that hangs is noticed.
	maxQueueWait = 5 * time.Minute
)

func (x *exchange) journal() (event.JournalID, error) {
	id := event.JournalID(x.PathValue("journal"))
	if !id.Valid() {
		return "", fmt.Errorf("%w: a journal's id is 32 hex digits", errBadRequest)
	}
	return id, nil
}

func (h *Handler) head(x *exchange, gateway Enrolment) error {
	id, err := x.journal()
	if err != nil {
		return err
	}
	head, err := h.store.Head(x.Context(), gateway.Name, id)
	if err != nil {
		return err
	}
	return answer(x, http.StatusOK, head)
}

// ingest answers only after the commit, so that the gateway may rely on it.
func (h *Handler) ingest(x *exchange, gateway Enrolment) error {
	id, err := x.journal()
	if err != nil {
		return err
	}
	data, err := x.body(maxBatchBytes)
	if err != nil {
		return err
	}
	after, events, err := decodeBatch(data)
	if err != nil {
		return fmt.Errorf("%w: %w", errBadRequest, err)
	}
	if len(events) == 0 {
		return fmt.Errorf("%w: the batch is empty", errBadRequest)
	}
	if err := x.memory.grow(len(events) * entryCost); err != nil {
		return err
	}
	head := after
	for _, s := range events {
		if err := event.Verify(id, head, s); err != nil {
			return fmt.Errorf("%w: %w", errBadRequest, err)
		}
		head = s.Position()
	}
	entries := entriesOf(gateway.Name, events)
	if err := x.await(func() error { return h.store.Append(x.Context(), gateway.Name, id, after, entries) }); err != nil {
		return err
	}
	return answer(x, http.StatusOK, head)
}

// await sends spaces ahead of the answer while a batch waits for its turn.
// Gateways that took a long queue for a stalled link would each give up just as
// their turn came, and try again with smaller batches, and none would get through.
func (x *exchange) await(work func() error) error {
	done := make(chan struct{})
	var padding sync.WaitGroup
	padding.Go(func() {
		for range maxQueueWait / keepAliveEvery {
			select {
			case <-done:
				return
			case <-time.After(keepAliveEvery):
			}
			x.w.Header().Set("Content-Type", "application/json")
			// A link that fails here ends the request's context, and so the work.
			_, _ = io.WriteString(x, " ")
			_ = x.control.Flush()
		}
	})
	defer padding.Wait()
	defer close(done)
	return work()
}

// entriesOf decodes a long batch on all cores, since the database and the
// gateway both wait for it.
func entriesOf(gateway string, events []event.Sealed) []Entry {
	const share = 128
	entries := make([]Entry, len(events))
	var decoding sync.WaitGroup
	for first := 0; first < len(events); first += share {
		decoding.Go(func() {
			for i := first; i < min(first+share, len(events)); i++ {
				entries[i] = Entry{Sealed: events[i], Event: events[i].Event()}
				entries[i].Event.Gateway = gateway
			}
		})
	}
	decoding.Wait()
	return entries
}

func (h *Handler) marks(x *exchange, gateway Enrolment) error {
	id, err := x.journal()
	if err != nil {
		return err
	}
	after, badAfter := strconv.ParseInt(x.URL.Query().Get("after"), 10, 64)
	limit, badLimit := strconv.Atoi(x.URL.Query().Get("limit"))
	if badAfter != nil || badLimit != nil || limit < 1 || limit > maxBatchEvents {
		return fmt.Errorf("%w: after must be an event's number, and limit from 1 to %d", errBadRequest, maxBatchEvents)
	}
	// Head is what refuses another gateway's journal.
	if _, err := h.store.Head(x.Context(), gateway.Name, id); err != nil {
		return err
	}
	events, err := h.store.Sealed(x.Context(), id, after, limit)
	if err != nil {
		return err
	}
	marks := make([]mark, len(events))
	for i, s := range events {
		marks[i] = mark{s.Position(), s.Fingerprint()}
	}
	return answer(x, http.StatusOK, marks)
}
