package receipt

import (
	"context"
	"errors"
	"slices"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// Check is the result of comparing a receipt with the history.
type Check struct {
	Sound bool `json:"sound"`
	// Verdict says so in words, or what is wrong.
	Verdict string `json:"verdict"`
	// Digest and ScanDigest are the SHA-256 sums that the history has, and Event is
	// the id of the entry with the first.
	Digest     string `json:"digest,omitempty"`
	ScanDigest string `json:"scan_digest,omitempty"`
	Event      int64  `json:"event_id,omitempty"`
}

// Check compares a receipt's stored files with the digests in the history, and those
// entries with their neighbours in the chain. Unless duplicate is nil, it compares
// that instead of the stored files.
func (s *Service) Check(ctx context.Context, who authz.Principal, id int64, duplicate []byte) (c Check, _ error) {
	r, err := s.Get(ctx, who, id)
	if err != nil {
		return c, err
	}
	reader := message.Reader{Locale: who.Locale}
	digests := map[store.ReceiptPart]string{}
	for e, err := range s.store.Events(ctx, store.Filter{Person: r.Person, Types: []event.Type{event.ReceiptMade, event.ReceiptScanned}}) {
		if err != nil {
			return c, err
		}
		if e.Subject != subjectOf(id) {
			continue
		}
		if fault, err := s.store.VerifyEvent(ctx, e.ID); err != nil || fault != "" {
			return Check{Verdict: reader.Say(reason.New("receipt_check_chain", reason.Text("fault", fault)))}, err
		}
		if e.Type == event.ReceiptMade {
			digests[store.ReceiptPDF], c.Event = digestIn(e.Message), e.ID
		} else {
			digests[store.ReceiptScan] = digestIn(e.Message)
		}
	}
	c.Digest, c.ScanDigest = digests[store.ReceiptPDF], digests[store.ReceiptScan]
	switch {
	case c.Digest == "" || r.ScanType != "" && c.ScanDigest == "":
		c.Verdict = reader.Say(reason.New("receipt_check_no_entry"))
		return c, nil
	case duplicate != nil:
		c.Sound = slices.Contains([]string{c.Digest, c.ScanDigest}, digestOf(duplicate))
	default:
		if c.Sound, err = s.filesMatch(ctx, id, digests); err != nil {
			return c, err
		}
	}
	if c.Verdict = reader.Say(reason.New("receipt_check_differs")); c.Sound {
		c.Verdict = reader.Say(reason.New("receipt_check_sound"))
	}
	return c, nil
}

func (s *Service) filesMatch(ctx context.Context, id int64, digests map[store.ReceiptPart]string) (bool, error) {
	for part, digest := range digests {
		file, err := s.store.ReceiptFile(ctx, id, part)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return false, err
		}
		if digestOf(file) != digest {
			return false, nil
		}
	}
	return true, nil
}

func digestIn(m *reason.Message) string {
	if m != nil {
		for _, arg := range m.Args {
			if arg.Name == "digest" {
				return arg.Value
			}
		}
	}
	return ""
}
