package tables_test

import (
	"os"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// LibreOffice 7.4 saved the file. Its sheets are notes, people, an empty one and
// keys. The people have a title, empty rows, partly bold text, a line break,
// dates shown as 03/04/30, a card shown as 4.12E+09, text that looks like an
// escape, and formulas that give text, nothing, a number, a date and a boolean.
func TestAWorkbookAsLibreOfficeSavesIt(t *testing.T) {
	got := people(tables.ReadWorkbook(must.Get(os.ReadFile("testdata/libreoffice.xlsx")), "school.xlsx", tables.Options{}))
	for _, want := range []string{
		`{id: "101", label: Room 101}`,
		`{name: Ann Lee, groups: [Staff, Choir], badges: ["em4100:0009357203"], disabled: false, valid_until: "2030-04-03"}`,
		`{name: Bo Bērziņš, groups: ["R&D"], badges: ["em4100:4123456789"], disabled: true, valid_until: "2030-05-03"}`,
		`{name: Cy_x0041_ Dunn, groups: [], badges: ["em4100:0009357204"], disabled: false, valid_until: ""}`,
	} {
		if !strings.Contains(got, want) {
			t.Errorf("want %s in\n%s", want, got)
		}
	}
}
