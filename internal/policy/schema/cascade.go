package schema

import (
	"iter"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// OnDelete says what becomes of a record when one that it refers to is deleted,
// whether by a form, the API, a command or pruning.
type OnDelete int

// The choices.
const (
	// Restrict leaves the reference, so that the engine refuses the deletion. It is
	// for a reference whose loss would lift a limit or change who gets in.
	Restrict OnDelete = iota
	// Cascade deletes the record too, since it then means nothing.
	Cascade
	// CascadeIfInactive is [Cascade] for an inactive record, and else [Restrict].
	CascadeIfInactive
	// CascadeIfAll is [Cascade] if all in the list are deleted, and else [Restrict].
	CascadeIfAll
	// Detach takes the deleted record out of the list.
	Detach
)

// Refs yields each record that a record refers to, with the field that does.
func (k *Kind) Refs(record any) iter.Seq2[*Field, decision.Ref] {
	return func(yield func(*Field, decision.Ref) bool) {
		for _, f := range k.Fields {
			if f.Target == "" {
				continue
			}
			for _, id := range f.IDs(record) {
				if !yield(f, decision.Ref{Kind: f.Target, ID: id}) {
					return
				}
			}
		}
	}
}

// Deletions is a set of records that are being deleted: ids by kind.
type Deletions map[decision.Kind]map[string]bool

// Add puts a record into the set.
func (d Deletions) Add(ref decision.Ref) {
	if d[ref.Kind] == nil {
		d[ref.Kind] = map[string]bool{}
	}
	d[ref.Kind][ref.ID] = true
}

// Concern reports whether the deletions can delete or change records of a kind.
func (d Deletions) Concern(k *Kind) bool {
	return slices.ContainsFunc(k.Fields, func(f *Field) bool { return f.OnDelete != Restrict && len(d[f.Target]) > 0 })
}

// Apply follows each reference of a record to a deleted one. It changes the record
// in place, or adds it to the set. Taking the kinds in the order of [All] follows
// a chain of references to its end.
func (d Deletions) Apply(k *Kind, record any) (changed, deleted bool) {
	for _, f := range k.Fields {
		if len(d[f.Target]) == 0 {
			continue
		}
		gone := func(id string) bool { return d[f.Target][id] }
		ids := f.IDs(record)
		if !slices.ContainsFunc(ids, gone) {
			continue
		}
		switch {
		case f.OnDelete == Detach:
			changed = f.DropIDs(record, gone)
		case f.OnDelete == Cascade,
			f.OnDelete == CascadeIfInactive && k.Inactive(record),
			f.OnDelete == CascadeIfAll && len(slices.DeleteFunc(ids, gone)) == 0:
			d.Add(k.Ref(record))
			return false, true
		}
	}
	return changed, false
}

// WithCascades returns a change together with what its deletions do to the stored
// records that it does not name itself.
func WithCascades(e *decision.Engine, change decision.Change) decision.Change {
	deleted := Deletions{}
	for _, ref := range change.Delete {
		deleted.Add(ref)
	}
	change.Delete = slices.Clip(change.Delete)
	for _, k := range kinds {
		if !deleted.Concern(k) {
			continue
		}
		put := map[decision.Ref]bool{}
		for record := range k.Listed(&change.Put) {
			put[k.Ref(record)] = true
		}
		for record := range k.Stored(e) {
			ref := k.Ref(record)
			if put[ref] || deleted[ref.Kind][ref.ID] {
				continue
			}
			if changed, gone := deleted.Apply(k, record); gone {
				change.Delete = append(change.Delete, ref)
			} else if changed {
				k.Put(&change.Put, record)
			}
		}
	}
	return change
}

// IsEmpty reports whether a group has no member, and no group below it.
func IsEmpty(e *decision.Engine, group decision.Ref) bool {
	for _, k := range kinds {
		if f := k.Place(); f != nil && f.Target == group.Kind {
			for record := range k.Stored(e) {
				if slices.Contains(f.IDs(record), group.ID) {
					return false
				}
			}
		}
	}
	return true
}
