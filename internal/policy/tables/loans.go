package tables

import (
	"bytes"
	"cmp"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// The limits of a list of loans.
const (
	MaxLoans      = 5000
	MaxLoansBytes = 1 << 20
)

// ErrLoansTooLarge refuses a file of more than [MaxLoansBytes].
var ErrLoansTooLarge = overLimit("a list of loans has at most %d MiB (import it in parts)", MaxLoansBytes>>20)

// Loan is one row of a list of loans.
type Loan struct {
	Line int
	Key  decision.KeyID
	// Holder is a name, an address, a staff number or an id.
	Holder string
	// From is the start of a day that is given without a time, and Due its last minute.
	From, Due time.Time
	// Returned says that the row is about a loan that has ended.
	Returned bool
	Comment  string
}

// ReadLoans reads a CSV file, or the first sheet of a workbook that is not blank. Its
// notes name the columns that were ignored.
func ReadLoans(raw []byte, file string, options Options) (loans []Loan, notes []string, err error) {
	if len(raw) > MaxLoansBytes {
		return nil, nil, ErrLoansTooLarge
	}
	r, t := newReading(file, int64(len(raw)), options), loansTable(&loans)
	s, err := r.onlySheet(raw, file, t)
	if err != nil {
		return nil, nil, err
	}
	if _, known, err := r.findHeader(&s, t); err != nil || known == 0 {
		return nil, nil, cmp.Or(err, s.errorf(0, "no header row found (one of the first rows must name the columns key, holder, from and, if you like, due)"))
	}
	err = r.readSheet(s, t)
	return loans, r.Notes, err
}

func (r *reading) onlySheet(raw []byte, file string, t table) (sheet, error) {
	if !bytes.HasPrefix(raw, []byte("PK\x03\x04")) {
		text, err := ToUTF8(raw, file, r.options.Encoding)
		return r.csvSheet(text, file, t), err
	}
	book, err := openXLSX(raw, r.budget)
	if err != nil {
		return sheet{}, &yamlfile.Error{File: file, Err: unreadable(err)}
	}
	for _, stored := range book.sheets {
		s := r.workbookSheet(book, file, stored)
		if blank, err := s.isBlank(); err != nil || !blank {
			if len(book.sheets) > 1 {
				r.notef("%s: only the sheet %q is read", file, stored.name)
			}
			return s, err
		}
	}
	return sheet{}, &yamlfile.Error{File: file, Err: locale.Errorf("the workbook is empty")}
}

func loansTable(into *[]Loan) table {
	col := func(names string, read func(*Loan, value) error) column[Loan] {
		return column[Loan]{heading: heading{names: strings.Split(names, ","), givesWay: true}, read: read}
	}
	return layout[Loan]{
		names: "loans", needs: "key,holder,from",
		otherHeadings: map[string]string{
			"key": "key id,key number,key no", "holder": "person,user,borrower,issued to,name,staff number,email,user id",
			"from": "since,issued,issued on,date issued,date out,start,date", "due": "due date,due back,due on",
			"returned": "returned on,date returned,ended,ending", "comment": "comments,note,notes,remarks",
		},
		columns: []column[Loan]{
			col("key", func(l *Loan, v value) error { l.Key = decision.KeyID(digits(v.text)); return nil }),
			col("holder", func(l *Loan, v value) error { l.Holder = digits(v.text); return nil }),
			col("from", func(l *Loan, v value) (err error) { l.From, err = v.siteTime("00:00"); return err }),
			col("due", func(l *Loan, v value) (err error) { l.Due, err = v.siteTime("23:59"); return err }),
			col("returned", readReturned),
			col("comment", func(l *Loan, v value) error { l.Comment = v.text; return nil }),
		},
		start: func(l *Loan, c *cells) { l.Line = c.line },
		store: func(_ *policyfile.Document, loans []Loan) { *into = loans },
		finish: func(loans []Loan) ([]Loan, error) {
			if len(loans) > MaxLoans {
				return nil, overLimit("a list has at most %d loans (import it in parts)", MaxLoans)
			}
			return loans, nil
		},
	}.table()
}

// readReturned takes a date, or any word but a no.
func readReturned(l *Loan, v value) error {
	switch strings.ToLower(v.text) {
	case "", "-", "no", "false", "0":
	default:
		l.Returned = true
	}
	return nil
}

// siteTime reads a time on the site's clock, or in RFC 3339. A date alone gets the given time.
func (v value) siteTime(otherwise string) (time.Time, error) {
	if t, err := time.Parse(time.RFC3339, v.text); err == nil {
		return t, nil
	}
	b, err := v.bound()
	if err != nil {
		// Other systems record a loan to the second, which no bound has.
		if t, errSeconds := time.ParseInLocation(time.DateTime, strings.Replace(v.text, "T", " ", 1), cmp.Or(v.cells.zone, time.UTC)); errSeconds == nil {
			return t, nil
		}
	}
	if err != nil || b.IsZero() {
		return time.Time{}, err
	}
	clock, timed := b.Time()
	if !timed {
		clock, err = decision.ParseTimeOfDay(otherwise)
	}
	return b.Date().At(clock, v.cells.zone), err
}
