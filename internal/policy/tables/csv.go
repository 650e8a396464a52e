package tables

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"strings"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// csvSheet reads decoded text, with the separator under which its header reads best.
func (r *reading) csvSheet(text []byte, file string, t table) sheet {
	separators := ",;\t|"
	first, _, _ := bytes.Cut(text, []byte("\n"))
	if declared, ok := strings.CutPrefix(strings.ToLower(strings.TrimLeft(string(first[:min(len(first), 16)]), `"`)), "sep="); ok && declared != "" {
		if strings.Contains(separators+": ", declared[:1]) {
			separators = declared[:1]
		}
		// The line end stays, so that lines keep their numbers.
		text = text[len(first):]
	}
	best, bestScore, bestWidth, lines := sheet{}, -1, 0, bytes.Count(text, []byte("\n"))+1
	for _, separator := range separators {
		s := sheet{file: file, escaped: true, lines: lines, rows: csvRows(text, file, separator)}
		header, score, err := r.findHeader(&s, t)
		width := len(header.cells)
		if errors.Is(err, ErrTooLarge) {
			width = maxCells
		}
		if score > bestScore || bestScore == 0 && width > bestWidth {
			best, bestScore, bestWidth = s, score, width
		}
		if score > 1 && score == width {
			break // Every heading is known.
		}
	}
	if r.options.AsSource && !bytes.HasSuffix(text, []byte("\n")) {
		best.rows = refusingCutRow(best.rows, file)
	}
	return best
}

// refusingCutRow is for text without a last line end. If its last row is also the
// shortest, the file was cut short: a part of a card number would be another card, and
// the people below would seem to have left.
func refusingCutRow(rows func(func(row) bool) error, file string) func(func(row) bool) error {
	return func(yield func(row) bool) error {
		shortest, cutLine := 0, 0
		err := rows(func(r row) bool {
			cutLine = 0
			if !yield(r) {
				return false
			}
			if len(r.cells) < shortest {
				cutLine = r.line
			}
			if len(r.cells) > 1 && (shortest == 0 || len(r.cells) < shortest) {
				shortest = len(r.cells)
			}
			return true
		})
		if err == nil && cutLine > 0 {
			return &yamlfile.Error{File: file, Line: cutLine, Err: locale.Errorf("the file ends in the middle of this row (export it again; if it is whole, end it with a line break)")}
		}
		return err
	}
}

func csvRows(text []byte, file string, separator rune) func(func(row) bool) error {
	return func(yield func(row) bool) error {
		source := &rowReader{Reader: bytes.NewReader(text), err: errLongRow}
		buffer := bufio.NewReader(source)
		r := newCSVReader(buffer, separator)
		// linesBefore and offset are where r started.
		linesBefore, offset := 0, 0
		for {
			start := offset + int(r.InputOffset())
			blank := blankLines(text[start:])
			source.left = blank + maxRowBytes
			cells, err := r.Read()
			if errors.Is(err, io.EOF) {
				return nil
			}
			line := linesBefore
			if top := start + blank; errors.Is(err, errLongRow) || offset+int(r.InputOffset())-top >= maxRowBytes {
				return &yamlfile.Error{File: file, Line: 1 + bytes.Count(text[:top], []byte("\n")), Err: errLongRow}
			}
			if fault, ok := errors.AsType[*csv.ParseError](err); ok {
				line += fault.StartLine
				first, after, _ := bytes.Cut(text[start+blank:], []byte("\n"))
				if cells, ok = lenient(first, separator); !ok {
					return &yamlfile.Error{File: file, Line: line, Err: locale.Errorf(`a quotation mark is not closed (write "" for one inside quotes)`)}
				}
				source.Reader = bytes.NewReader(after)
				buffer.Reset(source)
				linesBefore, offset, r = line, len(text)-len(after), newCSVReader(buffer, separator)
			} else {
				own, _ := r.FieldPos(0)
				line += own
			}
			if len(cells) > maxCells {
				return &yamlfile.Error{File: file, Line: line, Err: errWideRow}
			}
			if !yield(row{line, cells}) {
				return nil
			}
		}
	}
}

// blankLines counts those at the start of text, which package csv passes over.
func blankLines(text []byte) int { return len(text) - len(bytes.TrimLeft(text, "\n")) }

func newCSVReader(text *bufio.Reader, separator rune) *csv.Reader {
	r := csv.NewReader(text)
	r.Comma, r.FieldsPerRecord, r.ReuseRecord = separator, -1, true
	// Trimming would swallow empty cells if the separator were a space itself.
	r.TrimLeadingSpace = separator != '\t' && separator != ' '
	return r
}

// lenient splits one line that is not strict CSV, but whose quotation marks are
// in pairs: Ann "Annie" Lee, ="007", or spaces after a closing mark. It never
// reads on, so that a stray mark cannot swallow the rows below.
func lenient(line []byte, separator rune) (cells []string, ok bool) {
	text, start, quoted := string(line)+string(separator), 0, false
	for i, r := range text {
		switch {
		case r == '"':
			quoted = !quoted
		case r == separator && !quoted:
			cell := strings.TrimSpace(text[start:i])
			if len(cell) >= 2 && cell[0] == '"' && cell[len(cell)-1] == '"' {
				cell = strings.ReplaceAll(cell[1:len(cell)-1], `""`, `"`)
			}
			cells, start = append(cells, cell), i+1
		}
	}
	return cells, !quoted
}
