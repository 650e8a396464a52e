package tables

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// ReadWorkbook reads an .xlsx file whose sheets are named after their tables.
// If none is, their headers tell which hold people, keys or doors.
func ReadWorkbook(raw []byte, file string, options Options) (Result, error) {
	r := newReading(file, int64(len(raw)), options)
	book, err := openXLSX(raw, r.budget)
	if err != nil {
		return Result{}, &yamlfile.Error{File: file, Err: unreadable(err)}
	}
	var unknown []xlsxSheet
	for _, stored := range book.sheets {
		s := r.workbookSheet(book, file, stored)
		t, known := r.tableNamed(stored.name)
		switch blank, err := s.isBlank(); {
		case err != nil:
			return Result{}, err
		case blank:
		case !known:
			unknown = append(unknown, stored)
		default:
			if err := r.readSheet(s, t); err != nil {
				return Result{}, err
			}
		}
	}
	if len(r.seen) == 0 {
		if unknown, err = r.readUnnamedSheets(book, file, unknown); err != nil {
			return Result{}, err
		}
	}
	for _, stored := range unknown {
		if err := r.skip(sheetName(file, stored.name), stored.name); err != nil {
			return Result{}, err
		}
	}
	return r.result(file)
}

// readUnnamedSheets reads the sheets that hold a table, and returns the others.
func (r *reading) readUnnamedSheets(book *xlsxFile, file string, sheets []xlsxSheet) (others []xlsxSheet, err error) {
	alone := len(sheets) == 1
	for _, stored := range sheets {
		s := r.workbookSheet(book, file, stored)
		t, fits := r.tableNamed(stem(file))
		if !fits || !alone || t.isPeople() {
			if t, fits, err = r.guessTable(func(table) sheet { return s }); err != nil {
				return nil, err
			}
		}
		if !fits && !alone {
			others = append(others, stored)
		} else if err := r.readSheet(s, t); err != nil {
			return nil, err
		}
	}
	if len(r.seen) == 0 && len(others) > 0 {
		// This fails, and says what the first sheet lacks.
		return others[1:], r.readSheet(r.workbookSheet(book, file, others[0]), peopleTable(true))
	}
	return others, nil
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
func (r *reading) workbookSheet(book *xlsxFile, file string, stored xlsxSheet) sheet {
	epoch := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	if book.from1904 {
		epoch = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	s := sheet{file: sheetName(file, stored.name), epoch: decision.DateOf(epoch), dateCells: &book.dateCells}
	s.rows = func(yield func(row) bool) error {
		if line, err := book.rows(stored, r.budget, yield); err != nil {
			return s.errorf(line, "%w", unreadable(err))
		}
		return nil
	}
	return s
}

func unreadable(err error) error {
	if errors.Is(err, ErrTooLarge) {
		return err
	}
	return locale.Errorf("not a readable .xlsx workbook: %w (save it again, or as CSV)", err)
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
	if err := stream.SetColWidth(1, len(header), columnWidth); err != nil {
		return err
	}
	if err := stream.SetColStyle(1, len(header), style); err != nil {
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
