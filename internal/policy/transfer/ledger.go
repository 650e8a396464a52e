package transfer

import (
	"iter"
	"reflect"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// ledger holds the records of one kind while a document is merged into them.
// Records and ids are as in package schema.
type ledger struct {
	kind   *schema.Kind
	before *decision.Engine

	drafts  map[string]*draft
	order   []*draft
	deleted map[string]bool
	// exact and folded hold ids by name. They are built at the first lookup, which
	// comes after every name is settled.
	exact, folded map[string][]string
}

// draft is a record that the import may change.
type draft struct {
	record any
	// at is where the document lists the record, or else first touches it.
	at *yamlfile.Position
	// listed says that the document has an entry for the record.
	listed bool
}

func (l *ledger) id(record any) string { return l.kind.Ref(record).ID }

func (l *ledger) stored(id string) (any, bool) { return l.kind.Find(l.before, id) }

// edit returns the record to change: the stored one, or else a new one.
func (l *ledger) edit(id string, at *yamlfile.Position) *draft {
	d := l.drafts[id]
	if d == nil {
		record, ok := l.stored(id)
		if !ok {
			record = l.kind.New(id)
		}
		d = &draft{record: record, at: at}
		l.drafts[id], l.order = d, append(l.order, d)
	}
	return d
}

// list is edit for the document's one entry for a record.
func (l *ledger) list(id string, at *yamlfile.Position) (record any, err error) {
	d := l.edit(id, at)
	if d.listed {
		return nil, at.Wrap(locale.Errorf("this %s is already listed at %s:%d (keep one of the two)", decision.Ref{Kind: l.kind.Name}, d.at.File, d.at.Line))
	}
	d.listed = true
	return d.record, nil
}

func (l *ledger) listed(id string) bool { return l.drafts[id] != nil && l.drafts[id].listed }

// exists reports whether the record is there after the import.
func (l *ledger) exists(id string) bool {
	if l.drafts[id] != nil {
		return !l.deleted[id]
	}
	_, ok := l.stored(id)
	return ok && !l.deleted[id]
}

// unlisted yields the stored records that the document has no entry for. Each is
// valid until the next.
func (l *ledger) unlisted() iter.Seq2[string, any] {
	return func(yield func(string, any) bool) {
		for record := range l.kind.Stored(l.before) {
			if id := l.id(record); !l.listed(id) && !l.deleted[id] && !yield(id, record) {
				return
			}
		}
	}
}

// remaining yields the records as they are after the import, so far. To change
// one that has no draft, call [ledger.edit].
func (l *ledger) remaining() iter.Seq2[string, any] {
	return func(yield func(string, any) bool) {
		drafts := l.order
		for id, record := range l.unlisted() {
			if l.drafts[id] == nil && !yield(id, record) {
				return
			}
		}
		for _, d := range drafts {
			if id := l.id(d.record); !l.deleted[id] && !yield(id, d.record) {
				return
			}
		}
	}
}

// close adds to the plan the records that differ from the stored ones, the
// deletions and the counts.
func (l *ledger) close(plan *Plan) {
	count := Count{Kind: l.kind.Name, Removed: len(l.deleted)}
	var put []any
	for _, d := range l.order {
		id := l.id(d.record)
		switch old, ok := l.stored(id); {
		case l.deleted[id]:
			continue
		case !ok:
			count.Added++
		case reflect.DeepEqual(old, d.record):
			count.Unchanged++
			continue
		default:
			count.Updated++
		}
		if put == nil {
			put = make([]any, 0, len(l.order)-count.Unchanged)
		}
		put = append(put, d.record)
	}
	l.kind.Put(&plan.Change.Put, put...)
	if len(l.deleted) > 0 {
		for record := range l.kind.Stored(l.before) {
			if ref := l.kind.Ref(record); l.deleted[ref.ID] {
				plan.Change.Delete = append(plan.Change.Delete, ref)
			}
		}
	}
	// The settings are counted only when they change.
	if l.kind != schema.Site.Kind || len(put) > 0 {
		plan.count(count)
	}
}
