// Package receipt keeps signed receipts for loans.
//
// A receipt is a PDF that is made once and then only handed out. Its SHA-256 is in
// the history's chain, which holds nothing else of it, so erasing the person removes
// the file and leaves the chain whole. For that reason it names nobody else.
//
// A receipt is for the eyes of its person, and of whoever may view them and all of
// its keys.
package receipt

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/pdf"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Service is safe for concurrent use, also beside others on the same database.
type Service struct {
	store *store.Store
	admin *admin.Service
}

// New returns the service for a store, which the caller still owns.
func New(db *store.Store, service *admin.Service) *Service { return &Service{db, service} }

// Receipt is a stored receipt, without its files.
type Receipt struct {
	store.Receipt
	Name string `json:"name"`
	// CanSign says that the principal may mark it as signed, or attach its scan.
	CanSign bool `json:"-"`
}

// viewer is a principal, and what is in their scope.
type viewer struct {
	who   authz.Principal
	names admin.Directory
}

func (s *Service) viewer(ctx context.Context, who authz.Principal) (viewer, error) {
	if !who.Can(authz.Keys, authz.View) && !who.CanOwn(authz.View) {
		return viewer{}, message.NewError(errkind.ErrForbidden, reason.New("receipt_not_allowed"))
	}
	names, err := s.admin.Directory(ctx, who)
	return viewer{who, names}, err
}

func (v viewer) show(r store.Receipt) (_ Receipt, visible bool) {
	every := func(ok func(decision.KeyID) bool) bool {
		return !slices.ContainsFunc(r.Loans, func(l store.ReceiptLoan) bool { return !ok(l.Key) })
	}
	person := v.names.Borrower(r.Person)
	own := r.Person == v.who.Person && v.who.CanOwn(authz.View)
	canSign := r.OnPaper && r.ScanType == "" && v.names.LendsTo(r.Person) && every(v.names.Operates)
	return Receipt{r, person.Name, canSign}, own || person.ID != 0 && every(v.names.ViewsKey)
}

// find gives the same error for a receipt out of scope as for none.
func (s *Service) find(ctx context.Context, v viewer, id int64) (Receipt, error) {
	stored, err := store.FindReceipt(ctx, s.store.DB(), id)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return Receipt{}, err
	}
	if r, visible := v.show(stored); visible && err == nil {
		return r, nil
	}
	return Receipt{}, unknown(id)
}

func unknown(id int64) error {
	return message.NewError(errkind.ErrNotFound, reason.New("receipt_unknown", reason.Number("number", id)))
}

// InUse reports whether the site has any receipt, for deciding what to offer.
func (s *Service) InUse(ctx context.Context) (bool, error) { return s.store.HasReceipts(ctx) }

// List returns the receipts that the principal may see, newest first. Unless person
// is zero, they are only that person's.
func (s *Service) List(ctx context.Context, who authz.Principal, person decision.PersonID) ([]Receipt, error) {
	v, err := s.viewer(ctx, who)
	if err != nil {
		return nil, err
	}
	stored, err := s.store.Receipts(ctx, person)
	list := []Receipt{}
	for _, r := range stored {
		if shown, visible := v.show(r); visible {
			list = append(list, shown)
		}
	}
	return list, err
}

// Get finds one receipt.
func (s *Service) Get(ctx context.Context, who authz.Principal, id int64) (Receipt, error) {
	v, err := s.viewer(ctx, who)
	if err != nil {
		return Receipt{}, err
	}
	return s.find(ctx, v, id)
}

// File is a receipt's PDF or scan.
type File struct {
	Name, ContentType string
	Content           []byte
}

// File returns a part of a receipt, byte for byte as it was stored.
func (s *Service) File(ctx context.Context, who authz.Principal, id int64, part store.ReceiptPart) (File, error) {
	r, err := s.Get(ctx, who, id)
	if err != nil {
		return File{}, err
	}
	file := File{Name: fmt.Sprintf("receipt-%d.pdf", id), ContentType: pdf.ContentType}
	if part == store.ReceiptScan {
		file = File{Name: fmt.Sprintf("receipt-%d-scan.%s", id, path.Base(r.ScanType)), ContentType: r.ScanType}
	}
	if file.Content, err = s.store.ReceiptFile(ctx, id, part); errors.Is(err, store.ErrNotFound) {
		return File{}, message.NewError(errkind.ErrNotFound, reason.New("receipt_no_file", reason.Number("number", id)))
	}
	return file, err
}
