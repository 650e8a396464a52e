package receipt

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/pdf"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	// MaxLoans is the most loans on one receipt.
	MaxLoans = 100
	// MaxFile is the most bytes in a scan, or in a copy that is to be checked.
	MaxFile = 5 << 20
)

// Loan is a loan that can go on a receipt.
type Loan struct {
	ID    int64          `json:"id"`
	Key   decision.KeyID `json:"key"`
	Label string         `json:"label,omitempty"`
	From  time.Time      `json:"from"`
	Due   time.Time      `json:"due,omitzero"`
}

func (s *Service) clerkFor(ctx context.Context, who authz.Principal, person decision.PersonID) (viewer, error) {
	v, err := s.viewer(ctx, who)
	switch {
	case err != nil:
		return v, err
	case !who.Can(authz.Keys, authz.Operate):
		return v, message.NewError(errkind.ErrForbidden, reason.New("receipt_not_allowed"))
	case v.names.Person(person) == "" || !v.names.LendsTo(person):
		return v, message.NewError(errkind.ErrNotFound, reason.New("receipt_no_person"))
	}
	return v, nil
}

// Loans lists, by key, the present loans of a person for which the principal may make a receipt.
func (s *Service) Loans(ctx context.Context, who authz.Principal, person decision.PersonID) ([]Loan, error) {
	v, err := s.clerkFor(ctx, who, person)
	if err != nil {
		return nil, err
	}
	var loans []Loan
	for l, err := range s.store.Loans(ctx, store.LoanFilter{Holder: person, Open: true}) {
		if err != nil {
			return nil, err
		}
		if v.names.Operates(l.Key) {
			loans = append(loans, v.loan(l))
		}
	}
	search.Sort(loans, func(l Loan) string { return string(l.Key) })
	return loans, nil
}

func (v viewer) loan(l store.Loan) Loan { return Loan{l.ID, l.Key, v.names.Key(l.Key), l.From, l.Due} }

// Statement returns what a person declares by signing, in the language that their receipt will have.
func (s *Service) Statement(ctx context.Context, who authz.Principal, person decision.PersonID) (string, error) {
	if _, err := s.clerkFor(ctx, who, person); err != nil {
		return "", err
	}
	policy, err := s.store.Policy(ctx)
	if err != nil {
		return "", err
	}
	return statement(locale.Choose(policy.Language(person))), nil
}

// Draft is a receipt to be made.
type Draft struct {
	Person decision.PersonID
	// Loans are ids of the person's present loans.
	Loans []int64
	// Signature is empty for a receipt that is to be signed on paper.
	Signature Signature
}

// Make makes a receipt's PDF, stores it and puts its digest into the history. It is
// refused if one of the loans has ended.
func (s *Service) Make(ctx context.Context, who authz.Principal, draft Draft) (id int64, _ error) {
	v, err := s.clerkFor(ctx, who, draft.Person)
	if err != nil {
		return 0, err
	}
	ids := slices.Compact(slices.Sorted(slices.Values(draft.Loans)))
	if len(ids) == 0 || len(ids) > MaxLoans {
		return 0, message.NewError(errkind.ErrInvalid, reason.New("receipt_loans_count", reason.Number("limit", MaxLoans)))
	}
	if err := draft.Signature.check(); err != nil {
		return 0, err
	}
	// The id is taken first, so that the PDF is not drawn under the store's lock.
	page := sheet{made: time.Now().UTC().Truncate(time.Second), signature: draft.Signature}
	err = s.store.Update(ctx, func(tx *store.Tx) (err error) {
		if err := v.fill(ctx, tx, &page, draft.Person, ids); err != nil {
			return err
		}
		page.number, err = tx.NextReceiptID(ctx)
		return err
	})
	if err != nil {
		return 0, err
	}
	file, err := page.draw()
	if err != nil {
		return 0, err
	}
	return page.number, s.store.Update(ctx, func(tx *store.Tx) error {
		if err := v.fill(ctx, tx, new(sheet), draft.Person, ids); err != nil {
			return err
		}
		return v.keep(ctx, tx, page, file)
	})
}

// MakeForKeys is [Service.Make] for the present loans of some keys or, without any, of all
// that the person holds.
func (s *Service) MakeForKeys(ctx context.Context, who authz.Principal, person decision.PersonID, keys []decision.KeyID, signature Signature) (int64, error) {
	loans, err := s.Loans(ctx, who, person)
	if err != nil {
		return 0, err
	}
	draft := Draft{Person: person, Signature: signature}
	for _, l := range loans {
		if len(keys) == 0 || slices.Contains(keys, l.Key) {
			draft.Loans = append(draft.Loans, l.ID)
		}
	}
	if len(draft.Loans) < len(slices.Compact(slices.Sorted(slices.Values(keys)))) {
		return 0, message.NewError(errkind.ErrConflict, reason.New("receipt_loan_ended"))
	}
	return s.Make(ctx, who, draft)
}

// fill checks a person and their loans, and puts them on a sheet.
func (v viewer) fill(ctx context.Context, tx *store.Tx, s *sheet, id decision.PersonID, loans []int64) error {
	policy, err := tx.Policy(ctx)
	if err != nil {
		return err
	}
	var listed bool
	if s.person, listed = policy.Person(id); !listed {
		return message.NewError(errkind.ErrNotFound, reason.New("receipt_no_person"))
	}
	s.Locale, s.zone, s.loans = locale.Choose(policy.Language(id)), policy.Location(), nil
	for _, loanID := range loans {
		l, err := tx.Loan(ctx, loanID)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return err
		}
		if l.Holder != id || !l.Open() || !v.names.Operates(l.Key) {
			return message.NewError(errkind.ErrConflict, reason.New("receipt_loan_ended"))
		}
		s.loans = append(s.loans, v.loan(l))
	}
	search.Sort(s.loans, func(l Loan) string { return string(l.Key) })
	return nil
}

func (v viewer) keep(ctx context.Context, tx *store.Tx, s sheet, file []byte) error {
	r := store.Receipt{ID: s.number, Person: s.person.ID, Made: s.made, OnPaper: len(s.signature) == 0}
	for _, l := range s.loans {
		r.Loans = append(r.Loans, store.ReceiptLoan{ID: l.ID, Key: l.Key})
	}
	what := reason.New("receipt_made_for_paper", reason.Number("number", r.ID), reason.Text("digest", digestOf(file)))
	if !r.OnPaper {
		r.Signed, what = r.Made, reason.New("receipt_signed_on_screen", reason.Number("number", r.ID), reason.Text("digest", digestOf(file)))
	}
	if err := tx.SaveReceipt(ctx, r); err != nil {
		return err
	}
	tx.Record(v.entry(event.ReceiptMade, r, what))
	return tx.AddReceiptFile(ctx, r.ID, store.ReceiptPDF, file)
}

func digestOf(file []byte) string { return fmt.Sprintf("%x", sha256.Sum256(file)) }

func subjectOf(id int64) string { return fmt.Sprintf("receipt:%d", id) }

func (v viewer) entry(kind event.Type, r store.Receipt, what *reason.Message) event.Event {
	e := event.Event{Type: kind, By: v.who.By(), Person: r.Person, Subject: subjectOf(r.ID), Message: what}
	if len(r.Loans) == 1 {
		e.Key = r.Loans[0].Key
	}
	return e
}

// ScanTypes lists the media types that a scan may have.
func ScanTypes() []string { return []string{pdf.ContentType, "image/jpeg", "image/png"} }

// TooLarge is the error for an upload that is cut short, or above [MaxFile].
func TooLarge() error {
	return message.NewError(errkind.ErrInvalid, reason.New("receipt_file_too_large", reason.Number("limit", MaxFile>>20)))
}

// ReadFile reads an upload of at most [MaxFile] bytes.
func ReadFile(r io.Reader) ([]byte, error) {
	file, err := io.ReadAll(io.LimitReader(r, MaxFile+1))
	if err != nil || len(file) > MaxFile {
		return nil, TooLarge()
	}
	return file, nil
}

// Sign records that a paper receipt has been signed. Unless scan is empty, it also
// attaches that, for good. A scan is a PDF, JPEG or PNG from [ReadFile].
func (s *Service) Sign(ctx context.Context, who authz.Principal, id int64, scan []byte) error {
	shown, err := s.Get(ctx, who, id)
	if err != nil {
		return err
	}
	v, err := s.viewer(ctx, who)
	if err != nil {
		return err
	}
	if !shown.CanSign && shown.OnPaper && shown.ScanType == "" {
		return message.NewError(errkind.ErrForbidden, reason.New("receipt_not_allowed"))
	}
	kind := http.DetectContentType(scan)
	if len(scan) > 0 && !slices.Contains(ScanTypes(), kind) {
		return message.NewError(errkind.ErrInvalid, reason.New("receipt_scan_type"))
	}
	return s.store.Update(ctx, func(tx *store.Tx) error {
		r, err := store.FindReceipt(ctx, tx, id)
		switch {
		case errors.Is(err, store.ErrNotFound):
			return unknown(id)
		case err != nil:
			return err
		case !r.OnPaper || r.ScanType != "" || len(scan) == 0 && !r.Signed.IsZero():
			return message.NewError(errkind.ErrConflict, reason.New("receipt_signed_already", reason.Number("number", id)))
		case r.Signed.IsZero():
			r.Signed = time.Now()
			tx.Record(v.entry(event.ReceiptSigned, r, reason.New("receipt_signed_on_paper", reason.Number("number", id))))
		}
		if len(scan) > 0 {
			r.ScanType = kind
			tx.Record(v.entry(event.ReceiptScanned, r, reason.New("receipt_scanned", reason.Number("number", id), reason.Text("digest", digestOf(scan)))))
			if err := tx.AddReceiptFile(ctx, id, store.ReceiptScan, scan); err != nil {
				return err
			}
		}
		return tx.SaveReceipt(ctx, r)
	})
}
