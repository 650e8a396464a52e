package reports

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestEveryReportComesInEveryForm(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.lend("van", bob, march(2, 8), march(2, 9), time.Time{})
	for _, r := range All() {
		q := Query{Report: r.Name}
		wantText(t, testenv.PDFText(t, s.file(s.root, q, PDF)), r.Title, "Times are in Europe/Riga", "Page 1")
		book := must.Get(excelize.OpenReader(bytes.NewReader(s.file(s.root, q, Workbook))))
		rows, lines := must.Get(book.GetRows("Report")), bytes.Count(s.file(s.root, q, CSV), []byte("\n"))
		if sheet := must.Get(s.table(s.root, q).Sheet()); len(rows) != lines || len(sheet.Rows) != lines-1 {
			t.Errorf("%s has %d lines as CSV, %d in a workbook and %d rows on a page", r.Name, lines, len(rows), len(sheet.Rows))
		}
	}
}

func TestAWorkbookHasTextAsTextTimesAsDatesAndTheChart(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.lend("van", bob, march(29, 8), time.Time{}, march(29, 9))
	book := must.Get(excelize.OpenReader(bytes.NewReader(s.file(s.root, inMarch("loans"), Workbook))))
	wantText(t, fmt.Sprint(must.Get(book.GetRows("Report"))), " van Van "+formula+" 2 2021-03-29 08:00 ")
	if must.Get(book.GetCellType("Report", "D2")) != excelize.CellTypeInlineString || must.Get(book.GetCellFormula("Report", "D2")) != "" {
		t.Error("the holder's name is not stored as text")
	}
	wantText(t, must.Get(book.GetCellValue("Report", "F2", excelize.Options{RawCellValue: true})), "44284.33")

	book = must.Get(excelize.OpenReader(bytes.NewReader(s.file(s.root, inMarch("key-use"), Workbook))))
	if _, drawn := book.Pkg.Load("xl/charts/chart1.xml"); !drawn || fmt.Sprint(must.Get(book.GetRows("Chart"))) != "[[van Van 1]]" {
		t.Error("the chart is missing")
	}
	wantText(t, testenv.PDFText(t, s.file(s.root, inMarch("key-use"), PDF)), "March 2021", "Keys with the most loans", "van Van")
}

func TestCSVEscapesTextAsExportsDo(t *testing.T) {
	for c := range rune(256) {
		for _, text := range []string{string(c) + "1", string(c) + "=1", "a" + string(c) + "+1"} {
			if got := new(Table).csvField(Text, Cell{Text: text}); got != tables.Escape(text) {
				t.Errorf("%q is written as %q", text, got)
			}
		}
	}
}

// numbered returns a table of so many rows, with a chart.
func numbered(rows int, remark string) *Table {
	t := &Table{Made: march(1, 0), chart: &chartSpec{"Largest", []string{"name"}, "n"}}
	setRows(t, func(yield func(int, error) bool) {
		for n := range rows {
			if !yield(n+1, nil) {
				return
			}
		}
	}, count("n", "Number", func(n int) int { return n }), text("name", "Name", func(n int) string { return fmt.Sprint("row-", n, ".") }),
		text("remark", "Remark", func(int) string { return remark }))
	return t
}

func TestALongPDFRepeatsItsHeadingsAndLosesNoRow(t *testing.T) {
	t.Parallel()
	text := testenv.PDFText(t, must.Get(drawPDF(numbered(60, strings.Repeat("Дарья 🔑 ", 40)+"end"))))
	if pages := strings.Count(text, "\f"); pages < 3 || strings.Count(text, "Remark") != pages || strings.Count(text, "end") != 60 {
		t.Errorf("%d pages:\n%s", pages, text)
	}
	if bars := must.Get(numbered(60, "").Sheet()).Chart.Bars; len(bars) != maxBars || bars[0].Value != 60 || bars[maxBars-1].Value != 46 {
		t.Errorf("the chart has %v", bars)
	}
}

func TestAReportBeyondItsFormsLimitIsRefusedWhole(t *testing.T) {
	t.Parallel()
	s := New(nil, nil, nil)
	for format, limit := range map[Format]int{PDF: MaxSheetRows, Workbook: MaxWorkbookRows} {
		var file bytes.Buffer
		err := s.Write(t.Context(), &file, numbered(limit+1, ""), format)
		if !errors.Is(err, errkind.ErrInvalid) || !strings.Contains(err.Error(), "take it as CSV") || file.Len() > 0 {
			t.Errorf("%s: %d bytes and %v", format, file.Len(), err)
		}
	}
	if rows := len(must.Get(numbered(MaxSheetRows, "").Sheet()).Rows); rows != MaxSheetRows {
		t.Errorf("a page at its limit has %d rows", rows)
	}
}
