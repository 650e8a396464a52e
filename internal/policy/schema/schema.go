// Package schema describes each kind of record once: its fields, what they refer
// to, whose department a record belongs to, its normal form and what is personal.
//
// Permissions, cascades, the audit log's redaction, import, export and forms all
// work from these descriptors, and refuse a kind that has none. The zero value of
// every option is the strict one. Descriptors are never written to.
//
// Where a record is passed as any, it is a pointer to the kind's type in package
// decision, and an id is text as in [decision.Ref].
package schema

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
)

// Scope says how a record comes to belong to a department.
type Scope int

// The scopes. The zero value lets nobody see or change a record.
const (
	// SiteWide records belong to no department. Anyone with the kind's function
	// may view them, and changing them takes the whole site.
	SiteWide Scope = iota + 1
	// Tree records are groups, whose place is their parent.
	Tree
	// Member records belong to each department that holds one of their groups.
	Member
	// Linking records belong to the department that holds all that they refer to.
	Linking
	// Operated records are made in the day's work, and have no version. They show
	// wherever all that they refer to does, and editing them takes the whole site.
	Operated
)

// Kind describes one kind of record.
type Kind struct {
	Name decision.Kind
	// List is the key of the kind's list in a policy file, and the name of its table.
	List string
	// Function is the function of package authz that governs the kind.
	Function string
	Scope    Scope
	// Personal says that a record is a person. Others refer to it by id, not by
	// name, and errors do not suggest names.
	Personal bool
	// NeverPruned says that no import removes a record: the file may be older than
	// the loss or the emergency.
	NeverPruned bool
	// Secret says that no file or table has the kind, so it is neither exported nor imported.
	Secret bool
	// Occasional says that most sites have no such record. Their exports lack the list.
	Occasional bool
	// Fields are in the order of an export. The first is the id, except for the site.
	Fields []*Field

	// inactive reports whether a record is kept only to order later ones.
	inactive func(record any) bool
	records  records
}

// All returns every descriptor. A kind refers only to itself and to those before
// it, except for the site, which comes first.
func All() []*Kind { return slices.Clone(kinds) }

// Of returns a kind's descriptor, or an error if it has none.
func Of(name decision.Kind) (*Kind, error) {
	for _, k := range kinds {
		if k.Name == name {
			return k, nil
		}
	}
	return nil, fmt.Errorf("this program does not know the kind of record %q (upgrade it)", name)
}

// mustCover keeps a program from starting in which a kind has no descriptor, and
// would be left out of permissions and exports.
func mustCover(names []decision.Kind, described ...*Kind) []*Kind {
	for _, name := range names {
		if !slices.ContainsFunc(described, func(k *Kind) bool { return k.Name == name }) {
			panic(fmt.Sprintf("schema: the kind %q has no descriptor in the list of kinds.go", name))
		}
	}
	return described
}

// Noun names one record for a reader: "door group".
func (k *Kind) Noun() string { return strings.ReplaceAll(string(k.Name), "_", " ") }

// Plural names several: "door groups", "people".
func (k *Kind) Plural() string { return strings.ReplaceAll(k.List, "_", " ") }

// Field finds a field by name, or returns nil.
func (k *Kind) Field(name string) *Field {
	for _, f := range k.Fields {
		if f.Name == name {
			return f
		}
	}
	return nil
}

// Numbered reports whether ids are given out, as opposed to chosen like a key's.
func (k *Kind) Numbered() bool { return k.Fields[0].Type == Serial }

// Place returns the field that places a [Tree] or [Member] record in a tree, or nil.
func (k *Kind) Place() *Field {
	for _, f := range k.Fields {
		if f.Places {
			return f
		}
	}
	return nil
}

// Inactive reports whether a record has no effect and is not exported, as a lifted lockdown.
func (k *Kind) Inactive(record any) bool { return k.inactive != nil && k.inactive(record) }

// Normalize puts a record's text into its normal form.
func (k *Kind) Normalize(record any) {
	for _, f := range k.Fields {
		if text, ok := f.Pointer(record).(*string); ok {
			*text = f.Normal(*text)
		}
	}
}

// Ref names a record.
func (k *Kind) Ref(record any) decision.Ref { return k.records.ref(record) }

// New returns an empty record, with an id unless that is empty.
func (k *Kind) New(id string) any { return k.records.new(id) }

// Find returns a copy of a stored record.
func (k *Kind) Find(e *decision.Engine, id string) (record any, ok bool) {
	return k.records.find(e, id)
}

// Stored yields an engine's records in order of id. Each is valid until the next.
func (k *Kind) Stored(e *decision.Engine) iter.Seq[any] { return k.records.stored(e) }

// Listed yields a policy's records, which the caller may change in place.
func (k *Kind) Listed(p *decision.Policy) iter.Seq[any] { return k.records.listed(p) }

// Put adds copies of records to a policy.
func (k *Kind) Put(p *decision.Policy, records ...any) { k.records.put(p, records) }

// Typed is a descriptor together with the Go types of its ids and records.
type Typed[ID cmp.Ordered, R any] struct {
	*Kind
	Records *decision.Accessor[ID, R]
}

// describe completes a descriptor.
func describe[ID cmp.Ordered, R any](k Kind, fields ...fieldOf[R]) Typed[ID, R] {
	for i, f := range fields {
		f.Index = i
		k.Fields = append(k.Fields, f.Field)
	}
	for _, f := range k.Fields {
		if clock := k.Field(f.Name + "_time"); f.Type == Date && clock != nil {
			f.Clock, clock.ClockOf = clock, f
		}
	}
	accessor := decision.AccessorOf[ID, R](k.Name)
	k.records = typedRecords[ID, R]{accessor}
	return Typed[ID, R]{&k, accessor}
}

// records is a [decision.Accessor] without its types.
type records interface {
	ref(record any) decision.Ref
	new(id string) any
	find(e *decision.Engine, id string) (any, bool)
	stored(*decision.Engine) iter.Seq[any]
	listed(*decision.Policy) iter.Seq[any]
	put(*decision.Policy, []any)
}

type typedRecords[ID cmp.Ordered, R any] struct{ *decision.Accessor[ID, R] }

func (t typedRecords[ID, R]) ref(record any) decision.Ref { return t.Ref(*t.ID(record.(*R))) }

func (t typedRecords[ID, R]) new(id string) any {
	record := new(R)
	*t.ID(record) = parseID[ID](id)
	return record
}

func (t typedRecords[ID, R]) find(e *decision.Engine, text string) (any, bool) {
	if id, err := t.ParseID(text); err == nil {
		if record, ok := t.Get(e, id); ok {
			return new(record), true
		}
	}
	return nil, false
}

func (t typedRecords[ID, R]) stored(e *decision.Engine) iter.Seq[any] {
	return func(yield func(any) bool) {
		var record R
		for record = range t.All(e) {
			if !yield(&record) {
				return
			}
		}
	}
}

func (t typedRecords[ID, R]) listed(p *decision.Policy) iter.Seq[any] {
	return func(yield func(any) bool) {
		// The site is in no list, so In would give a copy.
		if site, ok := any(p.Site).(*R); ok && site != nil {
			yield(site)
			return
		}
		list := t.In(p)
		for i := range list {
			if !yield(&list[i]) {
				return
			}
		}
	}
}

func (t typedRecords[ID, R]) put(p *decision.Policy, records []any) {
	list := make([]R, len(records))
	for i, record := range records {
		list[i] = *record.(*R)
	}
	t.Put(p, list...)
}
