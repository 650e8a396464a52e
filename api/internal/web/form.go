package web

import (
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/lookup"
)

// form reads the fields of a query or a posted form. A field that is missing or
// empty reads as zero. So does a malformed one, which also sets err: check that
// once, after the last field.
type form struct {
	// Locale is the language of whoever asks.
	*locale.Locale
	values url.Values
	// now is the time of the request, in the site's zone.
	now time.Time
	err error
}

func (f *form) reject(format string, args ...any) {
	if f.err == nil {
		f.err = invalid(format, args...)
	}
}

// text returns a field without its outer spaces.
func (f *form) text(name string) string { return strings.TrimSpace(f.values.Get(name)) }

func (f *form) checked(name string) bool { return f.values.Get(name) != "" }

func (f *form) date(name string) decision.Date {
	var date decision.Date
	if err := date.UnmarshalText([]byte(f.text(name))); err != nil {
		f.reject("%s: %v", message.FieldName(name), err)
	}
	return date
}

// time reads a date, or a date and a time, on the site's clock.
func (f *form) time(name string) time.Time {
	t, err := lookup.ParseTime(f.text(name), f.now, lookup.Ahead)
	if err != nil {
		f.reject("%s: %v", message.FieldName(name), err)
	}
	return t
}

// number reads an id or a count.
func number[N ~int | ~int64](c *call, name string) N { return parseNumber[N](c, name, c.text(name)) }

// numbers reads a field that is given once for each of several ids.
func numbers[N ~int | ~int64](c *call, name string) []N {
	found := []N{}
	for _, text := range c.values[name] {
		if text != "" {
			found = append(found, parseNumber[N](c, name, text))
		}
	}
	return found
}

func parseNumber[N ~int | ~int64](c *call, name, text string) N {
	if text == "" {
		return 0
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || n < 0 || int64(N(n)) != n {
		c.reject("%s must be a whole number, 0 or more", message.FieldName(name))
		return 0
	}
	return N(n)
}

// pathID reads the {id} of the route's pattern. Anything but an id gives one that
// no record has, and never zero, which would mean a new record or all of them.
func pathID[N ~int64](c *call) N {
	id, err := strconv.ParseInt(c.r.PathValue("id"), 10, 64)
	if err != nil || id <= 0 {
		return -1
	}
	return N(id)
}
