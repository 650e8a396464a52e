package decision

import (
	"fmt"
	"strings"
)

// An error that a person can meet in a form keeps its format and arguments, and
// gives them through a method Wording, so that a caller can translate it.

// phrase is a part of a sentence.
type phrase struct {
	format string
	args   []any
}

func phrasef(format string, args ...any) phrase { return phrase{format, args} }

func (p phrase) String() string           { return fmt.Sprintf(p.format, p.args...) }
func (p phrase) Wording() (string, []any) { return p.format, p.args }

// fieldNoun names a field or a kind of record.
type fieldNoun string

func (n fieldNoun) Wording() (string, []any) { return "field|" + string(n), nil }

type wordedError struct {
	english error
	wording phrase
}

// wordedErrorf is [fmt.Errorf] for an error that can be translated.
func wordedErrorf(format string, args ...any) error {
	return &wordedError{fmt.Errorf(format, args...), phrasef(format, args...)}
}

func (e *wordedError) Error() string            { return e.english.Error() }
func (e *wordedError) Unwrap() error            { return e.english }
func (e *wordedError) Wording() (string, []any) { return e.wording.Wording() }

// Wording returns [Ref.String] as a format and its arguments, for translating.
// The format may start with a context for the translator, which ends in "|".
func (r Ref) Wording() (format string, args []any) {
	kind := fieldNoun(strings.ReplaceAll(string(r.Kind), "_", " "))
	switch {
	case r.ID == "":
		return kind.Wording()
	case r.isNumbered():
		return phrasef("kind and number|%s %s", kind, r.ID).Wording()
	default:
		return phrasef("kind and name|%s %q", kind, r.ID).Wording()
	}
}

// Wording returns the error's text as a format and its arguments, for translating.
func (e *RecordError) Wording() (format string, args []any) { return "%s: %w", []any{e.Ref, e.Err} }
