package locale

import (
	"fmt"
	"strings"
)

// T translates a message and fills it in. An argument that is a [Phrase], a
// [Translator] or an error is translated too.
func (l *Locale) T(message string, args ...any) string { return l.fill(l.Lookup(message), args) }

// N is [Locale.T] for a message about a number of things. The number, written
// with [Locale.Number], is the first argument of both forms, and takes %s.
func (l *Locale) N(n int, one, many string, args ...any) string {
	context, one := cutContext(one)
	format := many
	switch {
	case l != nil:
		format = l.catalogue().pluralFormat(context, one, many, max(n, -n))
	case n == 1:
		format = one
	}
	// The last verb writes nothing, and lets a form leave the number out.
	return l.fill(format+"%.0[1]s", append([]any{l.Number(n)}, args...))
}

// Lookup translates a message that was put in a table with [Mark], and fills nothing in.
func (l *Locale) Lookup(message string) string {
	context, text := cutContext(message)
	if l == nil || text == "" {
		return text
	}
	return l.catalogue().format(context, text)
}

// Mark puts a message in the catalogue and returns it as it is, for [Locale.Lookup].
func Mark(message string) string { return message }

// cutContext splits "verb|Open". A context has only small letters and spaces.
func cutContext(message string) (context, text string) {
	context, text, found := strings.Cut(message, "|")
	if !found || context == "" || strings.Trim(context, "abcdefghijklmnopqrstuvwxyz ") != "" {
		return "", message
	}
	return context, text
}

func (l *Locale) fill(format string, args []any) string {
	if len(args) == 0 && !strings.Contains(format, "%%") {
		return format
	}
	translated := make([]any, len(args))
	for i, arg := range args {
		switch arg := arg.(type) {
		case error:
			translated[i] = l.Error(arg)
		case Translator:
			translated[i] = arg.In(l)
		case worded:
			translated[i] = l.word(arg)
		default:
			translated[i] = arg
		}
	}
	return fmt.Sprintf(strings.NewReplacer("%w", "%v", "]w", "]v").Replace(format), translated...)
}

// Translator is a value or an error that can say itself in any language.
type Translator interface{ In(*Locale) string }

// worded is a value or an error that keeps the message it was made from. A
// package that may not import this one can implement it.
type worded interface {
	Wording() (message string, args []any)
}

func (l *Locale) word(w worded) string {
	message, args := w.Wording()
	return l.fill(l.Lookup(message), args)
}

// Error translates an error's text. Of an error that keeps no message, such as
// one from [fmt.Errorf], it translates the parts that come from those it wraps.
func (l *Locale) Error(err error) string {
	text := err.Error()
	if l == nil {
		return text
	}
	var wrapped []error
	switch err := err.(type) { //nolint:errorlint // each error of the chain is translated by itself
	case Translator:
		return err.In(l)
	case worded:
		return l.word(err)
	case interface{ Unwrap() error }:
		wrapped = []error{err.Unwrap()}
	case interface{ Unwrap() []error }:
		wrapped = err.Unwrap()
	}
	for _, inner := range wrapped {
		if inner != nil {
			text = strings.Replace(text, inner.Error(), l.Error(inner), 1)
		}
	}
	return text
}

// Quote puts a name in the language's quotation marks, with Go's escapes.
func (l *Locale) Quote(name string) string {
	quoted := fmt.Sprintf("%q", name)
	return l.T(`quotation marks|"%s"`, quoted[1:len(quoted)-1])
}
