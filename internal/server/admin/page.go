package admin

import (
	"iter"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// How many records one page holds.
const (
	DefaultLimit = 100
	MaxLimit     = 100_000
)

// Window chooses a page of a list. A Limit of zero means [DefaultLimit].
type Window struct{ Offset, Limit int }

// Everything is the largest page, for the lists that are always short.
func Everything() Window { return Window{Limit: MaxLimit} }

func (w Window) bounds() (first, end int) {
	first, limit := min(max(w.Offset, 0), 1<<30), min(w.Limit, MaxLimit)
	if limit <= 0 {
		limit = DefaultLimit
	}
	return first, first + limit
}

// Page is a part of a list. Total counts the whole list, as far as the caller
// may see it.
type Page[T any] struct {
	Items []T
	Total int
}

// pageOf counts the records that keep accepts, and shows those in the window.
func pageOf[R, T any](w Window, records iter.Seq[R], keep func(R) bool, show func(R) T) Page[T] {
	first, end := w.bounds()
	page := Page[T]{Items: []T{}}
	for record := range records {
		if !keep(record) {
			continue
		}
		if first <= page.Total && page.Total < end {
			page.Items = append(page.Items, show(record))
		}
		page.Total++
	}
	return page
}

// listOf is [pageOf] for a list that is never paged. It is never nil.
func listOf[R, T any](records iter.Seq[R], keep func(R) bool, show func(R) T) []T {
	list := []T{}
	for record := range records {
		if keep(record) {
			list = append(list, show(record))
		}
	}
	return list
}

func count[T any](values iter.Seq[T], match func(T) bool) (n int) {
	for value := range values {
		if match(value) {
			n++
		}
	}
	return n
}

func all[T any](T) bool   { return true }
func itself[T any](v T) T { return v }

// search is what someone typed into a search box, as folded words.
type search []string

func newSearch(text string) search { return strings.Fields(fold(text)) }

// matches reports whether each word occurs in one of the texts.
func (s search) matches(texts ...string) bool {
	if len(s) == 0 {
		return true
	}
	whole := fold(strings.Join(texts, " "))
	for _, word := range s {
		if !strings.Contains(whole, word) {
			return false
		}
	}
	return true
}

// fold drops case and accents, so that "jose" finds José.
func fold(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		text = norm.NFD.String(text)
	}
	return strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII && unicode.Is(unicode.Mn, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, text)
}
