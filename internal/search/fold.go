package search

import (
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// spelling is one of the two ways in which people type what their keyboard lacks.
type spelling int

const (
	// short leaves accents out: Muller, Soren, O'Brien.
	short spelling = iota
	// long writes them out where that is usual, and drops apostrophes: Mueller, Soeren, OBrien.
	long
)

const (
	diaeresis, ringAbove    = '\u0308', '\u030A'
	firstHangul, lastHangul = '\uAC00', '\uD7A3'
)

// isPlain reports whether both spellings of a text are the same for certain.
func isPlain(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf || text[i] == '\'' {
			return false
		}
	}
	return true
}

// appendFolded appends a text in lower case and in one spelling.
func appendFolded(dst []byte, text string, s spelling) []byte {
	for i, r := range text {
		switch {
		case 'A' <= r && r <= 'Z':
			dst = append(dst, byte(r)+'a'-'A')
		case r < utf8.RuneSelf && r != '\'':
			dst = append(dst, byte(r))
		case r == '´': // it would decompose into a space and an accent
			dst = appendLetter(dst, '\'', s)
		case firstHangul <= r && r <= lastHangul: // these syllables have no table of parts
			dst = norm.NFKD.AppendString(dst, string(r))
		default:
			parts := norm.NFKD.PropertiesString(text[i:]).Decomposition()
			if parts == nil {
				dst = appendLetter(dst, r, s)
			}
			for _, part := range string(parts) {
				dst = appendLetter(dst, part, s)
			}
		}
	}
	return dst
}

// appendLetter appends a character that does not decompose.
func appendLetter(dst []byte, r rune, s spelling) []byte {
	r = unicode.ToLower(r)
	if typed, ok := typedAs(r); ok {
		return append(dst, typed[s]...)
	}
	if r < utf8.RuneSelf || !unicode.In(r, unicode.Mn, unicode.Cf) {
		return utf8.AppendRune(dst, r)
	}
	if s == short || len(dst) == 0 {
		return dst
	}
	switch base := dst[len(dst)-1]; {
	case r == diaeresis && (base == 'a' || base == 'o' || base == 'u'):
		return append(dst, 'e')
	case r == ringAbove && base == 'a':
		return append(dst, 'a')
	}
	return dst
}

// typedAs returns both spellings of a lower-case character that Unicode does not
// take for a letter with an accent.
func typedAs(r rune) (_ [2]string, ok bool) {
	var typed string
	switch r {
	case 'ø':
		return [2]string{"o", "oe"}, true
	case 'đ':
		return [2]string{"d", "dj"}, true
	case 'ə':
		return [2]string{"e", "a"}, true
	case '\'', '’', '‘', 'ʼ', 'ʻ', '′':
		return [2]string{"'", ""}, true
	case '“', '”', '„':
		typed = `"`
	case '‐', '‒', '–', '—', '−':
		typed = "-"
	case 'æ':
		typed = "ae"
	case 'ð':
		typed = "d"
	case 'ħ':
		typed = "h"
	case 'ı':
		typed = "i"
	case 'ł':
		typed = "l"
	case 'ŋ':
		typed = "n"
	case 'œ':
		typed = "oe"
	case 'ß':
		typed = "ss"
	case 'ŧ':
		typed = "t"
	case 'þ':
		typed = "th"
	case 'ς':
		typed = "σ"
	}
	return [2]string{typed, typed}, typed != ""
}
