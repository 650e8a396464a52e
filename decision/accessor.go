package decision

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"reflect"
	"slices"
	"strconv"
)

// Kinds returns every kind of record, in the order in which they are encoded.
func Kinds() []Kind {
	all := make([]Kind, len(kinds))
	for i, k := range kinds {
		all[i] = k.name()
	}
	return all
}

var errUnknownKind = errors.New("unknown kind of record (is this program older than the one that wrote it?)")

// rowOf returns a kind's row of [kinds], or nil.
func rowOf(kind Kind) anyKind {
	for _, k := range kinds {
		if k.name() == kind {
			return k
		}
	}
	return nil
}

// anyKind is an [Accessor] without its types.
type anyKind interface {
	name() Kind
	len(*Policy) int
	each(*Policy, func(Ref, any) bool) bool
	encode(e *Engine, id string) []byte
	decode(*Policy, Record) error
	count(*Engine) int
	chunks(e *Engine, size int) iter.Seq[func(*Policy)]
	changed(earlier, later *Engine) iter.Seq[Ref]
	newEdits() edits
}

// Accessor reaches the records of one kind, which have the type R and ids of
// type ID, in any policy or engine. The site has one record, whose id is "".
type Accessor[ID cmp.Ordered, R any] struct {
	kind  Kind
	id    func(*R) *ID
	in    func(*Policy) []R
	put   func(*Policy, []R)
	get   func(*Engine, ID) (R, bool)
	all   func(*Engine) iter.Seq[R]
	size  func(*Engine) int
	diff  func(earlier, later *Engine) iter.Seq[ID]
	edits func() edits
}

// AccessorOf returns the accessor of a kind. It panics if there is no such kind
// with these types, which is a mistake in the program.
func AccessorOf[ID cmp.Ordered, R any](kind Kind) *Accessor[ID, R] {
	a, ok := rowOf(kind).(*Accessor[ID, R])
	if !ok {
		panic(fmt.Sprintf("decision: %q is no kind of %T with ids of %T", kind, *new(R), *new(ID)))
	}
	return a
}

// ID points to a record's id.
func (a *Accessor[ID, R]) ID(record *R) *ID { return a.id(record) }

// Ref names the record with an id.
func (a *Accessor[ID, R]) Ref(id ID) Ref {
	v := reflect.ValueOf(id)
	if v.CanInt() {
		return Ref{a.kind, strconv.FormatInt(v.Int(), 10)}
	}
	return Ref{a.kind, v.String()}
}

// ParseID undoes [Accessor.Ref].
func (a *Accessor[ID, R]) ParseID(text string) (id ID, err error) {
	v := reflect.ValueOf(&id).Elem()
	if !v.CanInt() {
		v.SetString(text)
		return id, nil
	}
	n, err := Ref{a.kind, text}.number()
	v.SetInt(n)
	return id, err
}

// Get finds a record by id.
func (a *Accessor[ID, R]) Get(e *Engine, id ID) (R, bool) { return a.get(e, id) }

// All yields an engine's records, in order of id.
func (a *Accessor[ID, R]) All(e *Engine) iter.Seq[R] { return a.all(e) }

// In returns a policy's records, without copying the list.
func (a *Accessor[ID, R]) In(p *Policy) []R { return a.in(p) }

// Put adds records to a policy, which may keep the list.
func (a *Accessor[ID, R]) Put(p *Policy, records ...R) {
	if len(records) > 0 {
		a.put(p, records)
	}
}

func (a *Accessor[ID, R]) name() Kind          { return a.kind }
func (a *Accessor[ID, R]) len(p *Policy) int   { return len(a.in(p)) }
func (a *Accessor[ID, R]) count(e *Engine) int { return a.size(e) }
func (a *Accessor[ID, R]) newEdits() edits     { return a.edits() }

func (a *Accessor[ID, R]) changed(earlier, later *Engine) iter.Seq[Ref] {
	return mapped(a.diff(earlier, later), a.Ref)
}

func (a *Accessor[ID, R]) each(p *Policy, yield func(Ref, any) bool) bool {
	records := a.in(p)
	for i := range records {
		if !yield(a.Ref(*a.id(&records[i])), &records[i]) {
			return false
		}
	}
	return true
}

func (a *Accessor[ID, R]) encode(e *Engine, text string) (body []byte) {
	if id, err := a.ParseID(text); err == nil {
		if record, exists := a.get(e, id); exists {
			body, _ = json.Marshal(&record) // an engine holds only valid records
		}
	}
	return body
}

func (a *Accessor[ID, R]) decode(p *Policy, r Record) error {
	one := make([]R, 1)
	if err := json.Unmarshal(r.Body, &one[0]); err != nil {
		return fmt.Errorf("unreadable record: %w", err)
	}
	if got := a.Ref(*a.id(&one[0])); got != r.Ref {
		return fmt.Errorf("the record's body is that of %s", got)
	}
	a.put(p, one)
	return nil
}

// chunks yields, for each run of at most size of the engine's records, a
// function that adds the run to a policy.
func (a *Accessor[ID, R]) chunks(e *Engine, size int) iter.Seq[func(*Policy)] {
	return func(yield func(func(*Policy)) bool) {
		var run []R
		left := a.size(e)
		for record := range a.all(e) {
			if run == nil {
				run = make([]R, 0, min(size, left))
			}
			if run, left = append(run, record), left-1; len(run) < size && left > 0 {
				continue
			}
			full := run
			if run = nil; !yield(func(p *Policy) { a.put(p, full) }) {
				return
			}
		}
	}
}

// plainKind is a kind whose records an engine keeps as they are.
func plainKind[ID cmp.Ordered, R validator](
	kind Kind, id func(*R) *ID, clone func(R) R, list func(*Policy) *[]R, stored func(*Engine) *table[ID, R],
) anyKind {
	return packedKind(kind, id, clone, clone, list, stored)
}

// packedKind is a kind whose records an engine keeps in the form V.
func packedKind[ID cmp.Ordered, R validator, V any](
	kind Kind, id func(*R) *ID, pack func(R) V, unpack func(V) R, list func(*Policy) *[]R, stored func(*Engine) *table[ID, V],
) anyKind {
	a := &Accessor[ID, R]{
		kind: kind, id: id,
		in: func(p *Policy) []R { return *list(p) },
		put: func(p *Policy, records []R) {
			if l := list(p); *l == nil {
				*l = slices.Clip(records)
			} else {
				*l = append(*l, records...)
			}
		},
		get: func(e *Engine, id ID) (record R, ok bool) {
			value, ok := stored(e).get(id)
			if ok {
				record = unpack(value)
			}
			return record, ok
		},
		all:  func(e *Engine) iter.Seq[R] { return mapped(stored(e).all(), unpack) },
		size: func(e *Engine) int { return stored(e).size },
		diff: func(earlier, later *Engine) iter.Seq[ID] { return differingKeys(stored(earlier), stored(later)) },
	}
	a.edits = func() edits { return &tableEdits[ID, R, V]{kind: a, pack: pack, table: stored} }
	return a
}

func siteKind() anyKind {
	return &Accessor[string, Site]{
		kind: KindSite,
		id:   func(*Site) *string { return new(string) },
		in: func(p *Policy) []Site {
			if p.Site == nil {
				return nil
			}
			return []Site{*p.Site}
		},
		put:   func(p *Policy, sites []Site) { p.Site = &sites[len(sites)-1] },
		get:   func(e *Engine, _ string) (Site, bool) { return e.Site(), true },
		all:   func(e *Engine) iter.Seq[Site] { return slices.Values([]Site{e.Site()}) },
		size:  func(*Engine) int { return 1 },
		edits: func() edits { return &siteEdits{} },
		diff: func(earlier, later *Engine) iter.Seq[string] {
			return func(yield func(string) bool) {
				if !reflect.DeepEqual(earlier.site, later.site) {
					yield("")
				}
			}
		},
	}
}
