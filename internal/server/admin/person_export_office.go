package admin

import (
	"context"

	"github.com/keyward-project/keyward/internal/server/store"
)

// exportedReceipt has a receipt's files, which JSON holds in base64.
type exportedReceipt struct {
	store.Receipt
	PDF  []byte `json:"pdf"`
	Scan []byte `json:"scan,omitempty"`
}

func (x personExport) receipts(ctx context.Context) ([]exportedReceipt, error) {
	receipts, err := x.store.Receipts(ctx, x.id)
	if err != nil {
		return nil, err
	}
	exported := make([]exportedReceipt, len(receipts))
	for i, r := range receipts {
		exported[i].Receipt = r
		if exported[i].PDF, err = x.store.ReceiptFile(ctx, r.ID, store.ReceiptPDF); err == nil && r.ScanType != "" {
			exported[i].Scan, err = x.store.ReceiptFile(ctx, r.ID, store.ReceiptScan)
		}
		if err != nil {
			return nil, err
		}
	}
	return exported, nil
}

func (x personExport) stocktakes(ctx context.Context) ([]store.StocktakeData, error) {
	stocktakes, err := x.store.StocktakeDataOf(ctx, x.id)
	for _, s := range stocktakes {
		for i, line := range s.Lines {
			if s.Lines[i].MarkedBy = x.withoutOtherID(line.MarkedBy); line.Holder != x.id {
				s.Lines[i].Holder = 0
			}
		}
	}
	return stocktakes, err
}
