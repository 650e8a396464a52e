package web

import (
	"time"

	"github.com/keyward-project/keyward/internal/locale"
)

// These write English alone. Pages that take the reader's language use c.N, c.Number and c.Span.

func count(n int) string { return (*locale.Locale)(nil).Number(n) }

func plural(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return count(n) + " " + many
}

func span(d time.Duration) string { return (*locale.Locale)(nil).Span(d) }
