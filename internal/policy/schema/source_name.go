package schema

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision/reason"
)

// SourceNameFault says what is wrong with a name for a source of people, or returns
// nil. A token and the configuration name a source before it exists.
func SourceNameFault(name string) *reason.Message {
	const maxName = 64
	plain := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
	odd := func(r rune) bool { return !plain(r) && !unicode.IsMark(r) && !strings.ContainsRune(" .-_", r) }
	first, _ := utf8.DecodeRuneInString(name)
	if utf8.RuneCountInString(name) > maxName || strings.ContainsFunc(name, odd) || !plain(first) || strings.HasSuffix(name, " ") {
		return reason.New("source_bad_name", reason.Number("most", maxName))
	}
	return nil
}
