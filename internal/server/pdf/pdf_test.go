package pdf_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/pdf"
	"github.com/keyward-project/keyward/internal/testenv"
)

// draw prints text once in each of the six ways.
func draw(t *testing.T, text string) []byte {
	t.Helper()
	d := pdf.New(pdf.Options{Title: text, Created: time.Unix(1e9, 0)})
	d.AddPage()
	d.Text(15, 10, text)
	d.Cell(100, 8, text)
	d.Ln(8)
	d.CellFormat(d.GetStringWidth(text)+4, 8, text, "1", 1, "R", false, 0, "")
	d.SetFontStyle(pdf.Bold)
	d.MultiCell(0, 8, text, "", "L", false)
	d.Write(8, text+"\n")
	d.Cell(100, 8, d.SplitText(text, 180)[0])
	file, err := d.Bytes()
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestAnyTextIsPrinted(t *testing.T) {
	const europe = "Größe Ķēniņš Żółć Ελένη Дарья Їжак"
	for name, c := range map[string]struct{ text, want string }{
		"European letters":           {europe, europe},
		"German and Latvian":         {"„ÄÖÜäöüß“ “āčēģīķļņšūž” «ĀČĒĢĪĶĻŅŠŪŽ»", "„ÄÖÜäöüß“ “āčēģīķļņšūž” «ĀČĒĢĪĶĻŅŠŪŽ»"},
		"a separate accent":          {"Mu\u0308ller", "Müller"},
		"an accent the font lacks":   {"Nguyễn", "Nguyen"},
		"a script the font lacks":    {"Li 李 🔑 Wei", "Li � � Wei"},
		"controls and invalid bytes": {"a\x00b\u202ec\td\xff", "abc d�"},
		"the syntax of PDF":          {`a) Tj (\ ш`, `a) Tj (\ ш`},
	} {
		t.Run(name, func(t *testing.T) {
			if got := testenv.PDFText(t, draw(t, c.text)); strings.Count(got, c.want) != 6 {
				t.Errorf("want %q six times in:\n%s", c.want, got)
			}
		})
	}
}

func TestTheSameContentGivesTheSameBytes(t *testing.T) {
	if first, second := draw(t, "Ķēniņš"), draw(t, "Ķēniņš"); !bytes.Equal(first, second) {
		t.Error("the files differ")
	}
}

func TestFitCutsWhatIsTooWide(t *testing.T) {
	d := pdf.New(pdf.Options{})
	if got := d.Fit("Van 1", 30); got != "Van 1" {
		t.Errorf("a short text became %q", got)
	}
	got := d.Fit(strings.Repeat("Ж", 50), 30)
	if width := d.GetStringWidth(got); width > 30 || width < 25 || !strings.HasSuffix(got, "Ж…") {
		t.Errorf("%q is %.1f mm wide", got, width)
	}
}
