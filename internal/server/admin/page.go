package admin

import "iter"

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
