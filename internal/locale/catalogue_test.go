package locale

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/leonelquinteros/gotext"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

var update = flag.Bool("update", false, "add the missing messages to the catalogues, and drop the unused ones")

type key struct{ context, text string }

func TestCatalogues(t *testing.T) {
	var messages []use
	seen := map[key]use{}
	for _, u := range extract(t) {
		if u.args != unknownArgs && u.args != u.arguments() {
			t.Errorf("%s: %q gets %d arguments", u.file, u.text, u.args)
		}
		if first, ok := seen[key{u.context, u.text}]; !ok {
			seen[key{u.context, u.text}], messages = u, append(messages, u)
		} else if first.plural != u.plural {
			t.Errorf("%s: %q has another plural in %s", u.file, u.text, first.file)
		}
	}
	for _, l := range All()[1:] {
		t.Run(l.Code(), func(t *testing.T) { checkCatalogue(t, "catalogue/"+l.Code()+".po", messages) })
	}
}

func checkCatalogue(t *testing.T, file string, messages []use) {
	data := must.Get(os.ReadFile(file))
	translations, forms := readCatalogue(t, data)
	if *update {
		header, _, _ := strings.Cut(string(data), "\n\n")
		data = []byte(strings.TrimSpace(header) + "\n" + entries(messages, translations, forms))
		must.Do(t, os.WriteFile(file, data, 0o600))
		translations, _ = readCatalogue(t, data)
	}
	if strings.Contains(string(data), "#, fuzzy") {
		t.Errorf("%s has translations that are marked as needing work", file)
	}
	missing := 0
	for _, m := range messages {
		translated := translations[key{m.context, m.text}]
		delete(translations, key{m.context, m.text})
		for form := range m.forms(forms) {
			if translated[form] == "" {
				if missing++; missing <= 10 {
					t.Errorf("missing: %q of %s", m.text, m.file)
				}
			} else if fault := m.fault(translated[form]); fault != "" {
				t.Errorf("%q for %q: %s", translated[form], m.text, fault)
			}
		}
	}
	for unused := range translations {
		t.Errorf("unused: %q", unused.text)
	}
	if missing+len(translations) > 0 {
		t.Errorf("%d translations are missing, and %d unused (run `go test ./internal/locale -update`, then fill in %s)", missing, len(translations), file)
	}
}

// readCatalogue returns each message's forms, and how many a plural has.
func readCatalogue(t *testing.T, data []byte) (map[key]map[int]string, int) {
	po := gotext.NewPo()
	po.Parse(data)
	contexts := po.GetDomain().GetCtxTranslations()
	contexts[""] = po.GetDomain().GetTranslations()
	translations := map[key]map[int]string{}
	for context, entries := range contexts {
		for text, entry := range entries {
			if text != "" {
				translations[key{context, text}] = entry.Trs
			}
		}
	}
	var forms int
	if _, err := fmt.Sscanf(po.PluralForms, "nplurals=%d;", &forms); err != nil {
		t.Fatalf("the header has no Plural-Forms: %v", err)
	}
	return translations, forms
}

func (u use) forms(ofPlural int) int {
	if u.plural == "" {
		return 1
	}
	return ofPlural
}

// entries writes messages as gettext does, in the order of the files that have them.
func entries(messages []use, translations map[key]map[int]string, forms int) string {
	var po strings.Builder
	// strconv.Quote would spell out a no-break space, which gettext cannot read.
	quoted := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\t", `\t`)
	line := func(keyword, text string) { fmt.Fprintf(&po, "%s \"%s\"\n", keyword, quoted.Replace(text)) }
	for _, m := range messages {
		po.WriteString("\n")
		if m.note != "" {
			fmt.Fprintf(&po, "#. %s\n", m.note)
		}
		fmt.Fprintf(&po, "#: %s\n", m.file)
		if m.context != "" {
			line("msgctxt", m.context)
		}
		line("msgid", m.text)
		translated := translations[key{m.context, m.text}]
		if m.plural == "" {
			line("msgstr", translated[0])
			continue
		}
		line("msgid_plural", m.plural)
		for form := range forms {
			line(fmt.Sprintf("msgstr[%d]", form), translated[form])
		}
	}
	return po.String()
}

var (
	verb       = regexp.MustCompile(`%([-+# .\d]*)(?:\[(\d+)\])?([a-zA-Z%])`)
	field      = regexp.MustCompile(`\{(\w+)(?:\.name)?\}`)
	tagPattern = regexp.MustCompile(`<[^>]*>?`)
)

// verbs returns the verb that writes each argument of a format, counted from 1.
// A translator may put their own quotation marks around %s in place of %q.
func verbs(format string) map[int]string {
	found, next := map[int]string{}, 1
	for _, m := range verb.FindAllStringSubmatch(format, -1) {
		if m[2] != "" {
			next = must.Get(strconv.Atoi(m[2]))
		}
		if m[3] != "%" {
			found[next] = m[1] + strings.Replace(m[3], "q", "s", 1)
			next++
		}
	}
	return found
}

// arguments returns how many the message needs. A plural always has its number.
func (u use) arguments() int {
	if u.plural != "" {
		return slices.Max(append(slices.Collect(maps.Keys(verbs(u.plural))), 1))
	}
	return slices.Max(append(slices.Collect(maps.Keys(verbs(u.text))), 0))
}

// matches returns the distinct matches of a pattern, or of its group, in order.
func matches(pattern *regexp.Regexp, text string) (found []string) {
	for _, m := range pattern.FindAllStringSubmatch(text, -1) {
		found = append(found, verb.ReplaceAllString(m[len(m)-1], "%"))
	}
	slices.Sort(found)
	return slices.Compact(found)
}

// fault says how a translation's placeholders differ from the message's, if they do.
func (u use) fault(translation string) string {
	source := u.text
	if u.plural != "" {
		source = u.plural
	}
	want, got := verbs(source), verbs(translation)
	if _, counts := got[1]; u.plural != "" && (!counts || want[1] == "") {
		delete(want, 1) // a form may leave the number out, or put it in
		delete(got, 1)
	}
	switch {
	case u.context == "layout":
		for _, name := range matches(field, translation) {
			if (*Locale)(nil).field(aTime, name, "15:04") == "" {
				return "there is no field {" + name + "}"
			}
		}
	case u.context == "list" && strings.Count(source, ", ") != strings.Count(translation, ", "):
		return "the lists differ in length"
	case !maps.Equal(want, got):
		return "the % placeholders differ"
	case !slices.Equal(matches(field, source), matches(field, translation)):
		return "the {placeholders} differ"
	case !slices.Equal(matches(tagPattern, source), matches(tagPattern, translation)):
		return "the markup differs"
	}
	return ""
}

func TestATranslationWithOtherPlaceholdersIsFound(t *testing.T) {
	for _, c := range []struct {
		message     use
		translation string
		faulty      bool
	}{
		{use{text: "%s has %d"}, "%[2]d hat %[1]s", false},
		{use{text: "%s has %d"}, "%d hat %s", true},
		{use{text: "%s has %d"}, "%s hat", true},
		{use{text: "no door %q"}, "keine Tür „%s“", false},
		{use{text: "{door} is shut"}, "{door.name} ist zu", false},
		{use{text: "{door} is shut"}, "{tür} ist zu", true},
		{use{text: `<a href="%s">%s</a>`}, `<a href="%[1]s">%[2]s</a>`, false},
		{use{text: "<b>Stop</b>"}, `<b onclick="x">Halt</b>`, true},
		{use{text: "Stop"}, "Halt <script", true},
		{use{text: "%s key for %s", plural: "%s keys for %s"}, "ein Schlüssel für %[2]s", false},
		{use{text: "%s key for %s", plural: "%s keys for %s"}, "ein Schlüssel für %s", true},
		{use{context: "layout", text: "{day} {mon}"}, "{dd}.{mm}.", false},
		{use{context: "layout", text: "{day} {mon}"}, "{tag}", true},
		{use{context: "list", text: "a, b"}, "a,b", true},
	} {
		if fault := c.message.fault(c.translation); (fault != "") != c.faulty {
			t.Errorf("%q for %q: got the fault %q", c.translation, c.message.text, fault)
		}
	}
}
