package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Receipt is a person's acknowledgement of some of their loans. The digests of its
// files are in the history alone.
type Receipt struct {
	ID      int64             `json:"id"`
	Person  decision.PersonID `json:"user_id"`
	Made    time.Time         `json:"made"`
	OnPaper bool              `json:"on_paper,omitempty"`
	// Signed is zero for a paper that nobody has said is signed.
	Signed time.Time `json:"signed,omitzero"`
	// ScanType is the media type of the signed paper's scan, if one is attached.
	ScanType string        `json:"scan_type,omitempty"`
	Loans    []ReceiptLoan `json:"loans"`
}

// ReceiptLoan is a loan on a receipt, by its [Loan.ID].
type ReceiptLoan struct {
	ID  int64          `json:"id"`
	Key decision.KeyID `json:"key"`
}

// ReceiptPart is one of a receipt's files.
type ReceiptPart string

// The parts.
const (
	ReceiptPDF  ReceiptPart = "pdf"
	ReceiptScan ReceiptPart = "scan"
)

func readReceipts(ctx context.Context, q Querier, condition string, args ...any) ([]Receipt, error) {
	var all []Receipt
	err := Each(ctx, q, func(rows *sql.Rows) error {
		var (
			r            Receipt
			loan         ReceiptLoan
			made, signed int64
		)
		if err := rows.Scan(&r.ID, &r.Person, &made, &r.OnPaper, &signed, &r.ScanType, &loan.ID, &loan.Key); err != nil {
			return err
		}
		if r.Made, r.Signed = timeOf(made), timeOf(signed); len(all) == 0 || all[len(all)-1].ID != r.ID {
			all = append(all, r)
		}
		all[len(all)-1].Loans = append(all[len(all)-1].Loans, loan)
		return nil
	}, `SELECT id, person, made, on_paper, signed, scan_type, loan, key FROM receipts JOIN receipt_loans ON receipt = id
		WHERE `+condition+` ORDER BY id DESC, loan`, args...)
	return all, err
}

// Receipts lists a person's receipts or, for zero, everyone's, newest first.
func (s *Store) Receipts(ctx context.Context, person decision.PersonID) ([]Receipt, error) {
	if person == 0 {
		return readReceipts(ctx, s.db, `TRUE`)
	}
	return readReceipts(ctx, s.db, `person = $1`, int64(person))
}

// HasReceipts reports whether the site has any.
func (s *Store) HasReceipts(ctx context.Context) (has bool, err error) {
	err = s.db.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM receipts)`).Scan(&has)
	return has, err
}

// FindReceipt returns the receipt with an id, or [ErrNotFound].
func FindReceipt(ctx context.Context, q Querier, id int64) (Receipt, error) {
	found, err := readReceipts(ctx, q, `id = $1`, id)
	if err != nil {
		return Receipt{}, err
	}
	if len(found) == 0 {
		return Receipt{}, fmt.Errorf("receipt %d: %w", id, ErrNotFound)
	}
	return found[0], nil
}

// ReceiptFile returns a file as it was stored, or [ErrNotFound].
func (s *Store) ReceiptFile(ctx context.Context, id int64, part ReceiptPart) (content []byte, err error) {
	err = s.db.QueryRowContext(ctx, `SELECT content FROM receipt_files WHERE receipt = $1 AND part = $2`, id, string(part)).Scan(&content)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, fmt.Errorf("the %s of receipt %d: %w", part, id, ErrNotFound)
	}
	return content, err
}

// NextReceiptID returns an id that no receipt has ever had.
func (tx *Tx) NextReceiptID(ctx context.Context) (int64, error) {
	return tx.Advance(ctx, "receipts", 1)
}

// SaveReceipt adds a receipt, or stores that it is signed or has a scan.
func (tx *Tx) SaveReceipt(ctx context.Context, r Receipt) error {
	var signed int64
	if !r.Signed.IsZero() {
		signed = r.Signed.UnixMicro()
	}
	_, err := tx.ExecContext(ctx, `INSERT INTO receipts (id, person, made, on_paper, signed, scan_type) VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT (id) DO UPDATE SET signed = excluded.signed, scan_type = excluded.scan_type`,
		r.ID, int64(r.Person), r.Made.UnixMicro(), r.OnPaper, signed, r.ScanType)
	if err != nil {
		return err
	}
	var rows [][]any
	for _, loan := range r.Loans {
		rows = append(rows, []any{r.ID, loan.ID, indexable(loan.Key)})
	}
	return tx.insert(ctx, "receipt_loans", []string{"receipt", "loan", "key"}, rows, `ON CONFLICT DO NOTHING`)
}

// AddReceiptFile stores a file, which is never replaced.
func (tx *Tx) AddReceiptFile(ctx context.Context, id int64, part ReceiptPart, content []byte) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO receipt_files (receipt, part, content) VALUES ($1, $2, $3)`, id, string(part), content)
	return err
}

// pruneReceipts removes the receipts whose loans have all been pruned.
func (tx *Tx) pruneReceipts(ctx context.Context) error {
	_, err := tx.ExecContext(ctx, `DELETE FROM receipts WHERE NOT EXISTS (
		SELECT 1 FROM receipt_loans JOIN loans ON loans.id = loan WHERE receipt = receipts.id)`)
	return err
}
