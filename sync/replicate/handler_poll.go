package replicate

import (
	"context"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/keyward-project/keyward/sync/report"
)

// heldPoll is a poll that the server is holding.
type heldPoll struct {
	request  pollRequest
	arrived  time.Time
	gateway  Enrolment
	commands []Pending
}

// poll answers as soon as there is news for the gateway, or after the hold.
func (h *Handler) poll(x *exchange) error {
	p := &heldPoll{arrived: time.Now()}
	// Subscribing before the first look leaves no gap for a change to fall in.
	w := h.hub.subscribe()
	defer h.hub.unsubscribe(w)
	var err error
	if p.gateway, err = h.authenticate(x); err != nil {
		return err
	}
	leave, err := h.requests.enter(p.gateway.Name, x.Pattern)
	if err != nil {
		return err
	}
	defer leave()
	if p.request, err = receive[pollRequest](x, maxSmallBody+maxCommands*128, maxPollValues); err != nil {
		return err
	}
	h.hub.narrow(w, p.gateway.Name, p.request.Holdings != nil)
	if err := h.loadCommands(x.Context(), p); err != nil {
		return err
	}

	hold := time.NewTimer(min(p.request.Hold, maxHold))
	defer hold.Stop()
	for over := false; ; {
		if err := h.refresh(x, p, w); err != nil {
			return err
		}
		a, policy, err := h.look(x.Context(), p)
		if err != nil {
			return err
		}
		if over || p.isNews(a) {
			a.Time, a.Boot = h.timeForGateways()
			a.Held = time.Since(p.arrived)
			return h.send(x, a, policy)
		}
		select {
		case <-w.wake:
		case <-hold.C:
			over = true
		case <-h.hub.stopped:
			return answer(x, http.StatusServiceUnavailable, refusal{"stopping", "it is shutting down"})
		case <-x.Context().Done():
			return x.Context().Err()
		}
	}
}

// refresh reads again what concerns one gateway alone, if that may have changed.
func (h *Handler) refresh(x *exchange, p *heldPoll, w *waiter) (err error) {
	if !w.stale.Swap(false) {
		return nil
	}
	if p.gateway, err = h.authenticate(x); err != nil {
		return err
	}
	return h.loadCommands(x.Context(), p)
}

// loadCommands counts each command's time from the arrival of the request. The
// gateway counts from when it sent the request, which was earlier, so a delay in
// either direction only brings the deadline forward.
func (h *Handler) loadCommands(ctx context.Context, p *heldPoll) error {
	if p.gateway.NoCommands {
		p.commands = nil
		return nil
	}
	held := time.Since(p.arrived)
	commands, err := h.store.Commands(ctx, p.gateway.Name)
	if err != nil {
		return err
	}
	p.commands = slices.Clone(commands[:min(len(commands), maxCommands)])
	for i, c := range p.commands {
		if c.Remaining > 0 {
			p.commands[i].Remaining = held + min(c.Remaining, report.UnlockLifetime)
		}
	}
	return nil
}

// look works out the answer as of now. While nothing changes it asks the store
// nothing: the hub holds what all gateways share.
func (h *Handler) look(ctx context.Context, p *heldPoll) (a pollAnswer, policy *policyStream, err error) {
	if p.request.Holdings != nil {
		if a.Holdings, err = h.hub.holdingsSince(ctx, *p.request.Holdings); err != nil {
			return a, nil, err
		}
	}
	view := h.hub.policyView()
	latest, err := view.latest(ctx)
	if err != nil {
		return a, nil, err
	}
	have, what := p.request.Have, contentSnapshot
	if have != nil {
		since := &changes{known: true}
		if *have != latest {
			if since, err = view.since(ctx, *have); err != nil {
				return a, nil, err
			}
		}
		switch {
		case !since.known && p.gateway.Accepted != *have:
			what, a.SendKept = contentRestrictions, p.gateway.Kept != *have
		case since.known && !p.request.Keeping:
			what, policy, a.Current = contentChanges, since.stream, since.stream == nil
		}
	}
	if what != contentChanges {
		policy = &policyStream{query: RecordQuery{Restrictions: what == contentRestrictions}}
	}
	if offered := (offer{what, latest}); policy != nil && offered != p.request.Seen {
		a.Offer = offered
	}
	// A restored server may honour accounts and requests that had been withdrawn.
	if what != contentRestrictions {
		a.Commands = p.commands
	}
	return a, policy, nil
}

func (p *heldPoll) isNews(a pollAnswer) bool {
	return a.Offer != offer{} || a.Holdings != nil || a.SendKept ||
		slices.ContainsFunc(a.Commands, func(c Pending) bool { return !slices.Contains(p.request.Commands, c.ID) })
}

func (h *Handler) send(x *exchange, a pollAnswer, policy *policyStream) error {
	x.w.Header().Set("Content-Type", "application/octet-stream")
	if err := writeJSONFrame(x, a); err != nil || a.Offer == (offer{}) {
		return err
	}
	if policy.end == nil {
		// The time should not wait for the database.
		_ = x.control.Flush()
	}
	return policy.copyTo(x.Context(), x, h.store)
}

// policyStream is records on their way to a gateway.
//
// They are read page by page in the order of their revisions, with no
// transaction to hold open for a slow link. A record that changes meanwhile moves
// to the end and is sent again, so the page that reaches the end completes the
// policy exactly as it stood when that page was read.
type policyStream struct {
	query RecordQuery
	page  page
	// end is the revision that page completes, or nil if more may follow.
	end *Revision
}

// next returns the stream one page further on.
func (s policyStream) next(ctx context.Context, store Store) (*policyStream, error) {
	latest, err := store.Revision(ctx)
	if err != nil {
		return nil, err
	}
	s.query.Limit, s.page = maxPageRecords, nil
	records, err := store.Records(ctx, s.query)
	if err != nil {
		return nil, err
	}
	for _, r := range records {
		s.query.Revision, s.query.After = r.Revision, r.Ref
		s.page = s.page.add(r.Record)
	}
	if len(records) == maxPageRecords {
		return &s, nil
	}
	if len(records) > 0 && s.query.Revision > latest.Number {
		latest.Number = s.query.Revision
		if latest.Stamp, err = store.Stamp(ctx, latest.Number); err != nil {
			return nil, err
		}
	}
	s.end = &latest
	return &s, nil
}

// copyTo leaves s unchanged, so that many gateways can share it.
func (s *policyStream) copyTo(ctx context.Context, w io.Writer, store Store) (err error) {
	for {
		if len(s.page) > 0 {
			if err := writeFrame(w, s.page); err != nil {
				return err
			}
		}
		if s.end != nil {
			return writeEnd(w, *s.end)
		}
		if s, err = s.next(ctx, store); err != nil {
			return err
		}
	}
}
