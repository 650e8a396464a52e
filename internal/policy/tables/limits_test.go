package tables_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// zipOf packs pairs of a name and a content. A file named in claims only states its size.
func zipOf(claims map[string]uint64, files ...string) []byte {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for i := 0; i < len(files); i += 2 {
		must.Get(io.WriteString(must.Get(archive.Create(files[i])), files[i+1]))
	}
	for name, size := range claims {
		must.Get(archive.CreateRaw(&zip.FileHeader{Name: name, Method: zip.Deflate, UncompressedSize64: size}))
	}
	if err := archive.Close(); err != nil {
		panic(err)
	}
	return packed.Bytes()
}

// partsOf returns the files of a workbook with one sheet.
func partsOf(shared, sheet string) []string {
	return []string{
		"[Content_Types].xml", "<Types/>",
		"xl/workbook.xml", `<workbook><sheets><sheet name="List" r:id="a"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Id="a" Target="worksheets/sheet1.xml"/></Relationships>`,
		"xl/sharedStrings.xml", "<sst>" + shared + "</sst>",
		"xl/worksheets/sheet1.xml", sheet,
	}
}

func sheetOf(rows string) string {
	return `<worksheet><sheetData><row><c t="str"><v>name</v></c></row>` + rows + "</sheetData></worksheet>"
}

func readAny(raw []byte) (tables.Result, error) {
	if bytes.HasPrefix(raw, []byte("PK")) {
		return tables.ReadArchive(raw, "f", tables.Options{})
	}
	return tables.ReadCSV(raw, "f", tables.Options{})
}

func TestWhatUnfoldsToTooMuchIsRefusedCheaply(t *testing.T) {
	repeat := strings.Repeat
	book := func(shared, rows string) []byte { return zipOf(nil, partsOf(shared, sheetOf(rows))...) }
	for name, c := range map[string]struct {
		raw  []byte
		want string
	}{
		"a zip of 40 million commas":    {zipOf(map[string]uint64{"users.csv": 40e6}), "unpacks to more than 8 MiB"},
		"a workbook with a vast image":  {zipOf(map[string]uint64{"xl/media/1.png": 1500e6}, partsOf("", sheetOf(""))...), "unpacks to more than 8 MiB"},
		"a zip of many short rows":      {zipOf(nil, "users.csv", "name\n"+repeat("a\n", 200_000)), "rows and list items"},
		"a zip of many list items":      {zipOf(nil, "users.csv", "name,groups\na,"+repeat("a;", 200_000)), "rows and list items"},
		"a zip of many files":           {append(zipOf(nil, "a", ""), repeat("PK\x01\x02", 10_000)...), "more than 10000 files"},
		"a zip of deep folders":         {zipOf(nil, repeat("a/", 100)+"users.csv", ""), "too long or too deep"},
		"a long row":                    {[]byte("name\n\nAnn\n" + repeat("a", 2<<20)), "f:4: the row is longer"},
		"a long row with a stray quote": {[]byte("name\nAnn \"A\"" + repeat(",", 2<<20)), "f:2: the row is longer"},
		"a wide row":                    {[]byte("name\nAnn" + repeat(",", 20_000)), "f:2: the row has more than 16384 cells"},
		"a wide header":                 {[]byte(repeat("a,", 2000) + "name\n"), "more than 1000 filled cells"},
		"a wide row in a workbook":      {book("", "<row>"+repeat("<c/>", 20_000)+"</row>"), "f[List]:2: the row has more than"},
		"a long cell in a workbook":     {book("", "<row><c><v>"+repeat("1", 3<<20)+"</v></c></row>"), "the row is longer"},
		"one long text in many cells":   {book("<si><t>"+repeat("a", 500_000)+"</t></si>", repeat(`<row><c t="s"><v>0</v></c></row>`, 100)), "the cells hold more than"},
		"endless nesting":               {book("", repeat("<a>", 1000)), "nested more than 100 deep"},
		"cells far to the right":        {book("", repeat(`<row><c r="XFD1"><v> </v></c></row>`, 1200)), "the cells hold more than"},
	} {
		var err error
		allocated := testenv.Allocated(func() { _, err = readAny(c.raw) })
		if !errors.Is(err, tables.ErrTooLarge) || !strings.Contains(err.Error(), c.want) || allocated > 64<<20 {
			t.Errorf("%s: allocated %d MiB, and got %v", name, allocated>>20, err)
		}
	}
}

func TestALongListPackedAsTightlyAsItCanBeStillLoads(t *testing.T) {
	t.Parallel()
	const count = 40_000
	var list strings.Builder
	list.WriteString("name,groups\n")
	for i := range count {
		fmt.Fprintf(&list, "Person %d,Staff;Choir;Year 7;Library;Chess\n", i)
	}
	result, err := readAny(zipOf(nil, "users.csv", list.String()))
	if err != nil || len(result.Document.Lists[decision.KindPerson]) != count {
		t.Fatal(err)
	}
}

func TestTheWaysInWhichAWorkbookStoresText(t *testing.T) {
	result, err := readAny(zipOf(nil, partsOf(
		`<si><r><rPr><b/></rPr><t>Ann </t></r> <r><t>Lee</t></r><rPh><t>an rii</t></rPh></si><si><t>a_x0020_b_x005F_x0020__x</t></si>`,
		sheetOf(`<row r="7"><c t="s"><v>0</v></c></row><row><c t="s"><v>1</v></c></row>
			<row><c t="inlineStr"><is><t>Bo &amp; Co</t></is></c></row><x:row><x:c t="str"><x:f>A1</x:f><x:v>Cy</x:v></x:c></x:row>`))...))
	if err != nil {
		t.Fatal(err)
	}
	var got string
	for _, p := range result.Document.Lists[decision.KindPerson] {
		got += fmt.Sprintf("%d %s; ", p.At.Line, p.Get(schema.People.Field("name")))
	}
	if want := "7 Ann Lee; 8 a b_x0020__x; 9 Bo & Co; 10 Cy; "; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// Read as far as it goes, such a list would have an import prune the rest.
func TestADamagedSheetIsNotAShorterOne(t *testing.T) {
	const ann = `<row><c t="str"><v>Ann</v></c></row>`
	for name, sheet := range map[string]string{
		"cut short":      strings.TrimSuffix(sheetOf(ann), "</sheetData></worksheet>"),
		"not XML":        sheetOf(ann + "<<" + ann),
		"a missing text": sheetOf(ann + `<row><c t="s"><v>5</v></c></row>`),
	} {
		if _, err := readAny(zipOf(nil, partsOf("", sheet)...)); err == nil || !strings.Contains(err.Error(), "not a readable .xlsx workbook") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// checkOutcome demands a document, or an error that names the file.
func checkOutcome(t *testing.T, result tables.Result, err error) {
	t.Helper()
	if err == nil && result.Document == nil || err != nil && !strings.HasPrefix(err.Error(), "f") {
		t.Errorf("got %v, %v", result, err)
	}
}

func FuzzCSV(f *testing.F) {
	f.Add("users", "sep=;\nName;Surname;Groups;Card (EM4100);Valid until\n\"Ann \"\"A\"\"\";Lee;a|b;=\"007\";30.6.2030\nBo \"B\";;;;")
	f.Add("schedules", "name,weekly,except\nDay,\"mon-fri 07:00-19:00; sat 09:00-12:00\",2030-01-01")
	f.Add("keys", "key_id\tslot\tdue_at\ttag\nK-1\t1.0E+00\t3:04 PM\t'0A")
	f.Add("key_conflicts", "conflict_id,name,key_id\n1,a,K-1\n1,a,K-2")
	f.Add("site", "\xFF\xFEt\x00i\x00m\x00e\x00z\x00o\x00n\x00e\x00\n\x00U\x00")
	f.Fuzz(func(t *testing.T, table, text string) {
		result, err := tables.ReadCSV([]byte(text), "f/"+table+".csv", tables.Options{})
		checkOutcome(t, result, err)
	})
}

func FuzzWorkbook(f *testing.F) {
	f.Add("<si><t>a_x0020_</t></si>", sheetOf(`<row r="3"><c r="A3" t="s"><v>0</v></c><c t="inlineStr"><is><t> </t></is></c></row>`))
	f.Fuzz(func(t *testing.T, shared, sheet string) {
		result, err := readAny(zipOf(nil, partsOf(shared, sheet)...))
		checkOutcome(t, result, err)
	})
}

func FuzzArchive(f *testing.F) {
	f.Add(zipOf(nil, "site/users.csv", "name\nAnn"))
	f.Add(zipOf(nil, partsOf("", sheetOf(""))...))
	f.Fuzz(func(t *testing.T, raw []byte) {
		result, err := tables.ReadArchive(raw, "f", tables.Options{})
		checkOutcome(t, result, err)
	})
}
