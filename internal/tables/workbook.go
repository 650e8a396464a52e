package tables

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policyfile"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// maxUnpacked bounds a workbook's XML, which is several times its text.
const maxUnpacked = 4 * MaxBytes

// ReadWorkbook reads an .xlsx file whose sheets are named after their tables.
// If none is, its only sheet with content is a list of people.
func ReadWorkbook(raw []byte, file string, options Options) (Result, error) {
	book, err := excelize.OpenReader(bytes.NewReader(raw), excelize.Options{UnzipSizeLimit: maxUnpacked})
	if err != nil {
		return Result{}, &yamlfile.Error{File: file, Err: fmt.Errorf("not a readable .xlsx workbook: %w", err)}
	}
	defer book.Close()
	r := newReading(file, options)
	var unknown []string
	for _, name := range book.GetSheetList() {
		s := workbookSheet(book, file, name)
		t, known := r.tableNamed(name)
		switch blank, err := s.isBlank(); {
		case err != nil:
			return Result{}, err
		case blank:
		case !known:
			unknown = append(unknown, name)
		default:
			if err := r.readSheet(s, t); err != nil {
				return Result{}, err
			}
		}
	}
	if len(r.seen) == 0 && len(unknown) == 1 {
		err, unknown = r.readSheet(workbookSheet(book, file, unknown[0]), peopleTable(true)), nil
	}
	for _, name := range unknown {
		err = cmp.Or(err, r.skip(sheetName(file, name), name))
	}
	if err != nil {
		return Result{}, err
	}
	return r.result(file)
}

func sheetName(file, name string) string { return fmt.Sprintf("%s[%s]", file, name) }

func (s *sheet) isBlank() (bool, error) {
	blank := true
	err := s.rows(func(r row) bool {
		blank = isEmpty(r.cells)
		return blank
	})
	return blank, err
}

// workbookSheet reads values as they are stored, not as they are shown: a card
// number shown as 1.23E+09 still has its digits, and a date is a count of days.
func workbookSheet(book *excelize.File, file, name string) sheet {
	epoch := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	if props, err := book.GetWorkbookProps(); err == nil && props.Date1904 != nil && *props.Date1904 {
		epoch = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	s := sheet{file: sheetName(file, name), epoch: decision.DateOf(epoch)}
	s.rows = func(yield func(row) bool) error {
		rows, err := book.Rows(name)
		if err != nil {
			return s.errorf(0, "%w", err)
		}
		defer rows.Close()
		for line := 1; rows.Next(); line++ {
			cells, err := rows.Columns(excelize.Options{RawCellValue: true})
			if err != nil {
				return s.errorf(line, "%w", err)
			}
			if !yield(row{line, cells}) {
				return nil
			}
		}
		return yamlfile.Position{File: s.file}.Wrap(rows.Error())
	}
	return s
}

// WriteWorkbook writes every table as a sheet. All cells are text, which a
// spreadsheet neither computes nor rounds.
func WriteWorkbook(w io.Writer, doc *policyfile.Document) error {
	book := excelize.NewFile()
	defer book.Close()
	const textFormat = 49
	style, err := book.NewStyle(&excelize.Style{NumFmt: textFormat})
	if err != nil {
		return err
	}
	placeholder := book.GetSheetName(0)
	for _, t := range exported() {
		if _, err := book.NewSheet(t.names[0]); err != nil {
			return err
		}
	}
	if err := book.DeleteSheet(placeholder); err != nil {
		return err
	}
	for _, t := range exported() {
		if err := writeSheet(book, t, doc, style); err != nil {
			return fmt.Errorf("sheet %s: %w", t.names[0], err)
		}
	}
	return book.Write(w)
}

func writeSheet(book *excelize.File, t table, doc *policyfile.Document, style int) error {
	stream, err := book.NewStreamWriter(t.names[0])
	if err != nil {
		return err
	}
	header, line := t.written(), 0
	const columnWidth = 22
	if err := cmp.Or(stream.SetColWidth(1, len(header), columnWidth), stream.SetColStyle(1, len(header), style)); err != nil {
		return err
	}
	write := func(texts []string) error {
		if line++; line > excelize.TotalRows {
			return fmt.Errorf("a sheet holds at most %d rows (export to a folder instead)", excelize.TotalRows)
		}
		cells := make([]any, len(texts))
		for i, text := range texts {
			if text != "" {
				cells[i] = excelize.Cell{StyleID: style, Value: text}
			}
		}
		return stream.SetRow(fmt.Sprintf("A%d", line), cells)
	}
	if err := write(header); err != nil {
		return err
	}
	for texts := range t.rows(doc) {
		if err := write(texts); err != nil {
			return err
		}
	}
	return stream.Flush()
}
