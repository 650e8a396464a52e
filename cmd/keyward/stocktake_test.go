package main

import "testing"

func TestAStocktakeFromTheCommandLine(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.want(0, "Stocktake 1 is started.", "stocktake", "start")
	d.want(0, "van", "labels")
	d.want(0, "%PDF", "labels", "--pdf")
	d.want(exitError, "van: It is here.", "stocktake", "mark", "1", "boat", "van")
	d.want(0, "van: Nobody has ticked it.", "stocktake", "mark", "1", "van", "--as", "none")
	d.want(exitError, "cannot send mail", "stocktake", "ask", "1")
	d.want(0, "is finished", "stocktake", "finish", "1")
	d.want(0, "It was not found where it is kept.", "stocktake", "show", "1")
	d.want(0, "All keys", "stocktake", "list")
	d.want(exitError, "cannot be changed", "stocktake", "discard", "1")
}

func TestAPaperReceiptFromTheCommandLine(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.want(0, "", "key", "issue", "van", "Ann")
	d.want(0, "Receipt 1 is made", "receipt", "create", "Ann")
	file := d.write("receipt.pdf", d.output("", "receipt", "get", "1"))
	d.want(0, "is the one", "receipt", "check", "1", file)
	d.want(exitNo, "is not the one", "receipt", "check", "1", d.write("other.pdf", "%PDF-1.4"))
	d.want(0, "recorded as signed", "receipt", "sign", "1", file)
	d.want(0, `"scan_type":"application/pdf"`, "receipt", "list", "Ann", "--json")
}
