package locale

import "fmt"

// Errorf is [fmt.Errorf] for an error that can reach a page. Its text is
// English, and [Locale.Error] translates it.
func Errorf(format string, args ...any) error {
	return &wordedError{fmt.Errorf(format, args...), format, args}
}

type wordedError struct {
	english error
	format  string
	args    []any
}

func (e *wordedError) Error() string            { return e.english.Error() }
func (e *wordedError) Unwrap() error            { return e.english }
func (e *wordedError) Wording() (string, []any) { return e.format, e.args }
