package reports

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/pdf"
)

// Measures of a PDF, in millimetres.
const (
	pageMargin = 15.0
	lineHeight = 4.0
	// rowPadding lies above and below a row's text, and cellPadding is both sides of a cell together.
	rowPadding  = 0.9
	cellPadding = 4.0
	// maxCellLines keeps a row within one page.
	maxCellLines = 30
)

// printer lays a sheet out on pages.
type printer struct {
	*pdf.Document
	sheet         Sheet
	locale        *locale.Locale
	width, bottom float64
	widths        []float64
}

func drawPDF(t *Table) ([]byte, error) {
	sheet, err := t.Sheet()
	if err != nil {
		return nil, err
	}
	p := printer{Document: pdf.New(pdf.Options{Title: t.Title + ": " + t.Coverage(), Created: t.Made, Landscape: true}), sheet: sheet, locale: t.locale}
	width, height := p.GetPageSize()
	p.width, p.bottom = width-2*pageMargin, height-pageMargin-2
	p.SetMargins(pageMargin, pageMargin, pageMargin)
	p.SetDrawColor(200, 205, 214)
	p.SetFooterFunc(func() {
		p.font(pdf.Regular, 7.5)
		p.SetY(height - pageMargin + 2)
		p.Cell(p.width/2, lineHeight, fmt.Sprintf("%s · %s", t.Title, t.Coverage()))
		p.CellFormat(p.width/2, lineHeight, t.locale.T("Made %s · Page %d", t.clock(t.Made), p.PageNo()), "", 0, "R", false, 0, "")
	})
	p.AddPage()
	p.font(pdf.Bold, 17)
	p.MultiCell(0, 9, t.Title, "", "L", false)
	p.font(pdf.Regular, 9)
	for _, line := range t.preamble() {
		p.MultiCell(0, 4.8, line, "", "L", false)
	}
	p.Ln(4)
	p.SetAutoPageBreak(false, 0)
	p.chart()
	p.table()
	return p.Bytes()
}

func (p *printer) font(style string, points float64) {
	p.SetFontStyle(style)
	p.SetFontSize(points)
}

// makeRoom starts a page if this one lacks so much height, and reports whether it did.
func (p *printer) makeRoom(height float64) bool {
	full := p.GetY()+height > p.bottom
	if full {
		p.AddPage()
	}
	return full
}

func (p *printer) chart() {
	const labelWidth, barWidth, pitch = 65.0, 170.0, 5.0
	chart := p.sheet.Chart
	if len(chart.Bars) == 0 {
		return
	}
	p.makeRoom(pitch * float64(len(chart.Bars)+2))
	p.font(pdf.Bold, 10)
	p.MultiCell(0, 7, chart.Title, "", "L", false)
	p.font(pdf.Regular, 8.5)
	p.SetFillColor(29, 95, 209)
	for _, bar := range chart.Bars {
		length := barWidth * chart.Percent(bar) / 100
		p.Cell(labelWidth, pitch, p.Fit(bar.Label, labelWidth-cellPadding))
		p.Rect(p.GetX(), p.GetY()+0.7, length, pitch-1.4, "F")
		p.SetX(p.GetX() + length)
		p.Cell(20, pitch, strconv.Itoa(bar.Value))
		p.Ln(pitch)
	}
	p.Ln(5)
}

func (p *printer) table() {
	if len(p.sheet.Rows) == 0 {
		p.MultiCell(0, 6, p.locale.T("There is nothing to report."), "", "L", false)
		return
	}
	p.measure()
	p.makeRoom(4 * lineHeight)
	p.headings()
	for _, row := range p.sheet.Rows {
		cells, height := p.wrap(row)
		if p.makeRoom(height) {
			p.headings()
		}
		p.row(cells, height)
	}
}

// measure shares the page's width out. Narrow columns get what they need, and the rest wrap.
func (p *printer) measure() {
	p.font(pdf.Bold, 8)
	for _, c := range p.sheet.Columns {
		p.widths = append(p.widths, p.GetStringWidth(c.Title)+cellPadding)
	}
	p.font(pdf.Regular, 8)
	for _, row := range p.sheet.Rows {
		for i, cell := range row {
			p.widths[i] = max(p.widths[i], p.GetStringWidth(cell)+cellPadding)
		}
	}
	left := p.width
	for i, needed := range slices.Sorted(slices.Values(p.widths)) {
		if share := left / float64(len(p.widths)-i); needed > share {
			for j := range p.widths {
				p.widths[j] = min(p.widths[j], share)
			}
			return
		}
		left -= needed
	}
	for i := range p.widths {
		p.widths[i] += left / float64(len(p.widths))
	}
}

func (p *printer) headings() {
	var titles []string
	for _, c := range p.sheet.Columns {
		titles = append(titles, c.Title)
	}
	p.font(pdf.Bold, 8)
	cells, height := p.wrap(titles)
	p.SetFillColor(236, 239, 244)
	p.Rect(pageMargin, p.GetY(), p.width, height, "F")
	p.row(cells, height)
	p.font(pdf.Regular, 8)
}

// wrap returns the lines of each cell, and the row's height.
func (p *printer) wrap(row []string) (cells [][]string, height float64) {
	most := 1
	for i, cell := range row {
		lines := p.SplitText(cell, p.widths[i])
		if len(lines) > maxCellLines {
			lines = append(lines[:maxCellLines-1], "…")
		}
		cells, most = append(cells, lines), max(most, len(lines))
	}
	return cells, float64(most)*lineHeight + 2*rowPadding
}

func (p *printer) row(cells [][]string, height float64) {
	x, y := pageMargin, p.GetY()
	for i, lines := range cells {
		align := "L"
		if p.sheet.Columns[i].Numeric() {
			align = "R"
		}
		for n, line := range lines {
			p.SetXY(x, y+rowPadding+float64(n)*lineHeight)
			p.CellFormat(p.widths[i], lineHeight, line, "", 0, align, false, 0, "")
		}
		x += p.widths[i]
	}
	p.Line(pageMargin, y+height, x, y+height)
	p.SetY(y + height)
}
