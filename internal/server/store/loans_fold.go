package store

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/sync/event"
)

// loanFolder keeps the loans in step with the keys' states over a batch of events.
// A key has an open loan exactly while its state is issued.
type loanFolder struct {
	tx *Tx
	// open goes by the key as it is indexed.
	open    map[string]Loan
	unsaved map[int64]Loan
}

// foldLoans returns a folder for events about the keys of these states.
func (tx *Tx) foldLoans(ctx context.Context, states map[string]custody.State) (*loanFolder, error) {
	f := &loanFolder{tx: tx, open: map[string]Loan{}, unsaved: map[int64]Loan{}}
	var out []any
	for key, s := range states {
		if s.State == decision.Issued {
			out = append(out, key)
		}
	}
	for keys := range slices.Chunk(out, tx.keysAtOnce()) {
		loans, err := readLoans(ctx, tx, `ending = '' AND key IN `+placeholders(1, len(keys)), keys...)
		if err != nil {
			return nil, err
		}
		for _, l := range loans {
			f.open[string(l.Key)] = l
		}
	}
	return f, nil
}

// apply returns the state of an entry's key after it, and notes what it does to loans.
func (f *loanFolder) apply(ctx context.Context, before custody.State, e Entry) (custody.State, error) {
	switch late, err := f.tx.isLate(ctx, before, e.Event); {
	case err != nil:
		return before, err
	case late:
		return before, f.applyLate(ctx, before, e)
	}
	after := before.Apply(e.Event)
	if _, applied := custody.Fold(before.Holding, e.Event); !applied || e.Type == event.KeyOverdue {
		return after, nil
	}
	l, isOpen := f.open[indexable(e.Key)]
	switch goesOn := e.Type == event.KeyDueChanged || e.Type == event.KeyAdopted; {
	case isOpen && goesOn && l.Holder == after.Holder:
		l.Due, l.Cabinet, l.LastEvent = after.Due, after.Cabinet, e.ID
		f.put(l)
		return after, nil
	case isOpen:
		f.put(l.endedBy(e))
	}
	if after.State != decision.Issued {
		return after, nil
	}
	l, err := f.begin(ctx, after, e)
	f.put(l)
	return after, err
}

// begin returns the loan that a key has just gone out on: a new one, or one that resumes.
func (f *loanFolder) begin(ctx context.Context, s custody.State, e Entry) (Loan, error) {
	l := Loan{ID: e.ID, Key: e.Key, Holder: s.Holder, Clerk: e.By, From: s.Since}
	var earlier []Loan
	var err error
	switch e.Type {
	case event.KeyUndone:
		earlier, err = f.latest(ctx, e.Key, `ending <> $2`, string(Undone))
	case event.KeyAdopted: // by a cabinet that had missed the key before it heard of the loan
		earlier, err = f.latest(ctx, e.Key, `ending = $2`, string(Unrecorded))
	default: // the loan is a new one
	}
	if len(earlier) > 0 && earlier[0].Holder == s.Holder {
		l.ID, l.Clerk, l.From = earlier[0].ID, earlier[0].Clerk, earlier[0].From
	}
	l.Due, l.Cabinet, l.LastEvent = s.Due, s.Cabinet, e.ID
	return l, err
}

// applyLate records what happened at a cabinet that the key has since left. That
// leaves the key's present loan alone.
func (f *loanFolder) applyLate(ctx context.Context, present custody.State, e Entry) error {
	h, applied := custody.Fold(decision.Holding{}, e.Event)
	if !applied || e.Type == event.KeyAdopted {
		return nil
	}
	unended, err := f.latest(ctx, e.Key, `ending = $2 AND cabinet = $3`, string(Unrecorded), indexable(e.Cabinet))
	if err != nil {
		return err
	}
	for _, l := range unended {
		if l = l.endedBy(e); l.Ending != Unrecorded {
			f.put(l)
		}
	}
	if h.State == decision.Issued {
		f.put(Loan{
			ID: e.ID, Key: e.Key, Holder: h.Holder, Clerk: e.By, Cabinet: e.Cabinet, From: h.Since, Due: h.Due,
			Until: laterOf(h.Since, present.Since), Ending: Unrecorded, LastEvent: e.ID,
		})
	}
	return nil
}

// endedBy returns the loan as an event leaves it that moves its key.
func (l Loan) endedBy(e Entry) Loan {
	l.Until, l.LastEvent = laterOf(l.From, e.Time.Truncate(time.Millisecond)), e.ID
	// An event that names another holder is about a loan that the server has not heard of.
	theirs := len(e.Others) > 0 && e.Others[0] == l.Holder
	switch {
	case e.Type == event.KeyUndone:
		l.Ending = Undone
	case e.Type == event.KeyReturned && e.Person == l.Holder:
		l.Ending = Returned
	case e.Type == event.KeyReturned && (theirs || len(e.Others) == 0):
		l.Ending, l.Other = Returned, e.Person
	case e.Type == event.KeyHandedOver && theirs:
		l.Ending, l.Other = HandedOver, e.Person
	case e.Type == event.KeyMissing && cabinet.Code(e.Code) == cabinet.CodeReportedLost:
		l.Ending = Lost
	default:
		l.Ending = Unrecorded
		return l
	}
	l.EndedBy, l.Asked = e.By, e.Asked
	return l
}

func laterOf(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// latest returns the key's last loan that meets a condition, or none. The condition's arguments start at $2.
func (f *loanFolder) latest(ctx context.Context, key decision.KeyID, condition string, args ...any) ([]Loan, error) {
	if err := f.save(ctx); err != nil {
		return nil, err
	}
	return readLoans(ctx, f.tx, `key = $1 AND `+condition+` ORDER BY last_event DESC, id DESC LIMIT 1`, append([]any{indexable(key)}, args...)...)
}

func (f *loanFolder) put(l Loan) {
	f.unsaved[l.ID] = l
	if key := indexable(l.Key); l.Open() {
		f.open[key] = l
	} else if f.open[key].ID == l.ID {
		delete(f.open, key)
	}
}

func (f *loanFolder) save(ctx context.Context) error {
	defer clear(f.unsaved)
	return f.tx.saveLoans(ctx, slices.Collect(maps.Values(f.unsaved))...)
}
