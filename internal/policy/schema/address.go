package schema

import (
	"net/mail"
	"slices"
	"strings"
	"unicode"
)

// IsAddress reports whether text is one bare e-mail address with a domain of at least
// two labels. The engine does not ask, since the first release stored any text: ask
// only about an address that is new or changed.
func IsAddress(text string) bool {
	parsed, err := mail.ParseAddress(text)
	if err != nil || parsed.Address != text || strings.ContainsFunc(text, func(r rune) bool { return unicode.In(r, unicode.Z, unicode.Cf) }) {
		return false
	}
	labels := strings.Split(text[strings.LastIndex(text, "@")+1:], ".")
	return len(labels) > 1 && !slices.ContainsFunc(labels, func(label string) bool {
		return label == "" || strings.Trim(label, "-") != label ||
			strings.ContainsFunc(label, func(r rune) bool { return r != '-' && !unicode.In(r, unicode.L, unicode.M, unicode.Nd) })
	})
}
