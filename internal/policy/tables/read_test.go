package tables_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// people returns the entries of a result's people, as a policy file has them.
func people(result tables.Result, err error) string {
	if err != nil {
		return err.Error()
	}
	var b strings.Builder
	if err := result.Document.WriteYAML(&b); err != nil {
		panic(err)
	}
	return strings.TrimSpace(strings.TrimPrefix(b.String(), "\npeople:"))
}

const (
	clean = "name,groups,card number,valid until\nZoë Müller,Staff,0009357203,2027-06-30\nAnn Lee,Year 7|Choir,,\n"
	// cleanResult is what every spelling of that list must give.
	cleanResult = `- {name: Zoë Müller, groups: [Staff], badges: ["em4100:0009357203"], valid_until: "2027-06-30"}
  - {name: Ann Lee, groups: [Year 7, Choir], badges: [], valid_until: ""}`
)

func TestFilesAsSpreadsheetsSaveThem(t *testing.T) {
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	in := func(e encoding.Encoding, text string) string { return must.Get(e.NewEncoder().String(text)) }
	for name, text := range map[string]string{
		"clean":                     clean,
		"a byte-order mark":         "\uFEFF" + clean,
		"UTF-16 with tabs":          in(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), with(",", "\t", "\n", "\r\n")),
		"UTF-16, big end first":     in(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"UTF-16 without a mark":     in(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"a code page":               in(charmap.Windows1252, clean),
		"old Mac line ends":         with("\n", "\r"),
		"semicolons":                with(",", ";", "Year 7|Choir", `"Year 7; Choir"`),
		"a sep= line":               "sep=;\r\n" + with(",", ";"),
		"a title":                   "Cards, autumn term,,\nName of school: Hill,,,\n\n" + clean,
		"other case and spacing":    with("name,groups,card number,valid until", " NAME , Groups,Card_Number,ValidUntil "),
		"a hint in the heading":     with("valid until", "Expires (yyyy-mm-dd)"),
		"empty rows":                with("\n", "\n\n,,,\n"),
		"empty columns":             with("\n", ",,\n"),
		"short rows":                with(",,\n", ""),
		"a repeated header":         with("Ann", "name,groups,card number,valid until\nAnn"),
		"dropped zeros":             with("0009357203", "9357203"),
		"a number with decimals":    with("0009357203", "9357203.00"),
		"a number kept as text":     with("0009357203", `="0009357203"`),
		"a number after a tick":     with("0009357203", "'0009357203"),
		"a badge with its format":   with("0009357203", "EM4100:9357203"),
		"a date with dots":          with("2027-06-30", "30.06.2027"),
		"a date that tells its day": with("2027-06-30", "6/30/2027 12:00:00 AM"),
		"a date in words":           with("2027-06-30", "30-Jun-2027"),
		"a name in two columns":     with("name,", "Surname,First name,", "Zoë Müller", "Müller,Zoë", "Ann Lee", "Lee,Ann"),
		"groups in two columns":     with("groups", "Group 1,Group 2", "Staff", "Staff,", "|", ","),
	} {
		options := tables.Options{BadgeFormat: "em4100", Encoding: must.Get(tables.LookUpEncoding("cp1252"))}
		if got := people(tables.ReadCSV([]byte(text), "list.csv", options)); got != cleanResult {
			t.Errorf("%s: got\n%s", name, got)
		}
	}
}

func TestTheFormatOfABareCardNumber(t *testing.T) {
	for text, want := range map[string]string{
		"name,Card (EM4100)\nA,42":                   `["em4100:0000000042"]`,
		"name,card,format\nA,ba:83:9d:07,UID":        `["uid:BA839D07"]`,
		"name,uid\nA,4123456":                        `["uid:04123456"]`,
		"name,h10301\nA,\"123,45678\"":               `["h10301:123:45678"]`,
		"name,card\nA,\"h10301:1,2, uid:BA839D07\"":  `["h10301:1:2", "uid:BA839D07"]`,
		"name,card (uid),em4100\nA,BA839D07,9357203": `["uid:BA839D07", "em4100:0009357203"]`,
	} {
		if got := people(tables.ReadCSV([]byte(text), "list.csv", tables.Options{})); got != "- {name: A, badges: "+want+"}" {
			t.Errorf("%q: got %s", text, got)
		}
	}
}

func TestWholeNumbersInAnyFormatThatKeepsTheirDigits(t *testing.T) {
	got := people(tables.ReadCSV([]byte("id;key limit\n12,00;2E+00\n1,20E+02;3.0"), "list.csv", tables.Options{}))
	if got != "- {id: 12, key_limit: 2}\n  - {id: 120, key_limit: 3}" {
		t.Errorf("got %s", got)
	}
}

func TestWhatIsAmbiguousIsRefusedWithItsRow(t *testing.T) {
	for text, want := range map[string]string{
		"name,expires\nA,03/04/2027":               `3: expires: "03/04/2027" is ambiguous: the day or the month could come first (write 2027-04-03 or 2027-03-04)`,
		"name,expires\nA,30.06.27":                 `3: expires: "30.06.27" is ambiguous without its century`,
		"name,expires\nA,31.06.2027":               `3: expires: "31.06.2027" is not a day of the calendar`,
		"name,expires\nA,46568":                    `3: expires: "46568" is a spreadsheet's count of days`,
		"name,em4100\nA,1.23E+09":                  `3: em4100: a spreadsheet has rounded the card number to "1.23E+09"`,
		"name;uid\nA;1,23E+09":                     `3: uid: a spreadsheet has rounded`,
		"name,uid\nA,1234567890123450":             `3: uid: a spreadsheet has rounded`,
		"name,uid\nA,3129187591":                   `3: uid: "3129187591" could be a UID in hex or in decimal`,
		"name,card\nA,0009357203":                  `3: card: badge "0009357203" has no format`,
		"name,em4100\nA,0":                         `3: em4100: "0" is not a card number`,
		"name,id\nA,1.2E+02":                       `3: id: "1.2E+02" is not an id`,
		"name,active\nA,":                          "3: active: the cell is empty",
		"name,disabled\nA,maybe":                   `3: disabled: "maybe" is neither yes nor no`,
		"name,groups\nLee, Ann,Staff":              "3: the row has more cells than the header",
		"name,groups\n\"Ann,Staff\nBo,Staff":       "3: a quotation mark is not closed",
		"name,groups\nA,Staff\nTotal: 1":           "4: the row has only one cell",
		"name,groups\nZo\xEB,Staff":                "3: this is not UTF-8, and its code page cannot be told (name it, like --encoding",
		"name,valid untl\nA,2020-01-01":            `2: unknown column "valid untl" (write "valid_until"`,
		"name,Card status\nA,left":                 `2: column "Card status" may limit access`,
		"name,Card expiry\nA,2020-01-01":           `2: column "Card expiry" may limit access`,
		"name,expires,valid to\nA,,2020-01-01":     `2: two columns mean "valid_until"`,
		"name,groups\nA,\"Staff\nChoir\"\nB,,left": "5: the row has more cells",
	} {
		if got := people(tables.ReadCSV([]byte("sep="+separatorOf(text)+"\n"+text), "list.csv", tables.Options{})); !strings.HasPrefix(got, "list.csv:"+want) {
			t.Errorf("%q: got %s\nwant list.csv:%s", text, got, want)
		}
	}
}

func separatorOf(text string) string { return text[len("name"):][:1] }

// workbook has one sheet, whose cells keep the types that they are given.
func workbook(from1904 bool, rows ...[]any) []byte {
	book := excelize.NewFile()
	defer book.Close()
	errs := []error{book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904})}
	for i, row := range rows {
		errs = append(errs, book.SetSheetRow("Sheet1", fmt.Sprint("B", i+1), &row))
	}
	const scientific = 11
	errs = append(errs, book.SetColStyle("Sheet1", "D", must.Get(book.NewStyle(&excelize.Style{NumFmt: scientific}))))
	var b bytes.Buffer
	for _, err := range append(errs, book.Write(&b)) {
		must.Get(0, err)
	}
	return b.Bytes()
}

func TestAWorkbookIsReadAsStoredNotAsShown(t *testing.T) {
	header := []any{"Name", "Groups", "Card number", "Valid until"}
	for from1904, day := range map[bool]int{false: 46568, true: 45106} {
		raw := workbook(from1904, []any{"Cards"}, nil, header, []any{"Zoë Müller", "Staff", 9357203, day}, nil, []any{"Ann Lee", "Year 7\nChoir"})
		if got := people(tables.ReadWorkbook(raw, "list.xlsx", tables.Options{BadgeFormat: "em4100"})); got != cleanResult {
			t.Errorf("from 1904: %t: got\n%s", from1904, got)
		}
	}
	raw := workbook(false, header, nil, []any{"A", nil, nil, "03/04/2027"})
	if got := people(tables.ReadWorkbook(raw, "list.xlsx", tables.Options{})); !strings.HasPrefix(got, "list.xlsx[Sheet1]:3: Valid until:") {
		t.Errorf("got %s", got)
	}
}
