// Package pdf starts the documents that Keyward prints. They embed a font with
// the Latin, Greek and Cyrillic letters of Europe, and take any text: what the
// font lacks is replaced, and never breaks the page.
package pdf

import (
	"bytes"
	"strings"
	"time"
	"unicode"

	"codeberg.org/go-pdf/fpdf"
	"golang.org/x/image/font/gofont/gobold"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/text/unicode/norm"
)

// ContentType is the media type of a PDF.
const ContentType = "application/pdf"

// The weights of the font, for SetFontStyle.
const (
	Regular = ""
	Bold    = "B"
)

const family = "Go"

// Options describe a document.
type Options struct {
	Title string
	// Created is stored in the file. The same options and content give the
	// same bytes.
	Created   time.Time
	Landscape bool
	// Letter asks for US Letter paper in place of A4.
	Letter bool
}

// Document is a PDF being drawn, measured in millimetres. The methods that it
// declares take any text; other methods of fpdf need [Document.Printable]
// first. Errors are kept until Output. It is for one goroutine.
type Document struct {
	*fpdf.Fpdf
	font *sfnt.Font
	buf  sfnt.Buffer
}

// New returns a document without pages, with margins of 15 mm and a regular
// font of 10 points.
func New(o Options) *Document {
	orientation, paper := fpdf.OrientationPortrait, fpdf.PageSizeA4
	if o.Landscape {
		orientation = fpdf.OrientationLandscape
	}
	if o.Letter {
		paper = fpdf.PageSizeLetter
	}
	d := &Document{Fpdf: fpdf.New(orientation, fpdf.UnitMillimeter, paper, "")}
	font, err := sfnt.Parse(goregular.TTF)
	d.font = font
	d.SetError(err)
	// fpdf writes to the font's bytes as it embeds them.
	d.AddUTF8FontFromBytes(family, Regular, bytes.Clone(goregular.TTF))
	d.AddUTF8FontFromBytes(family, Bold, bytes.Clone(gobold.TTF))
	d.SetFont(family, Regular, 10)
	d.SetMargins(15, 15, 15)
	d.SetAutoPageBreak(true, 15)
	d.SetTitle(d.Printable(o.Title), true)
	d.SetCreator("Keyward", true)
	d.SetCreationDate(o.Created)
	d.SetModificationDate(o.Created)
	d.SetCatalogSort(true)
	return d
}

// Bytes ends the document and returns the file.
func (d *Document) Bytes() ([]byte, error) {
	var file bytes.Buffer
	if err := d.Output(&file); err != nil {
		return nil, err
	}
	return file.Bytes(), nil
}

// Printable returns text as the font can show it. A letter that the font lacks
// loses its accents or, failing that, becomes U+FFFD. Line feeds stay, other
// spaces become plain ones, and invisible characters are dropped.
func (d *Document) Printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\n', ' ' <= r && r <= '~':
			return r
		case unicode.IsSpace(r):
			return ' '
		case unicode.In(r, unicode.Cc, unicode.Cf, unicode.Mn):
			return -1
		case d.hasGlyph(r):
			return r
		}
		if base := []rune(norm.NFD.String(string(r)))[0]; d.hasGlyph(base) {
			return base
		}
		return unicode.ReplacementChar
	}, norm.NFC.String(text))
}

func (d *Document) hasGlyph(r rune) bool {
	if d.font == nil {
		return false
	}
	glyph, err := d.font.GlyphIndex(&d.buf, r)
	return err == nil && glyph != 0
}

// line returns text as one printable line.
func (d *Document) line(text string) string {
	return strings.ReplaceAll(d.Printable(text), "\n", " ")
}

// Fit returns text as one line no wider than width, cut with an ellipsis if
// need be.
func (d *Document) Fit(text string, width float64) string {
	text = d.line(text)
	if d.Fpdf.GetStringWidth(text) <= width {
		return text
	}
	width -= d.Fpdf.GetStringWidth("…")
	for i, r := range text {
		if width -= d.Fpdf.GetStringWidth(string(r)); width < 0 {
			return text[:i] + "…"
		}
	}
	return text
}

// Text draws one line, with its baseline starting at x and y.
func (d *Document) Text(x, y float64, text string) { d.Fpdf.Text(x, y, d.line(text)) }

// Cell draws one line in a box at the current position.
func (d *Document) Cell(w, h float64, text string) { d.Fpdf.Cell(w, h, d.line(text)) }

// CellFormat is [Document.Cell] with a border, alignment, fill and link.
func (d *Document) CellFormat(w, h float64, text, border string, next int, align string, fill bool, link int, url string) {
	d.Fpdf.CellFormat(w, h, d.line(text), border, next, align, fill, link, url)
}

// MultiCell draws text wrapped to the width w, in lines of the height h.
func (d *Document) MultiCell(w, h float64, text, border, align string, fill bool) {
	d.Fpdf.MultiCell(w, h, d.Printable(text), border, align, fill)
}

// Write draws text that flows on from the current position.
func (d *Document) Write(h float64, text string) { d.Fpdf.Write(h, d.Printable(text)) }

// SplitText returns the lines of text in a cell of the width w.
func (d *Document) SplitText(text string, w float64) []string {
	return d.Fpdf.SplitText(d.Printable(text), w)
}

// GetStringWidth returns the width of text as one line.
func (d *Document) GetStringWidth(text string) float64 { return d.Fpdf.GetStringWidth(d.line(text)) }
