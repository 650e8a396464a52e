package web

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/receipt"
	"github.com/keyward-project/keyward/internal/server/store"
)

const receiptsPath = "/desk/receipts"

func (a *app) receiptRoutes() []route {
	return []route{
		{"GET " + receiptsPath, viewsKeys, a.receipts},
		{"GET " + receiptsPath + "/new", deskAccess, a.receiptForm},
		{"POST " + receiptsPath, deskAccess, a.makeReceipt},
		{"GET " + receiptsPath + "/{id}", viewsKeys, a.receipt},
		{"GET " + receiptsPath + "/{id}/pdf", viewsKeys, a.receiptFile(store.ReceiptPDF)},
		{"GET " + receiptsPath + "/{id}/scan", viewsKeys, a.receiptFile(store.ReceiptScan)},
		{"POST " + receiptsPath + "/{id}/sign", deskAccess, a.signReceipt},
		{"POST " + receiptsPath + "/{id}/check", viewsKeys, a.checkReceiptCopy},
	}
}

type receiptRow struct{ receipt.Receipt }

func (r receiptRow) Tag() tag {
	switch {
	case r.Signed.IsZero():
		return tag{toneWarn, "edit", locale.T("To be signed")}
	case r.OnPaper:
		return tag{toneGood, "check", locale.T("Signed on paper")}
	}
	return tag{toneGood, "check", locale.T("Signed on the screen")}
}

type receiptsPage struct {
	Rows   []receiptRow
	Person choice
	Pager  pager
}

func (a *app) receipts(c *call) (reply, error) {
	id := number[decision.PersonID](c, "person")
	list, errList := a.Receipts.List(c.ctx, c.who, id)
	person, err := a.chosenPerson(c, id)
	data := receiptsPage{Person: person}
	list, data.Pager = pageOf(c, list)
	for _, r := range list {
		data.Rows = append(data.Rows, receiptRow{r})
	}
	return page{"receipts", data}, cmp.Or(c.err, errList, err)
}

type receiptForm struct {
	Person          decision.PersonID
	Name, Statement string
	Loans           []loanChoice
	Width, Height   int
}

type loanChoice struct {
	receipt.Loan
	Name   string
	Chosen bool
}

// receiptForm starts with the keys in the address chosen or, if it has none, with all.
func (a *app) receiptForm(c *call) (reply, error) {
	person := number[decision.PersonID](c, "person")
	loans, errLoans := a.Receipts.Loans(c.ctx, c.who, person)
	statement, errStatement := a.Receipts.Statement(c.ctx, c.who, person)
	names, err := a.Admin.Directory(c.ctx, c.who)
	if err := cmp.Or(c.err, errLoans, errStatement, err); err != nil {
		return nil, err
	}
	data := receiptForm{Person: person, Name: names.Person(person), Statement: statement, Width: receipt.PadWidth, Height: receipt.PadHeight}
	for _, l := range loans {
		data.Loans = append(data.Loans, loanChoice{l, keyName(l.Key, l.Label), !c.values.Has("key") || slices.Contains(c.values["key"], string(l.Key))})
	}
	return page{"receipt-form", data}, nil
}

func (a *app) makeReceipt(c *call) (reply, error) {
	draft := receipt.Draft{Person: number[decision.PersonID](c, "person"), Loans: numbers[int64](c, "loan")}
	if !c.checked("paper") && (json.Unmarshal([]byte(c.text("signature")), &draft.Signature) != nil || len(draft.Signature) == 0) {
		c.reject("sign in the box, or choose to sign on paper")
	}
	if c.err != nil {
		return nil, c.err
	}
	id, err := a.Receipts.Make(c.ctx, c.who, draft)
	return done("Receipt %d is made.", id).to(fmt.Sprint(receiptsPath, "/", id)), err
}

type receiptPage struct {
	receiptRow
	Path  string
	Check receipt.Check
}

func (a *app) receipt(c *call) (reply, error) {
	r, err := a.Receipts.Get(c.ctx, c.who, pathID[int64](c))
	if err != nil {
		return nil, err
	}
	check, err := a.Receipts.Check(c.ctx, c.who, r.ID, nil)
	return page{"receipt", receiptPage{receiptRow{r}, fmt.Sprint(receiptsPath, "/", r.ID), check}}, err
}

func (a *app) receiptFile(part store.ReceiptPart) func(*call) (reply, error) {
	return func(c *call) (reply, error) {
		file, err := a.Receipts.File(c.ctx, c.who, pathID[int64](c), part)
		return downloadOf(file.Name, file.ContentType, file.Content), err
	}
}

// receiptUpload reads the field "file", which must not be empty.
func receiptUpload(c *call) ([]byte, error) {
	const limit = receipt.MaxFile + maxForm
	c.r.Body = http.MaxBytesReader(c.w, c.r.Body, limit)
	if _, large := errors.AsType[*http.MaxBytesError](c.r.ParseMultipartForm(limit)); large {
		return nil, receipt.TooLarge()
	}
	file, header, err := c.r.FormFile("file")
	if err != nil || header.Size == 0 {
		return nil, invalid("choose a file")
	}
	defer file.Close()
	return receipt.ReadFile(file)
}

func (a *app) signReceipt(c *call) (_ reply, err error) {
	var scan []byte
	if c.checked("scan") {
		if scan, err = receiptUpload(c); err != nil {
			return nil, err
		}
	}
	return done("The receipt is recorded as signed."), a.Receipts.Sign(c.ctx, c.who, pathID[int64](c), scan)
}

func (a *app) checkReceiptCopy(c *call) (reply, error) {
	file, err := receiptUpload(c)
	if err != nil {
		return nil, err
	}
	check, err := a.Receipts.Check(c.ctx, c.who, pathID[int64](c), file)
	return redirect{message: locale.T("Your copy: %s", check.Verdict), warning: !check.Sound}, err
}
