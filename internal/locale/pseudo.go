package locale

import (
	"regexp"
	"strings"
	"sync"
	"unicode"
)

const pseudoCode = "en-XA"

// Pseudo returns a language for testing, which a browser gets by asking for
// en-XA. It is English with no plain letter left and with longer words, so that
// untranslated text and tight layouts both show.
func Pseudo() *Locale { return pseudoLocale() }

var pseudoLocale = sync.OnceValue(func() *Locale {
	p := pseudo{regexp.MustCompile(`<[^>]*>|&\w+;|\{[\w.]+\}|%[-+# .\d\[\]]*[a-zA-Z%]|[a-zA-Z]`)}
	return &Locale{code: pseudoCode, catalogue: func() catalogue { return p }}
})

// pseudo matches a letter, or else what a translation must keep.
type pseudo struct{ token *regexp.Regexp }

var accented = []rune("áƀçđéƒĝĥíĵķļɱñóþǫŕšţúṽŵẋýž")

func (p pseudo) format(_, text string) string {
	return p.token.ReplaceAllStringFunc(text, func(token string) string {
		if len(token) > 1 {
			return token
		}
		letter := rune(token[0])
		small := accented[unicode.ToLower(letter)-'a']
		switch {
		case unicode.IsUpper(letter):
			return string(unicode.ToUpper(small))
		case strings.ContainsRune("aeiou", letter):
			return string([]rune{small, small})
		}
		return string(small)
	})
}

func (p pseudo) pluralFormat(context, one, many string, n int) string {
	if n == 1 {
		return p.format(context, one)
	}
	return p.format(context, many)
}
