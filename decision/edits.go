package decision

import (
	"cmp"
	"slices"
)

type validator interface{ validate() error }

// edits is what a [Builder] has been told of one kind. step is the order of an
// edit; see [edit]. Errors are of type [*RecordError].
type edits interface {
	delete(ref Ref, step int) error
	// put checks the policy's records of the kind, and queues copies.
	put(p *Policy, step int) error
	// commit makes the edits in an engine that is not yet in use.
	commit(next *Engine) error
}

// pending holds the edits of one table.
type pending[K cmp.Ordered, V any] []edit[K, V]

func (p pending[K, V]) deletesAny() bool {
	return slices.ContainsFunc(p, func(e edit[K, V]) bool { return e.deletes() })
}

// pendingOf returns a builder's edits of one kind.
func pendingOf[ID cmp.Ordered, R validator, V any](b *Builder, kind Kind) pending[ID, V] {
	if b.edits[kind] == nil {
		return nil
	}
	return b.edits[kind].(*tableEdits[ID, R, V]).queue
}

type tableEdits[ID cmp.Ordered, R validator, V any] struct {
	kind  *Accessor[ID, R]
	pack  func(R) V
	table func(*Engine) *table[ID, V]
	queue pending[ID, V]
}

func (t *tableEdits[ID, R, V]) delete(ref Ref, step int) error {
	id, err := t.kind.ParseID(ref.ID)
	if err != nil {
		return &RecordError{Ref: ref, Err: err}
	}
	t.queue = append(t.queue, edit[ID, V]{entry[ID, V]{key: id}, step})
	return nil
}

func (t *tableEdits[ID, R, V]) put(p *Policy, step int) error {
	records := t.kind.in(p)
	for i := range records {
		id := *t.kind.id(&records[i])
		if err := records[i].validate(); err != nil {
			return &RecordError{Ref: t.kind.Ref(id), Err: err}
		}
		t.queue = append(t.queue, edit[ID, V]{entry[ID, V]{id, t.pack(records[i])}, step})
	}
	return nil
}

func (t *tableEdits[ID, R, V]) commit(next *Engine) error {
	unique, repeated := dedupeEdits(t.queue)
	if repeated != nil {
		return &RecordError{Ref: t.kind.Ref(*repeated), Err: wordedErrorf("it is given twice")}
	}
	stored := t.table(next)
	t.queue, *stored = unique, stored.with(unique)
	if stored.size > MaxRecords {
		last := stored.leaves[len(stored.leaves)-1]
		err := wordedErrorf("a policy holds at most %d records of one kind", MaxRecords)
		return &RecordError{Ref: t.kind.Ref(last[len(last)-1].key), Err: err}
	}
	return nil
}

// siteEdits holds the latest settings. Deleting them brings back the defaults.
type siteEdits struct{ site Site }

func (s *siteEdits) delete(Ref, int) error {
	s.site = Site{}
	return nil
}

func (s *siteEdits) put(p *Policy, _ int) error {
	if err := p.Site.validate(); err != nil {
		return &RecordError{Ref: p.Site.ref(), Err: err}
	}
	s.site = p.Site.clone()
	return nil
}

func (s *siteEdits) commit(next *Engine) error {
	next.site = s.site
	return nil
}
