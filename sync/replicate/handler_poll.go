package replicate

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/report"
)

// heldPoll is a poll that the server is holding.
type heldPoll struct {
	request  pollRequest
	arrived  time.Time
	gateway  Enrolment
	commands []Pending
	tasks    []report.Task
}

// poll answers as soon as something has changed for the gateway, or after the hold.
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
		a, d, err := h.buildAnswer(x.Context(), p)
		if err != nil {
			return err
		}
		if over || p.hasChanges(a) {
			a.Time, a.Boot = h.timeForGateways()
			a.Held = time.Since(p.arrived)
			return h.send(x, a, d)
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
	if err := h.loadTasks(ctx, p); err != nil {
		return err
	}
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

// buildAnswer works out the answer as of now. While nothing changes it asks the store
// nothing: the hub holds what all gateways share.
func (h *Handler) buildAnswer(ctx context.Context, p *heldPoll) (a pollAnswer, d delivery, err error) {
	if p.request.Holdings != nil {
		if a.Holdings, err = h.hub.holdingsSince(ctx, *p.request.Holdings); err != nil {
			return a, d, err
		}
	}
	view := h.hub.policyView()
	latest, err := view.latest(ctx)
	if err != nil {
		return a, d, err
	}
	if d, err = h.chooseDelivery(ctx, p, view, latest); err != nil {
		return a, d, err
	}
	a.Current = d.stream == nil
	if offered := (offer{d.content, latest}); !a.Current && offered != p.request.Seen {
		a.Offer = offered
	}
	// A restored server may honour accounts and requests that had been withdrawn.
	if d.content == contentRestrictions {
		a.SendKept = p.gateway.Kept != *p.request.Have
	} else {
		a.Commands, a.Tasks = p.commands, p.tasks
	}
	if a.Current {
		a.Hardware, err = h.hardwareFor(ctx, p, latest)
	}
	return a, d, err
}

// chooseDelivery returns one without a stream if the gateway has the latest policy.
func (h *Handler) chooseDelivery(ctx context.Context, p *heldPoll, view *policyView, latest Revision) (d delivery, err error) {
	d = delivery{
		content: contentSnapshot, stream: &policyStream{},
		gateway: capability.Gateway{Name: p.gateway.Name, Capability: max(p.request.Capability, capability.First)},
	}
	if d.narrowing, _, err = h.narrower.at(ctx, latest, d.gateway); err != nil || p.request.Have == nil {
		return d, err
	}
	have, narrowedBy := p.request.Have.split()
	since := &changes{known: true}
	if have != latest {
		if since, err = view.since(ctx, have); err != nil {
			return d, err
		}
	}
	switch {
	case !since.known && p.gateway.Accepted != *p.request.Have:
		d.content, d.stream.query.Restrictions = contentRestrictions, true
	case since.known && !p.request.Keeping && narrowedBy == d.narrowing.Digest:
		d.content, d.stream = contentChanges, since.stream
	}
	return d, nil
}

func (p *heldPoll) hasChanges(a pollAnswer) bool {
	return a.Offer != offer{} || a.Holdings != nil || a.Hardware != nil || a.SendKept ||
		slices.ContainsFunc(a.Tasks, func(t report.Task) bool { return !slices.Contains(p.request.Tasks, t.ID) }) ||
		slices.ContainsFunc(a.Commands, func(c Pending) bool { return !slices.Contains(p.request.Commands, c.ID) })
}

func (h *Handler) send(x *exchange, a pollAnswer, d delivery) error {
	x.w.Header().Set("Content-Type", "application/octet-stream")
	if err := writeJSONFrame(x, a); err != nil || a.Offer == (offer{}) {
		return err
	}
	if d.stream.end == nil {
		// The time should not wait for the database.
		_ = x.control.Flush()
	}
	return h.deliver(x.Context(), x, d)
}
