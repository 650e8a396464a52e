package tables

import (
	"io"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
)

// MaxBytes is the size of the largest file, and of all the files in a folder.
const MaxBytes = 512 << 20

// ErrTooLarge refuses a source of more than [MaxBytes]. The errors for this
// package's other limits match it too.
var ErrTooLarge = locale.Errorf("it is larger than the limit of %d MiB", MaxBytes>>20)

const (
	// maxRowBytes has room for a person in as many groups as a policy allows.
	maxRowBytes = 1 << 20
	// maxCells is the width of a spreadsheet, which may save all of it, empty.
	maxCells = 16_384
	// maxHeadings is how many cells may be filled in a row that could be the header.
	maxHeadings = 1000
	maxRows     = 10_000_000

	// What a source expands to is limited by its size, so that a small file is cheap.
	// Real tables pack to between a fifth and a thirtieth, and take a few bytes for
	// each row.
	freeBytes, bytesPerByte     = 8 << 20, 100
	freeEntries, entriesPerByte = 100_000, 4
	// maxUnpacked bounds a workbook's XML, which is several times its text.
	maxUnpacked = 4 * MaxBytes
)

var (
	errLongRow = overLimit("the row is longer than the limit of %d MiB (shorten it, or close its quotation mark)", maxRowBytes>>20)
	errWideRow = overLimit("the row has more than %d cells (is this a table, with a line for each row?)", maxCells)
)

// limitError matches [ErrTooLarge].
type limitError struct{ error }

func (e limitError) Unwrap() error      { return e.error }
func (limitError) Is(target error) bool { return target == ErrTooLarge }

func overLimit(format string, args ...any) error { return limitError{locale.Errorf(format, args...)} }

// unpackLimit is what an archive of a size may unpack to.
func unpackLimit(size int64) int64 { return min(freeBytes+bytesPerByte*size, maxUnpacked) }

func checkUnpacked(size, unpacked int64) error {
	if limit := unpackLimit(size); unpacked > limit {
		return overLimit("it unpacks to more than %d MiB, the limit for a file of its size (import its tables as plain CSV files)", limit>>20)
	}
	return nil
}

// budget is how much one source may still expand to.
type budget struct {
	// entries counts rows, and the items of lists in cells.
	entries, maxEntries int64
	// text counts the bytes of cells, and one for each cell. A workbook can repeat
	// a long text, or leave out many empty cells, in a few bytes.
	text, maxText int64
}

func newBudget(size int64) *budget {
	return &budget{maxEntries: min(freeEntries+entriesPerByte*size, policyfile.MaxEntries), maxText: min(unpackLimit(size), MaxBytes)}
}

// checkEntries refuses n more entries if they would not fit.
func (b *budget) checkEntries(n int) error {
	if b.entries+int64(n) > b.maxEntries {
		return overLimit("the import has more than %d rows and list items, the limit for its size (import it in parts, as plain CSV files)", b.maxEntries)
	}
	return nil
}

func (b *budget) spendEntry() error {
	b.entries++
	return b.checkEntries(0)
}

func (b *budget) spendText(n int) error {
	if b.text += int64(n); b.text > b.maxText {
		return overLimit("the cells hold more than %d MiB, the limit for a file of this size (remove unused columns, or import it in parts)", b.maxText>>20)
	}
	return nil
}

// rowReader fails with err once more than left bytes have been read. A parser
// that holds a row in memory reads through it, and renews left for each row.
type rowReader struct {
	io.Reader
	left int
	err  error
}

func (r *rowReader) Read(p []byte) (int, error) {
	if r.left <= 0 {
		return 0, r.err
	}
	n, err := r.Reader.Read(p[:min(len(p), r.left)])
	r.left -= n
	return n, err
}

// ReadAll reads up to [MaxBytes], and refuses more.
func ReadAll(r io.Reader) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(r, MaxBytes+1))
	if len(raw) > MaxBytes {
		return nil, ErrTooLarge
	}
	return raw, err
}
