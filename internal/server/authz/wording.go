package authz

import (
	"slices"

	"github.com/keyward-project/keyward/internal/locale"
)

// words are the functions, operations and fields, as errors name them.
var words = []string{
	locale.Mark("permission about|people"), locale.Mark("permission about|keys"), locale.Mark("permission about|doors"),
	locale.Mark("permission about|rules"), locale.Mark("permission about|events"), locale.Mark("permission about|gateways"),
	locale.Mark("permission about|hardware"), locale.Mark("permission about|roles"),
	locale.Mark("permission to|view"), locale.Mark("permission to|create"), locale.Mark("permission to|change"),
	locale.Mark("permission to|delete"), locale.Mark("permission to|operate"),
	locale.Mark("field|email"), locale.Mark("field|badges"),
}

// word leaves an unknown name, which is someone's input, as it is.
func word[Name ~string](l *locale.Locale, context string, name Name) string {
	if message := context + "|" + string(name); slices.Contains(words, message) {
		return l.Lookup(message)
	}
	return string(name)
}

// In names the function in a language.
func (f Function) In(l *locale.Locale) string { return word(l, "permission about", f) }

// In names the operation in a language.
func (op Operation) In(l *locale.Locale) string { return word(l, "permission to", op) }

// In names the field in a language.
func (f Field) In(l *locale.Locale) string { return word(l, "field", f) }

// In names the permission in a language.
func (p Permission) In(l *locale.Locale) string {
	return l.T("operation and function|%s %s", p.Operation, p.Function)
}

// InEnglish returns the principal for a call whose words may be stored.
func (p Principal) InEnglish() Principal {
	p.Locale = nil
	return p
}
