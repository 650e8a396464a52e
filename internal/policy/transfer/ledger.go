package transfer

import (
	"fmt"
	"iter"
	"reflect"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// ledger holds the records of one kind while a document is merged into them.
type ledger[K comparable, R any] struct {
	kind decision.Kind
	// stored and all read the policy as it was.
	stored func(K) (R, bool)
	all    iter.Seq[R]
	// id points to a record's id.
	id func(*R) *K

	drafts  map[K]*draft[R]
	order   []*draft[R]
	deleted map[K]bool
}

// draft is a record that the import may change.
type draft[R any] struct {
	record R
	// at is where the document lists the record, or else first touches it.
	at *yamlfile.Position
	// listed says that the document has an entry for the record.
	listed bool
}

func newLedger[K comparable, R any](kind decision.Kind, stored func(K) (R, bool), all iter.Seq[R], id func(*R) *K) *ledger[K, R] {
	return &ledger[K, R]{kind: kind, stored: stored, all: all, id: id, drafts: map[K]*draft[R]{}, deleted: map[K]bool{}}
}

// edit returns the record to change: the stored one, or else a new one.
func (l *ledger[K, R]) edit(id K, at *yamlfile.Position) *draft[R] {
	d := l.drafts[id]
	if d == nil {
		d = &draft[R]{at: at}
		d.record, _ = l.stored(id)
		*l.id(&d.record) = id
		l.drafts[id], l.order = d, append(l.order, d)
	}
	return d
}

// list is edit for the document's one entry for a record.
func (l *ledger[K, R]) list(id K, at *yamlfile.Position) (*R, error) {
	d := l.edit(id, at)
	if d.listed {
		return nil, at.Wrap(fmt.Errorf("this %s is already listed at %s:%d (keep one of the two)", l.noun(), d.at.File, d.at.Line))
	}
	d.listed = true
	return &d.record, nil
}

func (l *ledger[K, R]) listed(id K) bool { return l.drafts[id] != nil && l.drafts[id].listed }

// exists reports whether the record is there after the import.
func (l *ledger[K, R]) exists(id K) bool {
	if l.drafts[id] != nil {
		return !l.deleted[id]
	}
	_, ok := l.stored(id)
	return ok && !l.deleted[id]
}

// unlisted yields the stored records that the document has no entry for.
func (l *ledger[K, R]) unlisted() iter.Seq2[K, R] {
	return func(yield func(K, R) bool) {
		var record R
		for record = range l.all {
			if id := *l.id(&record); !l.listed(id) && !l.deleted[id] && !yield(id, record) {
				return
			}
		}
	}
}

// remaining yields the records as they are after the import, so far.
func (l *ledger[K, R]) remaining() iter.Seq2[K, R] {
	return func(yield func(K, R) bool) {
		for id, record := range l.unlisted() {
			if l.drafts[id] == nil && !yield(id, record) {
				return
			}
		}
		for _, d := range l.order {
			if id := *l.id(&d.record); !l.deleted[id] && !yield(id, d.record) {
				return
			}
		}
	}
}

// prune deletes the unlisted records that unwanted picks, or with nil all of them.
func (l *ledger[K, R]) prune(unwanted func(R) bool) {
	for id, record := range l.unlisted() {
		if unwanted == nil || unwanted(record) {
			l.deleted[id] = true
		}
	}
}

// close adds the deletions and the counts to the plan, and returns the records
// that differ from the stored ones.
func (l *ledger[K, R]) close(plan *Plan) (put []R) {
	count := Count{Kind: l.kind, Removed: len(l.deleted)}
	for _, d := range l.order {
		id := *l.id(&d.record)
		switch old, ok := l.stored(id); {
		case l.deleted[id]:
			continue
		case !ok:
			count.Added++
		case reflect.DeepEqual(&old, &d.record):
			count.Unchanged++
			continue
		default:
			count.Updated++
		}
		if put == nil {
			put = make([]R, 0, len(l.order)-count.Unchanged)
		}
		put = append(put, d.record)
	}
	if len(l.deleted) > 0 {
		for record := range l.all {
			if id := *l.id(&record); l.deleted[id] {
				plan.Change.Delete = append(plan.Change.Delete, l.ref(id))
			}
		}
	}
	plan.count(count)
	return put
}

func (l *ledger[K, R]) ref(id K) decision.Ref { return decision.Ref{Kind: l.kind, ID: fmt.Sprint(id)} }

// origin returns where the document has a record, or nil.
func (l *ledger[K, R]) origin(ref decision.Ref) *yamlfile.Position {
	if ref.Kind != l.kind {
		return nil
	}
	for id, d := range l.drafts {
		if l.ref(id) == ref {
			return d.at
		}
	}
	return nil
}

func (l *ledger[K, R]) noun() string { return noun(l.kind) }

func noun(kind decision.Kind) string { return strings.ReplaceAll(string(kind), "_", " ") }
