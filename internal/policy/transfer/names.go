package transfer

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// clean removes the differences that nobody can see.
func clean(text string) string {
	plainSpace := func(r rune) rune {
		if r == '\u00A0' || r == '\u2007' || r == '\u202F' {
			return ' '
		}
		return r
	}
	return norm.NFC.String(strings.Map(plainSpace, strings.TrimSpace(text)))
}

// fold also ignores case, and runs of spaces.
func fold(text string) string {
	return strings.ToLower(strings.Join(strings.Fields(clean(text)), " "))
}

// set changes a field only if the document mentions it.
func set[T any](field, given *T) {
	if given != nil {
		*field = *given
	}
}

func setText(field, given *string) {
	if given != nil && clean(*field) != clean(*given) {
		*field = clean(*given)
	}
}

// setList keeps the stored order when the items are the same.
func setList[T comparable](field *[]T, given []T) {
	var list []T
	for _, item := range given {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	if len(list) != len(*field) || slices.ContainsFunc(list, func(item T) bool { return !slices.Contains(*field, item) }) {
		*field = list
	}
}

// directory is a ledger of numbered records that have names.
type directory[K ~int64, R any] struct {
	*ledger[K, R]
	name func(*R) *string
	// exact and folded are built at the first lookup by name, which comes after
	// every name is settled.
	exact, folded map[string][]K
}

func newDirectory[K ~int64, R any](kind decision.Kind, stored func(K) (R, bool), all iter.Seq[R], fields func(*R) (*K, *string)) *directory[K, R] {
	return &directory[K, R]{
		ledger: newLedger(kind, stored, all, func(r *R) *K { id, _ := fields(r); return id }),
		name:   func(r *R) *string { _, name := fields(r); return name },
	}
}

// listByID lists the entries that carry an id. The others stay nil.
func listByID[K ~int64, R any](l *ledger[K, R], count int, entry func(int) *policyfile.Entry) ([]*R, error) {
	records := make([]*R, count)
	for i := range records {
		e := entry(i)
		if e.ID == 0 && !e.At.Has("id") {
			continue
		}
		if e.ID < 1 || e.ID > decision.MaxID {
			return nil, e.At.Errorf("id", "it must be from 1 to %d", int64(decision.MaxID))
		}
		var err error
		if records[i], err = l.list(K(e.ID), &e.At); err != nil {
			return nil, err
		}
	}
	return records, nil
}

// freshID passes over the ids that the document itself gives out.
func freshID[K ~int64, R any](l *ledger[K, R], next func(decision.Kind) int64) K {
	for {
		id := K(next(l.kind))
		if _, stored := l.stored(id); !stored && l.drafts[id] == nil {
			return id
		}
	}
}

// listNamed finds the record of each entry, by id or else by name, and names it.
func (d *directory[K, R]) listNamed(count int, entry func(int) *policyfile.Named, next func(decision.Kind) int64) ([]*R, error) {
	records, err := listByID(d.ledger, count, func(i int) *policyfile.Entry { return &entry(i).Entry })
	if err != nil {
		return nil, err
	}
	known := map[string]K{}
	for id, record := range d.unlisted() {
		known[clean(*d.name(&record))] = id
	}
	for i := range records {
		e := entry(i)
		if records[i] == nil {
			if e.Name == nil || clean(*e.Name) == "" {
				return nil, e.At.Wrap(fmt.Errorf("a %s needs a name", d.noun()))
			}
			name := clean(*e.Name)
			if known[name] == 0 {
				known[name] = freshID(d.ledger, next)
			}
			if records[i], err = d.list(known[name], &e.At); err != nil {
				return nil, err
			}
		}
		setText(d.name(records[i]), e.Name)
	}
	return records, nil
}

// lookup returns the records that have a name, in any case if none has it exactly.
func (d *directory[K, R]) lookup(name string) []K {
	if d.exact == nil {
		d.exact, d.folded = map[string][]K{}, map[string][]K{}
		for id, record := range d.remaining() {
			d.index(id, *d.name(&record))
		}
	}
	if ids := d.exact[name]; ids != nil {
		return ids
	}
	return d.folded[fold(name)]
}

func (d *directory[K, R]) index(id K, name string) {
	d.exact[name] = append(d.exact[name], id)
	d.folded[fold(name)] = append(d.folded[fold(name)], id)
}

// resolve returns the id that a reference means, and zero for the zero Ref.
func (d *directory[K, R]) resolve(ref policyfile.Ref) (K, error) {
	switch {
	case ref == policyfile.Ref{}:
		return 0, nil
	case ref.ID != 0 && d.deleted[K(ref.ID)]:
		return 0, fmt.Errorf("%s %d is not listed, so pruning removes it (list it, or drop this reference)", d.noun(), ref.ID)
	case ref.ID != 0 && !d.exists(K(ref.ID)):
		return 0, fmt.Errorf("there is no %s with id %d", d.noun(), ref.ID)
	case ref.ID != 0:
		return K(ref.ID), nil
	}
	switch ids := d.lookup(ref.Name); {
	case len(ids) == 1:
		return ids[0], nil
	case len(ids) > 1:
		return 0, fmt.Errorf("%q names both %s and %s (give each its own name, or use an id)", ref.Name, d.ref(ids[0]), d.ref(ids[1]))
	case d.kind == decision.KindPerson:
		return 0, fmt.Errorf("there is no %s named %q", d.noun(), ref.Name)
	}
	hint := yamlfile.Hint(ref.Name, slices.Collect(maps.Keys(d.exact)))
	return 0, fmt.Errorf("there is no %s named %q%s", d.noun(), ref.Name, hint)
}

// setRef resolves the value of one key of an entry into a field.
func (d *directory[K, R]) setRef(field *K, ref policyfile.Ref, at *yamlfile.Position, key string) (err error) {
	if id, notNumber := strconv.ParseInt(ref.Name, 10, 64); d.kind == decision.KindPerson && notNumber == nil && id > 0 {
		ref = policyfile.Ref{ID: id}
	}
	if *field, err = d.resolve(ref); err != nil {
		return at.Errorf(key, "%w", err)
	}
	return nil
}

// setRefs is setRef for a list, which replaces the stored one if it is mentioned.
func (d *directory[K, R]) setRefs(field *[]K, refs []policyfile.Ref, at *yamlfile.Position, key string) error {
	if refs == nil {
		return nil
	}
	if len(refs) > maxListItems {
		return at.Errorf(key, "%w", errLongList)
	}
	ids := make([]K, len(refs))
	for i, ref := range refs {
		if ref == (policyfile.Ref{}) {
			return at.Errorf(key, "the list has an empty entry")
		}
		if err := d.setRef(&ids[i], ref, at, key); err != nil {
			return err
		}
	}
	setList(field, ids)
	return nil
}

// maxListItems stops a list that the engine would refuse anyway, before
// comparing its items takes long.
const maxListItems = 10_000

var errLongList = errors.New("the list is longer than 10,000 items")
