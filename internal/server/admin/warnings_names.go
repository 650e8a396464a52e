package admin

import (
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// maxCaseWarnings is how many names of one kind an edit warns about.
const maxCaseWarnings = 5

// warnAboutCase warns of each new name that differs only in case from another
// which the principal may see. People may share a name, so theirs are not compared.
func (d *draft) warnAboutCase() {
	for _, kind := range schema.All() {
		field := kind.Field("name")
		if kind.Name == decision.KindKey {
			field = kind.Field("id")
		}
		if field != nil && !kind.Personal {
			d.warnAboutCaseIn(kind, func(record any) string { return *field.Pointer(record).(*string) })
		}
	}
}

func (d *draft) warnAboutCaseIn(kind *schema.Kind, nameOf func(record any) string) {
	var fresh []string
	replaced := map[decision.Ref]bool{}
	for record := range kind.Listed(&d.change.Put) {
		ref := kind.Ref(record)
		if old, stored := kind.Find(d.policy, ref.ID); !stored || nameOf(old) != nameOf(record) {
			fresh, replaced[ref] = append(fresh, nameOf(record)), true
		}
	}
	if len(fresh) == 0 {
		return
	}
	for _, ref := range d.change.Delete {
		replaced[ref] = true
	}
	byLowerCase := map[string]string{}
	for record := range kind.Stored(d.policy) {
		if !replaced[kind.Ref(record)] && d.canView(kind, record) {
			byLowerCase[strings.ToLower(nameOf(record))] = nameOf(record)
		}
	}
	warned := 0
	for _, name := range fresh {
		switch other, taken := byLowerCase[strings.ToLower(name)]; {
		case !taken:
			byLowerCase[strings.ToLower(name)] = name
		case other != name && warned < maxCaseWarnings:
			warned++
			d.result.Warnings = append(d.result.Warnings, d.who.Locale.T("%q differs from %q only in case, so the two are easily confused.", name, other))
		}
	}
}
