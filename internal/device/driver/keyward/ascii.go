package keyward

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// asciiOf spells text for a display that has only ASCII: ā as a, and ü as ue.
// What has no such spelling becomes a question mark.
func asciiOf(text string) string {
	spelled := strings.NewReplacer(
		"ä", "ae", "ö", "oe", "ü", "ue", "Ä", "Ae", "Ö", "Oe", "Ü", "Ue", "ß", "ss",
		"„", `"`, "“", `"`, "”", `"`, "«", `"`, "»", `"`, "‚", "'", "‘", "'", "’", "'", "–", "-", "—", "-",
	).Replace(norm.NFC.String(text))
	return strings.Map(func(r rune) rune {
		switch {
		case r <= unicode.MaxASCII:
			return r
		case unicode.In(r, unicode.Mn, unicode.Cf):
			return -1
		}
		return '?'
	}, norm.NFKD.String(spelled))
}
