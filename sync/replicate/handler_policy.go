package replicate

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/capability"
)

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

// next returns the stream one page further on. Many gateways can share s.
func (s policyStream) next(ctx context.Context, store Store) (*policyStream, error) {
	latest, err := store.Revision(ctx)
	if err != nil {
		return nil, err
	}
	s.query.Limit, s.page, s.end = maxPageRecords, nil, nil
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

// A gateway repeats the stamp that it was given, and reads nothing into it. So
// the stamp of a narrowed policy ends in the narrowing's digest, which tells any
// server what even a gateway of the first release holds.
const digestSeparator = "~"

func (r Revision) narrowedBy(digest string) Revision {
	if digest != "" {
		r.Stamp += digestSeparator + digest
	}
	return r
}

// split undoes narrowedBy.
func (r Revision) split() (whole Revision, digest string) {
	r.Stamp, digest, _ = strings.Cut(r.Stamp, digestSeparator)
	return r, digest
}

// delivery is the records of one answer.
type delivery struct {
	stream  *policyStream
	content content
	gateway capability.Gateway
	// narrowing is the one by which content was chosen.
	narrowing capability.Narrowing
}

var errNarrowingMoved = errors.New("the narrowed policy changed while it was sent, so the gateway must ask again")

// deliver writes what a gateway may have of a stream, and then its narrowing.
func (h *Handler) deliver(ctx context.Context, w io.Writer, d delivery) (err error) {
	for s := d.stream; ; {
		if p, _ := s.page.filter(func(r decision.Record) (decision.Record, bool) { return h.forGateway(d, r) }); len(p) > 0 {
			if err := writeFrame(w, p); err != nil {
				return err
			}
		}
		if s.end != nil {
			narrowing, since, err := h.narrower.at(ctx, *s.end, d.gateway)
			if err != nil {
				return err
			}
			// A later narrowing fits only later records, so the stream goes on to those.
			if since <= s.end.Number {
				return d.finish(w, narrowing, *s.end)
			}
		}
		if s, err = s.next(ctx, h.store); err != nil {
			return err
		}
	}
}

// forGateway leaves out the records that the gateway's narrowing stands in for.
func (h *Handler) forGateway(d delivery, r decision.Record) (decision.Record, bool) {
	table := h.narrower.table
	r, addressed := table.Addressed(r, d.gateway.Name)
	if !addressed || !table.Outgrows(d.gateway.Capability) {
		return r, addressed
	}
	return r, table.Needs(r) <= d.gateway.Capability && (d.content != contentChanges || !d.narrowing.Replaces(r.Ref))
}

func (d delivery) finish(w io.Writer, narrowing capability.Narrowing, end Revision) error {
	var records []decision.Record
	switch d.content {
	case contentChanges: // the gateway has the narrowing already
		if narrowing.Digest != d.narrowing.Digest {
			return errNarrowingMoved
		}
	case contentRestrictions:
		for _, r := range narrowing.Records {
			if r.Kind == decision.KindBlock || r.Kind == decision.KindLockdown {
				records = append(records, r)
			}
		}
	case contentSnapshot:
		records = narrowing.Records
	}
	if err := pagesOfRecords(records)(func(p page) error { return writeFrame(w, p) }); err != nil {
		return err
	}
	return writeEnd(w, end.narrowedBy(narrowing.Digest))
}

// narrower follows the store's policy for the gateways that could be too old for
// it. It reads nothing until one of those polls.
type narrower struct {
	store Store
	table *capability.Table

	mu     sync.Mutex // guards the rest
	policy *capability.Narrower
	read   *policyStream
	// revision is the last that was read to its end, and since is that from which
	// the narrowings have been as they are. moved says that they have changed again.
	revision Revision
	since    int64
	moved    bool
}

// UseCapabilities replaces [capability.Declared]. Call it before the handler serves.
func (h *Handler) UseCapabilities(table *capability.Table) { h.narrower.table = table }

// at returns a gateway's narrowing at a revision or a later one, and the
// number of the revision since which it has held.
func (n *narrower) at(ctx context.Context, revision Revision, g capability.Gateway) (_ capability.Narrowing, since int64, err error) {
	if !n.table.Outgrows(g.Capability) {
		return capability.Narrowing{}, 0, nil
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.read == nil || n.read.end == nil || n.revision != revision {
		if err := n.catchUp(ctx); err != nil {
			return capability.Narrowing{}, 0, err
		}
	}
	narrowing, err := n.policy.For(g)
	return narrowing, n.since, err
}

// catchUp keeps what it has read if it fails, so that a policy which outlasts one
// poll's patience is read in several.
func (n *narrower) catchUp(ctx context.Context) error {
	stamp, err := n.store.Stamp(ctx, n.revision.Number)
	if err != nil {
		return err
	}
	if restored := stamp != n.revision.Stamp; restored || n.read == nil {
		n.policy, n.read, n.revision, n.moved = capability.NewNarrower(n.table), &policyStream{}, Revision{}, true
	}
	for {
		read, err := n.read.next(ctx, n.store)
		if err != nil {
			return err
		}
		for r := range read.page.records() {
			n.moved = n.policy.Add(r) || n.moved
		}
		if n.read = read; read.end != nil {
			break
		}
	}
	if n.revision = *n.read.end; n.moved {
		n.since, n.moved = n.revision.Number, false
	}
	return nil
}
