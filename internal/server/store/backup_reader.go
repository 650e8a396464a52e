package store

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
)

const (
	// maxBackupLine has room for the largest row: a kept policy, in base64.
	maxBackupLine = 512 << 20
	// That is packed already. Any other row is shorter than maxPackableLine, so
	// a small file cannot unpack to a long line.
	maxPackableLine = 48 << 20
	// maxHeaderLine has room for every migration's text.
	maxHeaderLine = 1 << 20
)

// The faults of a backup.
var (
	ErrNotBackup = errors.New("not a backup that `keyward backup` made")
	ErrDamaged   = errors.New("the backup is damaged or cut short")
)

// BackupReader is a backup of which only the start has been read.
type BackupReader struct {
	Summary
	migrations []migration
	lines      *bufio.Scanner
	// line is the next to be used, or nil at the end.
	line []byte
}

// ReadBackup reads the start of what [Store.Backup] wrote.
func ReadBackup(r io.Reader) (*BackupReader, error) {
	packed := &io.LimitedReader{R: r, N: math.MaxInt64} // only to count
	unpacked, err := gzip.NewReader(packed)
	if errors.Is(err, gzip.ErrHeader) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, ErrNotBackup
	} else if err != nil {
		return nil, err
	}
	b := &BackupReader{lines: bufio.NewScanner(unpacked)}
	b.lines.Buffer(make([]byte, 64<<10), maxBackupLine)
	b.lines.Split(scanBackupLines(packed))
	if err := b.advance(); err != nil {
		return nil, err
	}
	var header backupHeader
	err = json.Unmarshal(b.line, &header)
	switch {
	case header.Format > backupFormat:
		return nil, fmt.Errorf("the backup has format %d, and this program knows only %d (upgrade keyward)", header.Format, backupFormat)
	case err != nil || header.Format < 1:
		return nil, ErrNotBackup
	}
	b.Summary, b.migrations = header.Summary, header.Migrations
	return b, b.advance()
}

// scanBackupLines refuses a line that is longer than its kind can be.
func scanBackupLines(packed *io.LimitedReader) bufio.SplitFunc {
	// before is packed.N where the line started, and searched how much of the line has no end.
	before, searched := packed.N, 0
	return func(data []byte, atEOF bool) (advance int, line []byte, err error) {
		limit := int64(maxHeaderLine)
		if bytes.HasPrefix(data, []byte("[")) {
			limit = maxPackableLine + 2*(before-packed.N)
		}
		if atEOF || bytes.IndexByte(data[searched:], '\n') >= 0 {
			before, searched = packed.N, 0
			return bufio.ScanLines(data, atEOF)
		}
		if searched = len(data); int64(searched) > limit {
			return 0, nil, fmt.Errorf("a line unpacks to more than %d MiB", limit>>20)
		}
		return 0, nil, nil
	}
}

func (b *BackupReader) advance() error {
	if b.line = nil; b.lines.Scan() {
		b.line = b.lines.Bytes()
	}
	if err := b.lines.Err(); err != nil {
		return damaged(err)
	}
	return nil
}

func damaged(cause error) error { return fmt.Errorf("%w: %w", ErrDamaged, cause) }

// explain returns the file's damage if it has any, and otherwise err. The
// checksum comes last, so damage may show first as a row that makes no sense.
func (b *BackupReader) explain(err error) error {
	for b.line != nil {
		if damage := b.advance(); damage != nil {
			return damage
		}
	}
	return err
}

func (b *BackupReader) nextTable() (header tableHeader, err error) {
	if err := json.Unmarshal(b.line, &header); err != nil {
		return header, damaged(err)
	}
	return header, b.advance()
}

// nextRows returns a batch of the current table's rows, and none at its end.
func (b *BackupReader) nextRows(types []columnType) (rows [][]any, err error) {
	const maxRows, maxBytes = 2000, 4 << 20
	for size := 0; bytes.HasPrefix(b.line, []byte("[")) && len(rows) < maxRows && size < maxBytes; {
		row, err := decodeRow(b.line, types)
		if err != nil {
			return nil, damaged(err)
		}
		rows, size = append(rows, row), size+len(b.line)
		if err := b.advance(); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

func decodeRow(line []byte, types []columnType) (row []any, err error) {
	if moreCommasThan(line, len(types)) {
		return nil, fmt.Errorf("a row has more values than its %d columns", len(types))
	}
	var cells []json.RawMessage
	if err := json.Unmarshal(line, &cells); err != nil {
		return nil, err
	}
	if len(cells) != len(types) {
		return nil, fmt.Errorf("a row has %d values for %d columns", len(cells), len(types))
	}
	row = make([]any, len(cells))
	for i, cell := range cells {
		switch kind := types[i]; {
		case string(cell) == "null":
		case kind == typeInteger:
			row[i], err = decodeCell[int64](cell)
		case kind == typeText:
			row[i], err = decodeCell[string](cell)
		case kind == typeBytes:
			row[i], err = decodeCell[[]byte](cell)
		default:
			row[i], err = decodeCell[bool](cell)
		}
		if err != nil {
			return nil, err
		}
	}
	return row, nil
}

// moreCommasThan counts those outside the strings of a line of JSON.
func moreCommasThan(line []byte, limit int) bool {
	commas, quoted := 0, false
	for i := 0; i < len(line) && commas <= limit; i++ {
		switch c := line[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case c == ',' && !quoted:
			commas++
		}
	}
	return commas > limit
}

func decodeCell[T any](cell []byte) (value T, err error) {
	err = json.Unmarshal(cell, &value)
	return value, err
}
