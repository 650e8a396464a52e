package cabinet

import (
	"fmt"
	"slices"
	"time"
)

// phrase is a text that keeps its format and arguments, so that a caller can translate it.
type phrase struct {
	format string
	args   []any
}

func phrasef(format string, args ...any) phrase { return phrase{format, args} }

func (p phrase) String() string {
	args := slices.Clone(p.args)
	for i, arg := range args {
		if t, ok := arg.(time.Time); ok {
			args[i] = t.Format("2006-01-02 15:04")
		}
	}
	return fmt.Sprintf(p.format, args...)
}

// Wording returns Text as a format and its arguments, for translating. A
// [time.Time] among them is in the site's zone.
func (f Feedback) Wording() (format string, args []any) {
	return f.phrase.format, slices.Clone(f.phrase.args)
}
