package schema

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
)

// IDs returns what a field of type [Serial], [Reference], [References] or [Badges]
// holds, as text, or whom the items of [Terms] and [CalendarHours] refer to.
// A zero id is none, and so is any other field.
func (f *Field) IDs(record any) []string {
	if f.ids == nil {
		return nil
	}
	return f.ids.get(record)
}

// SetIDs undoes [Field.IDs]. It drops repeats, and keeps the order of a list that
// has these ids already.
func (f *Field) SetIDs(record any, ids ...string) { f.ids.set(record, ids) }

// AddID adds an id to a list that lacks it, and returns the list's length.
func (f *Field) AddID(record any, id string) int { return f.ids.add(record, id) }

// ReplaceIDs puts one id, once, in the place of each of the old ones, and reports
// whether there was any. It is for a [Reference], [References] or [Terms].
func (f *Field) ReplaceIDs(record any, old map[string]bool, id string) bool {
	ids := f.IDs(record)
	if !slices.ContainsFunc(ids, func(other string) bool { return old[other] }) {
		return false
	}
	if f.Type == Terms {
		terms := f.Terms(record)
		for i := range terms {
			if old[terms[i].ID] {
				terms[i].ID = id
			}
		}
		f.SetTerms(record, terms)
		return true
	}
	if ids = slices.DeleteFunc(ids, func(other string) bool { return old[other] }); !slices.Contains(ids, id) {
		ids = append(ids, id)
	}
	f.SetIDs(record, ids...)
	return true
}

// DropIDs removes the unwanted ids, and reports whether there were any.
func (f *Field) DropIDs(record any, unwanted func(id string) bool) bool {
	ids := f.IDs(record)
	kept := slices.DeleteFunc(ids, unwanted)
	if len(kept) < len(ids) {
		f.SetIDs(record, kept...)
	}
	return len(kept) < len(ids)
}

type idField interface {
	get(record any) []string
	set(record any, ids []string)
	add(record any, id string) int
}

type oneID[R any, ID cmp.Ordered] func(*R) *ID

func (at oneID[R, ID]) get(record any) []string {
	var none ID
	if id := *at(record.(*R)); id != none {
		return []string{formatID(id)}
	}
	return nil
}

func (at oneID[R, ID]) set(record any, ids []string) { at.add(record, cmp.Or(ids...)) }

func (at oneID[R, ID]) add(record any, id string) int {
	*at(record.(*R)) = parseID[ID](id)
	return 1
}

type manyIDs[R any, ID cmp.Ordered] func(*R) *[]ID

func (at manyIDs[R, ID]) get(record any) []string {
	list := *at(record.(*R))
	ids := make([]string, len(list))
	for i, id := range list {
		ids[i] = formatID(id)
	}
	return ids
}

func (at manyIDs[R, ID]) set(record any, ids []string) {
	var list []ID
	for _, text := range ids {
		if id := parseID[ID](text); !slices.Contains(list, id) {
			list = append(list, id)
		}
	}
	stored := at(record.(*R))
	if len(list) != len(*stored) || slices.ContainsFunc(list, func(id ID) bool { return !slices.Contains(*stored, id) }) {
		*stored = list
	}
}

func (at manyIDs[R, ID]) add(record any, text string) int {
	list := at(record.(*R))
	if id := parseID[ID](text); !slices.Contains(*list, id) {
		*list = append(*list, id)
	}
	return len(*list)
}

func formatID[ID cmp.Ordered](id ID) string {
	if v := reflect.ValueOf(id); v.CanInt() {
		return strconv.FormatInt(v.Int(), 10)
	}
	return reflect.ValueOf(id).String()
}

// parseID is zero, which names no record, for a number that is malformed.
func parseID[ID cmp.Ordered](text string) (id ID) {
	if v := reflect.ValueOf(&id).Elem(); !v.CanInt() {
		v.SetString(text)
	} else if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		v.SetInt(n)
	}
	return id
}
