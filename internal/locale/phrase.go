package locale

import (
	"slices"
	"strings"
)

// Phrase is a message that is filled in before its reader is known. The zero value is empty.
type Phrase struct{ say func(*Locale) string }

// T returns the phrase for [Locale.T].
func T(message string, args ...any) Phrase {
	return Phrase{func(l *Locale) string { return l.T(message, args...) }}
}

// N returns the phrase for [Locale.N].
func N(n int, one, many string, args ...any) Phrase {
	return Phrase{func(l *Locale) string { return l.N(n, one, many, args...) }}
}

// Verbatim returns a phrase that is the same in every language, such as a name.
func Verbatim(text string) Phrase { return Phrase{func(*Locale) string { return text }} }

// Marked returns the phrase for [Locale.Lookup].
func Marked(message string) Phrase {
	return Phrase{func(l *Locale) string { return l.Lookup(message) }}
}

// Func returns the phrase that a function writes, such as one with a date.
func Func(say func(*Locale) string) Phrase { return Phrase{say} }

// Join returns the phrases that are not empty, with a separator between them.
func Join(separator string, phrases ...Phrase) Phrase {
	return Phrase{func(l *Locale) string {
		return strings.Join(slices.DeleteFunc(l.Each(phrases), func(text string) bool { return text == "" }), separator)
	}}
}

// Map returns the phrase with its text changed, after translation.
func (p Phrase) Map(change func(string) string) Phrase {
	return Phrase{func(l *Locale) string { return change(p.In(l)) }}
}

// IsZero reports whether the phrase is empty.
func (p Phrase) IsZero() bool { return p.String() == "" }

// In returns the phrase in a language.
func (p Phrase) In(l *Locale) string {
	if p.say == nil {
		return ""
	}
	return p.say(l)
}

// String returns the phrase in English.
func (p Phrase) String() string { return p.In(nil) }

// MarshalText writes the phrase in English, for the API and for storing.
func (p Phrase) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// Each returns the phrases in the language.
func (l *Locale) Each(phrases []Phrase) (texts []string) {
	for _, p := range phrases {
		texts = append(texts, p.In(l))
	}
	return texts
}
