package transfer

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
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

func (l *ledger) nameOf(record any) string { return *l.kind.Field("name").Pointer(record).(*string) }

// lookup returns the records that have a name, in any case if none has it exactly.
func (l *ledger) lookup(name string) []string {
	if l.exact == nil {
		l.exact, l.folded = map[string][]string{}, map[string][]string{}
		for id, record := range l.remaining() {
			l.index(id, l.nameOf(record))
		}
	}
	if ids := l.exact[name]; ids != nil {
		return ids
	}
	return l.folded[fold(name)]
}

func (l *ledger) index(id, name string) {
	l.exact[name] = append(l.exact[name], id)
	l.folded[fold(name)] = append(l.folded[fold(name)], id)
}

// resolveField is resolve for the value of a field, where digits are a person's id.
func (l *ledger) resolveField(ref policyfile.Ref) (string, error) {
	if l.kind.Personal || l.kind.Field("name") == nil && l.kind.Numbered() {
		if id, err := strconv.ParseInt(ref.Name, 10, 64); err == nil && id > 0 {
			ref = policyfile.Ref{ID: id}
		}
	}
	return l.resolve(ref)
}

// resolve returns the id that a reference means, and none for the zero Ref.
func (l *ledger) resolve(ref policyfile.Ref) (string, error) {
	switch {
	case ref == policyfile.Ref{}:
		return "", nil
	case ref.ID != 0:
		return l.resolveID(formatID(ref.ID))
	case l.kind.Field("name") != nil:
		return l.resolveName(ref.Name)
	}
	id := strings.TrimSpace(ref.Name)
	if !l.exists(id) {
		return "", locale.Errorf("there is no %s %q", decision.Ref{Kind: l.kind.Name}, ref.Name)
	}
	return id, nil
}

func (l *ledger) resolveID(id string) (string, error) {
	switch {
	case l.deleted[id]:
		return "", locale.Errorf("%s %s is not listed, so pruning removes it (list it, or drop this reference)", decision.Ref{Kind: l.kind.Name}, id)
	case !l.exists(id):
		return "", locale.Errorf("there is no %s with id %s", decision.Ref{Kind: l.kind.Name}, id)
	}
	return id, nil
}

func (l *ledger) resolveName(name string) (string, error) {
	noun := decision.Ref{Kind: l.kind.Name}
	switch ids := l.lookup(name); {
	case len(ids) == 1:
		return ids[0], nil
	case len(ids) > 1:
		return "", locale.Errorf("%q names both %s %s and %s %s (give each its own name, or use an id)", name, noun, ids[0], noun, ids[1])
	case l.kind.Personal:
		return "", locale.Errorf("there is no %s named %q", noun, name)
	}
	names := slices.Collect(maps.Keys(l.exact))
	if name == "" || len(names) == 0 {
		return "", locale.Errorf("there is no %s named %q", noun, name)
	}
	return "", locale.Errorf("there is no %s named %q (the nearest is %q)", noun, name, yamlfile.Nearest(name, names))
}
