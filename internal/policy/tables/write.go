package tables

import (
	"bytes"
	"encoding/csv"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

func exported() []table {
	return slices.DeleteFunc(allTables(), func(t table) bool { return t.rows == nil })
}

// Files yields the name and the content of a CSV file for every table, empty
// ones too. doc comes from [policyfile.Describe].
func Files(doc *policyfile.Document) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for _, t := range exported() {
			if !yield(t.names[0]+".csv", encodeCSV(t, doc)) {
				return
			}
		}
	}
}

// WritePeople writes the plain list of people, with their groups by name.
func WritePeople(w io.Writer, doc *policyfile.Document) error {
	for _, group := range doc.Lists[decision.KindGroup] {
		if name := policyfile.Value[string](&group, schema.Groups.Field("name")); strings.ContainsFunc(name, isListSeparator) {
			return locale.Errorf("the name of group %q would read as two in a list of people (export to a folder or a workbook instead)", name)
		}
	}
	_, err := w.Write(encodeCSV(peopleTable(true), doc))
	return err
}

func encodeCSV(t table, doc *policyfile.Document) []byte {
	b := bytes.NewBufferString(byteOrderMark)
	// Writing to a buffer cannot fail.
	w := csv.NewWriter(b)
	_ = w.Write(t.written())
	for row := range t.rows(doc) {
		for i := range row {
			row[i] = Escape(row[i])
		}
		_ = w.Write(row)
	}
	w.Flush()
	// A spreadsheet needs the mark to read accents, and scripts stumble over it.
	if text := b.Bytes()[len(byteOrderMark):]; utf8.RuneCount(text) == len(text) {
		return text
	}
	return b.Bytes()
}
