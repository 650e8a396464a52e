package search

import (
	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"github.com/keyward-project/keyward/internal/locale"
)

// KeyFunc returns [AppendKey] for a language's alphabet, in which Č may follow all
// the Cs. The function is for one goroutine, and its keys compare only with each other.
func KeyFunc(l *locale.Locale) func(dst []byte, text string) []byte {
	if l == nil {
		return AppendKey
	}
	collator := collate.New(language.Make(l.Code()), collate.Loose)
	var buffer collate.Buffer
	var padded []byte
	return func(dst []byte, text string) []byte {
		buffer.Reset()
		padded = appendPadded(padded[:0], text)
		return append(dst, collator.Key(&buffer, padded)...)
	}
}

// appendPadded puts its length in two digits before each number, so that K-2 sorts
// before K-10. That keeps numbers in the order that [AppendKey] gives them.
func appendPadded(dst []byte, text string) []byte {
	for i := 0; i < len(text); {
		if !isDigit(text[i]) {
			dst, i = append(dst, text[i]), i+1
			continue
		}
		for i < len(text) && text[i] == '0' {
			i++
		}
		first := i
		for i < len(text) && isDigit(text[i]) {
			i++
		}
		length := byte(min(i-first, 99))
		dst = append(append(dst, '0'+length/10, '0'+length%10), text[first:i]...)
	}
	return dst
}
