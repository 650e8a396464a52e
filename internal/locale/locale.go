// Package locale writes text, dates and numbers in a reader's language.
//
// A message is its English text, a format as for package fmt. It may start with
// a context for the translator, as "verb|Open", which is never shown. Each
// language is one gettext file in the folder catalogue, read on first use. A
// message that the file lacks stays English.
//
// A nil [*Locale] is English, so code that serves the command line or the API
// needs to know of no language.
package locale

import (
	"embed"
	"io/fs"
	"path"
	"strings"
	"sync"

	"github.com/leonelquinteros/gotext"
	"golang.org/x/text/language"
)

//go:embed catalogue/*.po
var catalogues embed.FS

// Locale is a language other than English. It is safe for concurrent use.
type Locale struct {
	code      string
	catalogue func() catalogue
}

// catalogue gives the formats of one language.
type catalogue interface {
	format(context, text string) string
	pluralFormat(context, one, many string, n int) string
}

// english is the code of the nil locale.
const english = "en"

var all = sync.OnceValue(func() []*Locale {
	locales := []*Locale{nil}
	files, _ := fs.Glob(catalogues, "catalogue/*.po") // the pattern is valid
	for _, file := range files {
		locales = append(locales, &Locale{
			code: strings.TrimSuffix(path.Base(file), ".po"),
			catalogue: sync.OnceValue(func() catalogue {
				data, _ := catalogues.ReadFile(file) // Glob has just found it
				po := gotext.NewPo()
				po.Parse(data)
				return poFile{po.GetDomain()}
			}),
		})
	}
	return locales
})

// poFile takes the empty context for none, which gotext keeps apart.
type poFile struct{ domain *gotext.Domain }

// noArgs makes gotext return a format as it is.
var noArgs []any

func (f poFile) format(context, text string) string {
	if context == "" {
		return f.domain.Get(text, noArgs...)
	}
	return f.domain.GetC(text, context, noArgs...)
}

func (f poFile) pluralFormat(context, one, many string, n int) string {
	if context == "" {
		return f.domain.GetN(one, many, n, noArgs...)
	}
	return f.domain.GetNC(one, many, n, context, noArgs...)
}

// All returns the languages on offer, English first. The caller must not change the list.
func All() []*Locale { return all() }

// Named returns the language with a code, such as "de".
func Named(code string) (*Locale, bool) {
	for _, l := range all() {
		if l.Code() == code {
			return l, true
		}
	}
	if code == pseudoCode {
		return Pseudo(), true
	}
	return nil, false
}

// maxChoice is as much of an Accept-Language header as is read.
const maxChoice = 256

// Choose returns the first language on offer that one of the choices names, or
// else English. A choice is a code, an Accept-Language header, or empty. Pass
// the person's, the browser's and the site's, in that order.
func Choose(choices ...string) *Locale {
	for _, choice := range choices {
		if len(choice) > maxChoice {
			choice = choice[:max(0, strings.LastIndexByte(choice[:maxChoice], ','))]
		}
		wanted, _, _ := language.ParseAcceptLanguage(choice) // a faulty one names nothing
		for _, tag := range wanted {
			base, _ := tag.Base()
			for _, code := range []string{tag.String(), base.String()} {
				if l, ok := Named(code); ok {
					return l
				}
			}
		}
	}
	return nil
}

// Code returns the language's tag, as for HTML's lang attribute.
func (l *Locale) Code() string {
	if l == nil {
		return english
	}
	return l.code
}

// Name returns what the language calls itself.
func (l *Locale) Name() string { return l.T("name of this language|English") }
