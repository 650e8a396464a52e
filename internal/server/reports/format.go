package reports

import (
	"bufio"
	"context"
	"encoding/csv"
	"io"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/server/pdf"
)

// Format is a kind of file, and its ending.
type Format string

// The formats.
const (
	CSV      Format = "csv"
	Workbook Format = "xlsx"
	PDF      Format = "pdf"
)

// ContentType returns the format's media type, which is empty for an unknown one.
func (f Format) ContentType() string {
	switch f {
	case CSV:
		return "text/csv; charset=utf-8"
	case Workbook:
		return "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
	case PDF:
		return pdf.ContentType
	default:
		return ""
	}
}

func (f Format) check() error {
	if f.ContentType() == "" {
		return message.NewError(errkind.ErrInvalid, reason.New("report_format_unknown", reason.Text("format", string(f))))
	}
	return nil
}

// Write writes a table as a file. It has written nothing when it fails with one of
// errkind's kinds. A CSV file goes out as it is read, in constant memory.
func (s *Service) Write(ctx context.Context, w io.Writer, t *Table, f Format) error {
	if err := f.check(); err != nil {
		return err
	}
	if f == CSV {
		return writeCSV(w, t)
	}
	file, err := s.draw(ctx, t, f)
	if err != nil {
		return err
	}
	_, err = w.Write(file)
	return err
}

func (s *Service) draw(ctx context.Context, t *Table, f Format) ([]byte, error) {
	select {
	case s.drawing <- struct{}{}:
		defer func() { <-s.drawing }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if f == PDF {
		return drawPDF(t)
	}
	return drawWorkbook(t)
}

func writeCSV(w io.Writer, t *Table) error {
	out := csv.NewWriter(bufio.NewWriterSize(w, 64<<10))
	record := make([]string, len(t.Columns))
	for i, c := range t.Columns {
		record[i] = c.Name
	}
	record[0] = "\ufeff" + record[0] // which tells spreadsheets that this is UTF-8
	if err := out.Write(record); err != nil {
		return err
	}
	for row, err := range t.rows {
		if err != nil {
			return err
		}
		for i, c := range t.Columns {
			record[i] = t.csvField(c.Kind, row[i])
		}
		if err := out.Write(record); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

func (t *Table) csvField(kind Kind, c Cell) string {
	switch {
	case kind == Time && !c.Time.IsZero():
		return c.Time.In(t.Made.Location()).Format(time.RFC3339)
	case kind != Text:
		return t.words(kind, c)
	case c.Text == "", c.Text[0] >= '0' && c.Text[0] <= 'z' && !strings.ContainsAny(c.Text, "=@;"):
		return c.Text // which is most text, and starts no formula
	default:
		return tables.Escape(c.Text)
	}
}
