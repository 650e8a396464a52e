package admin

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// MaxComment is the most characters in a comment or a reason.
const MaxComment = 1000

func checkComment(comment string) error {
	switch {
	case utf8.RuneCountInString(comment) > MaxComment:
		return invalid("a comment has at most %d characters", MaxComment)
	case !utf8.ValidString(comment) || strings.ContainsRune(comment, 0):
		return invalid("the comment is not UTF-8 text")
	}
	return nil
}

// checkOverride insists on the reason for going against the rules.
func checkOverride(reason string) error {
	if strings.TrimSpace(reason) == "" {
		return invalid("an override needs a comment that says why")
	}
	return checkComment(reason)
}

// reasonLine checks the reason for a block or a lockdown, and puts it on one line,
// because the policy takes no control characters. A pasted line break must not
// hold up either.
func reasonLine(reason string) (string, error) {
	words := strings.FieldsFunc(reason, func(r rune) bool {
		return unicode.In(r, unicode.White_Space, unicode.Cc, unicode.Bidi_Control)
	})
	return strings.Join(words, " "), checkComment(reason)
}
