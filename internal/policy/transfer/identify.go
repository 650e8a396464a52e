package transfer

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// The functions here find the record that each entry is about.

// listByID lists the entries that carry a number. The others stay nil.
func listByID(l *ledger, entries []policyfile.Entry) ([]any, error) {
	records := make([]any, len(entries))
	for i := range entries {
		e := &entries[i]
		id := policyfile.Value[int64](e, l.kind.Fields[0])
		if id == 0 && !e.At.Has("id") {
			continue
		}
		if id < 1 || id > decision.MaxID {
			return nil, e.At.Errorf("id", "%w", locale.Errorf("it must be from 1 to %d", int64(decision.MaxID)))
		}
		var err error
		if records[i], err = l.list(formatID(id), &e.At); err != nil {
			return nil, err
		}
	}
	return records, nil
}

func formatID[ID ~int64](id ID) string { return strconv.FormatInt(int64(id), 10) }

// freshID passes over the ids that the document itself gives out.
func (m *merger) freshID(l *ledger) int64 {
	for {
		id := m.next(l.kind.Name)
		if _, stored := l.stored(formatID(id)); !stored && l.drafts[formatID(id)] == nil {
			return id
		}
	}
}

// listByOwnID is for a kind whose ids are not given out, such as keys.
func (m *merger) listByOwnID(l *ledger, entries []policyfile.Entry) ([]any, error) {
	records := make([]any, len(entries))
	for i := range entries {
		e, blank, f := &entries[i], l.kind.New(""), l.kind.Fields[0]
		// An id is taken as it is spelt, since other records already refer to it so.
		if f.Type == schema.Text {
			blank = l.kind.New(strings.TrimSpace(policyfile.Value[string](e, f)))
		} else if err := m.setField(f, blank, e); err != nil {
			return nil, err
		}
		var err error
		if records[i], err = l.list(l.id(blank), &e.At); err != nil {
			return nil, err
		}
	}
	return records, nil
}

// listByName finds each record by id or else by name, and names it.
func (m *merger) listByName(l *ledger, entries []policyfile.Entry) ([]any, error) {
	records, err := listByID(l, entries)
	if err != nil {
		return nil, err
	}
	known, nameField := map[string]string{}, l.kind.Field("name")
	for id, record := range l.unlisted() {
		known[clean(l.nameOf(record))] = id
	}
	for i := range entries {
		e := &entries[i]
		if records[i] == nil {
			name := clean(policyfile.Value[string](e, nameField))
			if name == "" {
				return nil, e.At.Wrap(locale.Errorf("a %s needs a name", decision.Ref{Kind: l.kind.Name}))
			}
			if known[name] == "" {
				known[name] = formatID(m.freshID(l))
			}
			if records[i], err = l.list(known[name], &e.At); err != nil {
				return nil, err
			}
		}
		if err := m.setField(nameField, records[i], e); err != nil {
			return nil, err
		}
	}
	return records, nil
}

// listWhole merges records that have no name, and which an entry gives whole. One
// without an id takes the place of a stored record that says the same, or else of
// one that differs only in adjustable fields.
func (m *merger) listWhole(l *ledger, entries []policyfile.Entry) error {
	given := make([]any, len(entries))
	for i := range entries {
		given[i] = l.kind.New("")
		if err := m.setFields(l.kind, given[i], &entries[i]); err != nil {
			return err
		}
	}
	records, err := listByID(l, entries)
	if err != nil {
		return err
	}
	fields := l.kind.Fields[1:]
	fixed := slices.DeleteFunc(slices.Clone(fields), func(f *schema.Field) bool { return f.Adjustable })
	for _, compared := range [][]*schema.Field{fields, fixed} {
		if slices.Contains(records, nil) {
			listAlike(l, entries, given, records, compared)
		}
	}
	for i, record := range records {
		if record == nil {
			record, _ = l.list(formatID(m.freshID(l)), &entries[i].At) // a new record cannot clash
		}
		m.keepDates(l.kind, given[i], record, &entries[i])
		for _, f := range fields {
			if !f.Equal(record, given[i]) {
				f.Copy(record, given[i])
			}
		}
	}
	return nil
}

// listAlike fills in records with stored ones whose fields have the given values.
func listAlike(l *ledger, entries []policyfile.Entry, given, records []any, fields []*schema.Field) {
	stored := map[string][]string{}
	for id, record := range l.unlisted() {
		key := valuesOf(record, fields)
		stored[key] = append(stored[key], id)
	}
	for i := range records {
		if records[i] != nil {
			continue
		}
		key := valuesOf(given[i], fields)
		alike := stored[key]
		n := slices.IndexFunc(alike, func(id string) bool {
			record, _ := l.stored(id)
			return sameOccasion(record, given[i])
		})
		if n >= 0 {
			records[i], _ = l.list(alike[n], &entries[i].At) // an unlisted record cannot clash
			copy(alike[1:], alike[:n])
			stored[key] = alike[1:]
		}
	}
}

// valuesOf returns text that is the same for records with the same values in these fields.
func valuesOf(record any, fields []*schema.Field) string {
	values := make([]any, len(fields))
	for i, f := range fields {
		values[i] = f.Pointer(record)
		if t, ok := values[i].(*time.Time); ok {
			values[i] = t.UTC()
		}
	}
	text, _ := json.Marshal(values) // records are plain data
	return string(text)
}

func (m *merger) mergeRules() error {
	rules := m.ledgers[decision.KindRule]
	if err := m.listWhole(rules, slices.Concat(m.doc.DoorAllows, m.doc.DoorDenies, m.doc.Lists[decision.KindRule])); err != nil {
		return err
	}
	if m.options.Prune {
		for id, rule := range rules.unlisted() {
			if m.coversRule(*rule.(*decision.Rule)) {
				rules.deleted[id] = true
			}
		}
	}
	return nil
}

// coversRule reports whether leaving a rule out of the document means that it should
// go. The table of denies says nothing about the denies that it cannot hold.
func (m *merger) coversRule(r decision.Rule) bool {
	switch {
	case m.doc.Lists[decision.KindRule] != nil:
		return r.Effect == decision.Allow || m.hasColumnsFor(r)
	case r.AboutKeys():
		return false
	case r.Effect == decision.Allow:
		return m.doc.DoorAllows != nil
	default:
		return m.doc.DoorDenies != nil && r == decision.Rule{ID: r.ID, Effect: r.Effect, Group: r.Group, DoorGroup: r.DoorGroup}
	}
}
