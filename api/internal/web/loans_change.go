package web

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/sync/event"
)

func (a *app) loanChangeRoutes() []route {
	clerk := can(authz.Operate, authz.Keys)
	return []route{
		{"GET /key/extend", operatesKeys, a.keyForm("key-extend")},
		{"POST /key/extend", operatesKeys, a.onKey(a.extend)},
		{"GET /key/undo", clerk, a.keyForm("key-undo")},
		{"POST /key/undo", clerk, a.onKey(a.undo)},
		{"GET /desk/import", clerk, func(*call) (reply, error) { return page{"desk-import", loanImportPage{}}, nil }},
		{"POST /desk/import", clerk, a.importLoans},
	}
}

func (a *app) extend(c *call, loan admin.Loan) (admin.Outcome, error) {
	return a.Admin.Extend(c.ctx, c.who, loan.Key, c.loan(), loan.Due, loan.Comment)
}

func (a *app) undo(c *call, loan admin.Loan) (admin.Outcome, error) {
	slip := number[int64](c, "event")
	if c.err != nil {
		return admin.Outcome{}, c.err
	}
	return a.Admin.Undo(c.ctx, c.who, loan.Key, slip, loan.Comment)
}

// slipRow is what a clerk can undo.
type slipRow struct {
	admin.Slip
	// HolderName is who would hold the key again.
	HolderName string
}

// Action is what the button for undoing the slip says.
func (s slipRow) Action() locale.Phrase {
	switch s.Type {
	case event.KeyTaken:
		return locale.T("Undo the issue")
	case event.KeyHandedOver:
		return locale.T("Undo the hand-over")
	case event.KeyMissing:
		return locale.T("Undo the loss")
	default:
		return locale.T("Undo the return")
	}
}

// undone says where an undoing has left the key.
func (t keyMessages) undone(holder decision.PersonID, isOut bool) redirect {
	if isOut {
		return done("Undone: %s is with %s again.", t.key, t.personOr(holder, t.T("its holder")))
	}
	return done("Undone: %s is as it was before.", t.key)
}

type loanImportPage struct {
	Preview *admin.LoanImport
}

func (loanImportPage) MaxRows() int  { return tables.MaxLoans }
func (loanImportPage) LimitMiB() int { return tables.MaxLoansBytes >> 20 }

// Rows are those of the preview that are faulty or, if none is, all.
func (p loanImportPage) Rows() []admin.LoanRow {
	var faulty []admin.LoanRow
	for _, row := range p.Preview.Rows {
		if row.Outcome == admin.RowFaulty {
			faulty = append(faulty, row)
		}
	}
	if faulty != nil {
		return faulty
	}
	return p.Preview.Rows
}

func (a *app) importLoans(c *call) (reply, error) {
	const limit = tables.MaxLoansBytes + maxForm
	c.r.Body = http.MaxBytesReader(c.w, c.r.Body, limit)
	// All of it fits in memory, so no temporary file is left to remove.
	if _, large := errors.AsType[*http.MaxBytesError](c.r.ParseMultipartForm(limit)); large {
		return nil, invalid("%v", tables.ErrLoansTooLarge)
	}
	content, header, err := c.r.FormFile("file")
	if err != nil {
		return nil, invalid("choose a file to import")
	}
	defer content.Close()
	c.values = c.r.Form
	file := admin.LoanFile{Content: content, Name: cmp.Or(header.Filename, "upload"), Encoding: c.text("encoding")}
	result, err := a.Admin.ImportLoans(c.ctx, c.who, file, c.checked("preview"))
	if c.checked("preview") {
		return page{"desk-import", loanImportPage{&result}}, err
	}
	return done("Loans added: %d. Sent to cabinets: %d. Unchanged: %d.",
		result.Count(admin.RowAdded), result.Count(admin.RowSent), result.Count(admin.RowUnchanged)).withWarnings(result.Notes), err
}
