package admin

import (
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

// RowOutcome is what an import does with one row.
type RowOutcome string

// The outcomes.
const (
	RowAdded RowOutcome = "added"
	// RowSent goes to the gateway of the key's cabinet, which decides.
	RowSent RowOutcome = "sent"
	// RowUnchanged is a loan that is on record already, or has ended.
	RowUnchanged RowOutcome = "unchanged"
	RowFaulty    RowOutcome = "faulty"
)

// LoanRow is one row of a list of loans, as it was understood.
type LoanRow struct {
	Line       int               `json:"line"`
	Key        decision.KeyID    `json:"key"`
	Holder     decision.PersonID `json:"user_id,omitempty"`
	HolderName string            `json:"name"`
	From       time.Time         `json:"from,omitzero"`
	Due        time.Time         `json:"due,omitzero"`
	Outcome    RowOutcome        `json:"outcome" enum:"added,sent,unchanged,faulty"`
	Note       string            `json:"note,omitempty" doc:"What is wrong with the row, or worth knowing."`
}

// LoanImport is what an import of loans did, or would do.
type LoanImport struct {
	Rows  []LoanRow `json:"rows"`
	Notes []string  `json:"notes,omitempty" doc:"What was ignored."`
}

// Count returns how many rows have an outcome.
func (i LoanImport) Count(outcome RowOutcome) int {
	return count(slices.Values(i.Rows), func(r LoanRow) bool { return r.Outcome == outcome })
}

// LoanFile is a CSV file or a workbook that lists loans.
type LoanFile struct {
	Content io.Reader
	Name    string
	// Encoding is the code page of a file that is not Unicode.
	Encoding string
	// Ignore has the headings of columns to leave out.
	Ignore []string
}

// ImportLoans records loans that began before they were known here, whatever the rules say
// of them. It is all or nothing: a faulty row fails it, unless it is a dry run, which
// changes nothing. A loan that is on record already is left alone, even if it has ended.
func (s *Service) ImportLoans(ctx context.Context, who authz.Principal, file LoanFile, dryRun bool) (LoanImport, error) {
	v, err := s.authorize(ctx, who, authz.Keys, authz.Operate)
	if err != nil {
		return LoanImport{}, err
	}
	loans, notes, err := file.read(who.Locale, v.policy.Location())
	if err != nil {
		return LoanImport{}, err
	}
	run := loanImporter{view: v, loans: loans, holders: v.findHolders(loans)}
	if dryRun {
		rows, err := run.plan(ctx, s.store)
		return LoanImport{rows, notes}, err
	}
	var rows []LoanRow
	err = s.store.Update(ctx, func(tx *store.Tx) (err error) {
		if rows, err = run.plan(ctx, tx); err != nil {
			return err
		}
		return run.apply(ctx, tx, rows)
	})
	return LoanImport{rows, notes}, v.refusal(err)
}

func (f LoanFile) read(l *locale.Locale, zone *time.Location) (loans []tables.Loan, notes []string, err error) {
	raw, err := io.ReadAll(io.LimitReader(f.Content, tables.MaxLoansBytes+1))
	if err != nil {
		return nil, nil, err
	}
	options := tables.Options{Zone: zone, Locale: l}
	if options.Mapping, err = tables.ParseMapping(nil, f.Ignore); err == nil && f.Encoding != "" {
		options.Encoding, err = tables.LookUpEncoding(f.Encoding)
	}
	if err == nil {
		loans, notes, err = tables.ReadLoans(raw, f.Name, options)
	}
	if err != nil {
		return nil, nil, errkind.Errorf(errkind.ErrInvalid, "%w", err)
	}
	return loans, notes, nil
}

func holderKey(text string) string { return strings.ToLower(norm.NFC.String(text)) }

// findHolders returns, by [holderKey], the people in the principal's scope whom each row could mean.
// It never goes by a likeness, since the wrong person would answer for a key.
func (v view) findHolders(loans []tables.Loan) map[string][]decision.PersonID {
	holders := map[string][]decision.PersonID{}
	for _, l := range loans {
		holders[holderKey(l.Holder)] = nil
	}
	for p := range v.policy.People() {
		if !v.who.Sees(authz.Email) {
			p.Email = ""
		}
		id := strconv.FormatInt(int64(p.ID), 10)
		for _, text := range [...]string{p.Name, p.Email, p.StaffNumber, id, "#" + id} {
			key := holderKey(text)
			if found, wanted := holders[key]; wanted && key != "" && !slices.Contains(found, p.ID) && v.borrowerInScope(authz.Operate, p.ID) {
				holders[key] = append(found, p.ID)
			}
		}
	}
	return holders
}

// loanImporter is one run of [Service.ImportLoans].
type loanImporter struct {
	view
	loans   []tables.Loan
	holders map[string][]decision.PersonID

	desk     cabinet.Desk
	gateways []store.Gateway
	// lineOf has the line that lends each key.
	lineOf map[decision.KeyID]int
}

// custodyReader is a store, or a transaction.
type custodyReader interface {
	keyHistory
	Policy(context.Context) (*decision.Engine, error)
	Holdings(context.Context) ([]decision.Holding, error)
	Gateways(context.Context) ([]store.Gateway, error)
}

func (r *loanImporter) plan(ctx context.Context, from custodyReader) (rows []LoanRow, err error) {
	if r.policy, err = from.Policy(ctx); err != nil {
		return nil, err
	}
	if r.gateways, err = from.Gateways(ctx); err != nil {
		return nil, err
	}
	r.desk, r.lineOf = cabinet.Desk{Engine: r.policy, Now: time.Now(), By: r.who.By()}, map[decision.KeyID]int{}
	if r.desk.Holdings, err = keystate.ByKey(from.Holdings(ctx)); err != nil {
		return nil, err
	}
	rows = make([]LoanRow, len(r.loans))
	for i, l := range r.loans {
		row := LoanRow{Line: l.Line, Key: l.Key, HolderName: l.Holder, From: l.From.Truncate(time.Millisecond), Due: l.Due, Outcome: RowFaulty}
		note := r.checkRow(l, &row)
		if note == nil {
			if row.Outcome, note, err = r.compare(ctx, from, row); err != nil {
				return nil, err
			}
		}
		if note != nil {
			row.Note = r.reader().Say(note)
		}
		rows[i] = row
	}
	return rows, nil
}

// checkRow finds a row's holder, and returns why the row goes no further, if it does not.
func (r *loanImporter) checkRow(l tables.Loan, row *LoanRow) *reason.Message {
	_, listed := r.policy.Key(l.Key)
	candidates := r.holders[holderKey(l.Holder)]
	if len(candidates) == 1 {
		if person, ok := r.policy.Person(candidates[0]); ok {
			row.Holder, row.HolderName = person.ID, person.Name
		}
	}
	switch {
	case l.Returned:
		row.Outcome = RowUnchanged
		return reason.New("loan_row_returned")
	case !listed || !r.keyInScope(authz.Keys, authz.Operate, l.Key):
		return reason.New("loan_row_no_key", reason.Text("key", string(l.Key)))
	case len(candidates) > 1:
		return reason.New("loan_row_several_holders", reason.Text("holder", l.Holder), reason.Number("first", candidates[0]), reason.Number("second", candidates[1]))
	case row.Holder == 0:
		return reason.New("loan_row_no_holder", reason.Text("holder", l.Holder))
	case l.From.IsZero() || l.From.After(r.desk.Now):
		return reason.New("loan_row_bad_start")
	case !l.Due.IsZero() && !l.Due.After(l.From):
		return reason.New("loan_row_bad_due")
	case checkComment(l.Comment) != nil:
		return reason.New("loan_row_bad_comment", reason.Text("cause", r.who.Locale.Error(checkComment(l.Comment))))
	case r.lineOf[l.Key] != 0:
		return reason.New("loan_row_key_twice", reason.Number("line", r.lineOf[l.Key]))
	}
	r.lineOf[l.Key] = l.Line
	return nil
}

// compare sets a sound row against what is on record.
func (r *loanImporter) compare(ctx context.Context, history keyHistory, row LoanRow) (RowOutcome, *reason.Message, error) {
	h := r.desk.Holdings.Of(row.Key)
	if h.State == decision.Issued && h.Holder == row.Holder {
		return RowUnchanged, reason.New("loan_row_known"), nil
	}
	lentSince := h.State == decision.Issued
	for l, err := range history.Loans(ctx, store.LoanFilter{Key: row.Key, Since: row.From}) {
		if err != nil {
			return "", nil, err
		}
		if l.Holder == row.Holder && l.From.Equal(row.From) {
			return RowUnchanged, reason.New("loan_row_ended"), nil
		}
		lentSince = true
	}
	key, _ := r.policy.Key(row.Key)
	place := cabinetPlace(key.Cabinet)
	switch {
	case lentSince:
		return RowFaulty, reason.New("loan_row_lent_since"), nil
	case !slices.ContainsFunc(r.gateways, place.in):
		return RowAdded, r.warning(row), nil
	}
	gateway, err := place.gateway(slices.Clone(r.gateways), r.desk.Now)
	if err == nil {
		err = needKeyOffice(gateway)
	}
	if refusal, ok := errors.AsType[*RefusedError](err); ok {
		return RowFaulty, refusal.message, nil
	}
	if h.State == decision.Available {
		return RowSent, reason.New("loan_row_in_slot"), err
	}
	return RowSent, r.warning(row), err
}

// warning returns what a clerk should know of a loan that is imported all the same, or nil.
func (r *loanImporter) warning(row LoanRow) *reason.Message {
	switch answer := r.policy.CheckKey(row.Holder, row.Key, decision.At(r.desk.Now)); {
	case !answer.Granted && answer.Reason != decision.ReasonOutsideSchedule:
		return reason.New("loan_row_not_allowed")
	case !row.Due.IsZero() && row.Due.Before(r.desk.Now):
		return reason.New("loan_row_overdue")
	case len(r.policy.ReservationsOf(row.Key)) > 0 && r.desk.InTime(row.Key, row.Holder, row.Due).Compare(row.Due.Truncate(time.Millisecond)) != 0:
		return reason.New("loan_row_reserved")
	}
	return nil
}

func (r *loanImporter) apply(ctx context.Context, tx *store.Tx, rows []LoanRow) error {
	if i := slices.IndexFunc(rows, func(row LoanRow) bool { return row.Outcome == RowFaulty }); i >= 0 {
		return errkind.Errorf(errkind.ErrInvalid, "%s", r.reader().Say(reason.New("loan_rows_faulty",
			reason.Number("count", LoanImport{Rows: rows}.Count(RowFaulty)), reason.Number("line", rows[i].Line), reason.Text("fault", rows[i].Note))))
	}
	for i, row := range rows {
		d := desk{Desk: r.desk, tx: tx}
		d.Comment = r.loans[i].Comment
		d.key, _ = r.policy.Key(row.Key)
		var err error
		switch row.Outcome {
		case RowAdded:
			_, err = d.record(d.Import(cabinet.Loan{Key: row.Key, Person: row.Holder, Due: row.Due}, row.From))
		case RowSent:
			_, err = d.send(ctx, report.Command{Action: report.Import, Person: row.Holder, Since: row.From, Due: row.Due})
		default:
		}
		if err != nil {
			return err
		}
	}
	return nil
}
