package tables

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/keyward-project/keyward/internal/locale"
)

// A workbook is read here as a stream, and only for its values. Excelize, which
// writes them, would load every part, pictures and styles too, and has no limit
// for a row or a cell.

const maxSheets = 1000

// xlsxFile is an open workbook.
type xlsxFile struct {
	// parts are the archive's files, by their names in lower case.
	parts    map[string]*zip.File
	sheets   []xlsxSheet
	from1904 bool
	// The shared strings lie end to end in shared. String i is from starts[i] to starts[i+1].
	shared string
	starts []uint32
	// dateStyles tells for each style whether it shows dates, and dateCells holds the
	// places of such cells in the row that was read last.
	dateStyles []bool
	dateCells  []int
}

type xlsxSheet struct{ name, part string }

// relationship points from one part to another.
type relationship struct{ id, kind, part string }

func openXLSX(raw []byte, b *budget) (*xlsxFile, error) {
	archive, err := openArchive(raw)
	if err != nil {
		return nil, err
	}
	x := &xlsxFile{parts: map[string]*zip.File{}, starts: []uint32{0}}
	var unpacked int64
	for _, f := range archive.File {
		x.parts[partName(f.Name)] = f
		unpacked += int64(min(f.UncompressedSize64, maxUnpacked+1))
	}
	if err := checkUnpacked(int64(len(raw)), unpacked); err != nil {
		return nil, err
	}
	top, err := x.relationships("")
	if err != nil {
		return nil, err
	}
	book := partOfKind(top, "officeDocument", "xl/workbook.xml")
	related, err := x.relationships(book)
	if err != nil {
		return nil, err
	}
	if err := x.readSheetList(book, related); err != nil {
		return nil, err
	}
	if part := partOfKind(related, "styles", "xl/styles.xml"); x.parts[part] != nil {
		if err := x.readDateStyles(part); err != nil {
			return nil, err
		}
	}
	if part := partOfKind(related, "sharedStrings", "xl/sharedstrings.xml"); x.parts[part] != nil {
		return x, x.readSharedStrings(part, b)
	}
	return x, nil
}

func partName(name string) string {
	return strings.ToLower(path.Clean("/" + strings.ReplaceAll(name, `\`, "/"))[1:])
}

func partOfKind(related []relationship, kind, usual string) string {
	if i := slices.IndexFunc(related, func(r relationship) bool { return r.kind == kind }); i >= 0 {
		return related[i].part
	}
	return usual
}

// relationships lists those of a part or, for "", those of the whole file.
func (x *xlsxFile) relationships(of string) (related []relationship, err error) {
	folder, name := path.Split(of)
	part := folder + "_rels/" + name + ".rels"
	if x.parts[part] == nil {
		return nil, nil
	}
	err = x.walk(part, func(_ *xmlStream, e xml.StartElement) error {
		if e.Name.Local != "Relationship" {
			return nil
		}
		target := attribute(e, "Target")
		if !strings.HasPrefix(target, "/") {
			target = folder + target
		}
		if related = append(related, relationship{attribute(e, "Id"), path.Base(attribute(e, "Type")), partName(target)}); len(related) > maxFiles {
			return overLimit("the workbook has more than %d parts (copy the tables into a new one)", maxFiles)
		}
		return nil
	})
	return related, err
}

func (x *xlsxFile) readSheetList(book string, related []relationship) error {
	return x.walk(book, func(_ *xmlStream, e xml.StartElement) error {
		switch e.Name.Local {
		case "workbookPr":
			if from1904, err := strconv.ParseBool(attribute(e, "date1904")); err == nil {
				x.from1904 = from1904
			}
		case "sheet":
			name, id := attribute(e, "name"), attribute(e, "id")
			i := slices.IndexFunc(related, func(r relationship) bool { return r.id == id })
			if i < 0 || slices.ContainsFunc(x.sheets, func(s xlsxSheet) bool { return s.part == related[i].part }) {
				return locale.Errorf("sheet %.60q has no content of its own", name)
			}
			if x.sheets = append(x.sheets, xlsxSheet{name, related[i].part}); len(x.sheets) > maxSheets {
				return overLimit("the workbook has more than %d sheets (copy the tables into a new one)", maxSheets)
			}
		}
		return nil
	})
}

func (x *xlsxFile) readSharedStrings(part string, b *budget) error {
	var all strings.Builder
	err := x.walk(part, func(s *xmlStream, e xml.StartElement) error {
		if e.Name.Local != "si" {
			return nil
		}
		text, err := s.textOf("t")
		if err != nil {
			return err
		}
		all.WriteString(unescapeXLSX(text))
		x.starts = append(x.starts, uint32(all.Len())) // the budget is less than 4 GiB
		return b.spendText(len(text) + 4)
	})
	x.shared = all.String()
	return err
}

// errStop ends a walk early.
var errStop = locale.Errorf("stop")

// rows yields the rows that a sheet stores, and returns the line of any fault.
func (x *xlsxFile) rows(sheet xlsxSheet, b *budget, yield func(row) bool) (line int, err error) {
	var cells []string
	err = x.walk(sheet.part, func(s *xmlStream, e xml.StartElement) (err error) {
		if e.Name.Local != "row" {
			return nil
		}
		number, _ := strconv.Atoi(attribute(e, "r")) // a row need not state its number
		if line = max(line+1, number); line > excelize.TotalRows {
			return overLimit("a sheet holds at most %d rows (import a CSV file)", excelize.TotalRows)
		}
		if cells, err = x.readRow(s, cells[:0]); err != nil {
			return err
		}
		size := len(cells)
		for _, cell := range cells {
			size += len(cell)
		}
		if size > maxRowBytes {
			return errLongRow
		}
		if err := b.spendText(size); err != nil || yield(row{line, cells}) {
			return err
		}
		return errStop
	})
	if errors.Is(err, errStop) {
		return line, nil
	}
	return line, err
}

// readRow appends a row's cells, up to the last that has a value.
func (x *xlsxFile) readRow(s *xmlStream, cells []string) ([]string, error) {
	column := 0
	x.dateCells = x.dateCells[:0]
	err := s.inside(func(e xml.StartElement) (err error) {
		if e.Name.Local != "c" {
			return nil
		}
		column++
		if name := attribute(e, "r"); name != "" {
			if column, _, err = excelize.CellNameToCoordinates(name); err != nil {
				return locale.Errorf("%.60q is not the name of a cell", name)
			}
		}
		if column > maxCells {
			return errWideRow
		}
		text, err := x.readCell(s, attribute(e, "t"))
		if err != nil || text == "" {
			return err
		}
		for len(cells) < column {
			cells = append(cells, "")
		}
		cells[column-1] = text
		if kind := attribute(e, "t"); (kind == "" || kind == "n") && x.showsDate(attribute(e, "s")) {
			x.dateCells = append(x.dateCells, column-1)
		}
		return nil
	})
	return cells, err
}

func (x *xlsxFile) readCell(s *xmlStream, kind string) (string, error) {
	if kind == "inlineStr" {
		text, err := s.textOf("t", "v")
		return unescapeXLSX(text), err
	}
	text, err := s.cellValue(kind)
	switch {
	case kind == "b" && text != "" && text != notComputed:
		return strconv.FormatBool(text != "0" && text != "false"), err
	case err != nil || kind != "s" || text == "":
		return text, err
	}
	i, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil || i < 0 || i >= len(x.starts)-1 {
		return "", locale.Errorf("a cell's text is missing from the workbook")
	}
	return x.shared[x.starts[i]:x.starts[i+1]], nil
}

// notComputed stands for a formula that a program wrote without its result.
const notComputed = "#NOTCOMPUTED!"

// cellValue reads the cell that has just started, and returns its stored value.
func (s *xmlStream) cellValue(kind string) (string, error) {
	var text strings.Builder
	var inValue, hasValue, hasFormula bool
	for depth := s.depth; s.depth >= depth; {
		token, err := s.next()
		if err != nil {
			return "", err
		}
		switch t := token.(type) {
		case xml.StartElement:
			inValue = t.Name.Local == "v"
			hasValue, hasFormula = hasValue || inValue, hasFormula || t.Name.Local == "f"
		case xml.EndElement:
			inValue = false
		case xml.CharData:
			if inValue {
				text.Write(t)
			}
		}
	}
	// Only a formula that gives text can give nothing.
	if hasFormula && text.Len() == 0 && (!hasValue || kind != "str") {
		return notComputed, nil
	}
	return text.String(), nil
}

// unescapeXLSX undoes the _x000D_ in which a workbook writes what XML cannot hold.
func unescapeXLSX(text string) string {
	before, rest, found := strings.Cut(text, "_x")
	if !found {
		return text
	}
	var plain strings.Builder
	for ; found; before, rest, found = strings.Cut(rest, "_x") {
		plain.WriteString(before)
		code, err := strconv.ParseUint(rest[:min(len(rest), 4)], 16, 16)
		if err != nil || len(rest) < 5 || rest[4] != '_' {
			plain.WriteString("_x")
			continue
		}
		plain.WriteRune(rune(code))
		rest = rest[5:]
	}
	return plain.String() + before
}

// walk calls visit at the start of each element of a part. visit may read that element to its end.
func (x *xlsxFile) walk(part string, visit func(*xmlStream, xml.StartElement) error) error {
	f, ok := x.parts[part]
	if !ok {
		return locale.Errorf("its part %.60q is missing", part)
	}
	content, err := f.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	for s := newXMLStream(content); ; {
		s.renewLimit()
		token, err := s.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if e, ok := token.(xml.StartElement); ok {
			err = visit(s, e)
		}
		if err != nil {
			return err
		}
	}
}
