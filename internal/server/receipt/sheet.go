package receipt

import (
	"crypto/rand"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/pdf"
)

// The size of the pad on which a [Signature] is written, and the most points in one.
const (
	PadWidth  = 600
	PadHeight = 200
	MaxPoints = 10_000
	// minPoints keeps a tap from passing for a signature.
	minPoints = 5
)

// Signature is the strokes of a pen. Each is its points as x and y, from the pad's top left.
type Signature [][][2]int

func (s Signature) check() error {
	points := slices.Concat(s...)
	outside := func(p [2]int) bool { return p[0] < 0 || p[0] > PadWidth || p[1] < 0 || p[1] > PadHeight }
	if len(s) > 0 && (len(points) < minPoints || len(points) > MaxPoints || slices.ContainsFunc(points, outside)) {
		return message.NewError(errkind.ErrInvalid, reason.New("receipt_bad_signature",
			reason.Number("least", minPoints), reason.Number("most", MaxPoints), reason.Number("width", PadWidth), reason.Number("height", PadHeight)))
	}
	return nil
}

// statement is what a person declares by signing.
func statement(l *locale.Locale) string {
	return message.Reader{Locale: l}.Say(reason.New("receipt_statement"))
}

// sheet is all that a receipt's PDF shows.
type sheet struct {
	// Locale is that of the person, who must understand what they sign.
	*locale.Locale
	number    int64
	made      time.Time
	zone      *time.Location
	person    decision.Person
	loans     []Loan
	signature Signature
}

func (s sheet) clock(t time.Time) string { return s.Time(t.In(s.zone), locale.DateTime) }

func (s sheet) draw() ([]byte, error) {
	title := s.T("Key receipt %d", s.number)
	d := pdf.New(pdf.Options{Title: title, Created: s.made})
	// Without this, trying names against the digest would identify someone who was erased.
	d.SetKeywords(rand.Text(), false)
	d.AliasNbPages("")
	d.SetFooterFunc(func() {
		d.SetY(-12)
		d.SetFontSize(8)
		d.SetFontStyle(pdf.Regular)
		d.CellFormat(0, 4, s.T("%s, page %d of %s", title, d.PageNo(), "{nb}"), "", 0, "L", false, 0, "")
	})
	d.AddPage()
	d.SetFontStyle(pdf.Bold)
	d.SetFontSize(18)
	d.MultiCell(0, 12, title, "", "L", false)
	d.SetFontSize(12)
	d.MultiCell(0, 6, s.person.Name, "", "L", false)
	d.SetFontStyle(pdf.Regular)
	d.SetFontSize(10)
	identity := s.T("No. %d", s.person.ID)
	if s.person.StaffNumber != "" {
		identity = s.T("No. %d, staff number %s", s.person.ID, s.person.StaffNumber)
	}
	d.MultiCell(0, 5, identity+"\n"+s.T("Made %s (%s)", s.clock(s.made), s.zone), "", "L", false)
	d.Ln(6)
	s.drawLoans(d)
	s.drawSignature(d)
	return d.Bytes()
}

func (s sheet) drawLoans(d *pdf.Document) {
	widths := []float64{100, 40, 40}
	d.SetFontStyle(pdf.Bold)
	d.Row(widths, s.T("column|Key"), s.T("column|Since"), s.T("column|Due back"))
	d.SetFontStyle(pdf.Regular)
	for _, l := range s.loans {
		name, due := string(l.Key), s.T("No due time")
		if l.Label != "" {
			name = l.Label + " (" + name + ")"
		}
		if !l.Due.IsZero() {
			due = s.clock(l.Due)
		}
		d.Row(widths, name, s.clock(l.From), due)
	}
}

func (s sheet) drawSignature(d *pdf.Document) {
	const scale = 0.15 // millimetres to a unit of the pad
	d.MakeRoom(65)
	d.Ln(8)
	d.MultiCell(0, 5, statement(s.Locale), "", "L", false)
	left, top := d.GetX()+1, d.GetY()+4
	d.SetDrawColor(20, 30, 90)
	d.SetLineWidth(0.45)
	d.SetLineCapStyle("round")
	for _, stroke := range s.signature {
		for i, to := range stroke {
			from := stroke[max(i-1, 0)]
			d.Line(left+float64(from[0])*scale, top+float64(from[1])*scale, left+float64(to[0])*scale, top+float64(to[1])*scale)
		}
	}
	bottom := top + PadHeight*scale
	d.SetDrawColor(0, 0, 0)
	d.SetLineWidth(0.2)
	d.Line(left, bottom, left+PadWidth*scale, bottom)
	d.SetFontSize(8)
	if len(s.signature) > 0 {
		d.Text(left, bottom+4, s.T("Signed on the screen, %s", s.clock(s.made)))
		return
	}
	d.Text(left, bottom+4, s.T("Signature"))
	d.Line(left+110, bottom, left+160, bottom)
	d.Text(left+110, bottom+4, s.T("Date"))
}
