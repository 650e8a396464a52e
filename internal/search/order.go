package search

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/locale"
)

// AppendKey appends bytes that sort as the text should: Łukasz among the Ls, and
// K-2 before K-10. Different texts can have one key.
func AppendKey(dst []byte, text string) []byte {
	start := len(dst)
	dst = appendFolded(dst, text, short)
	for i := start; i < len(dst); {
		if !isDigit(dst[i]) {
			i++
			continue
		}
		first := i
		for first < len(dst) && dst[first] == '0' {
			first++
		}
		end := first
		for end < len(dst) && isDigit(dst[end]) {
			end++
		}
		// Without its leading zeros, a longer number is a larger one.
		dst = slices.Replace(dst, i, first, '0', byte(min(end-first, math.MaxUint8)))
		i += 2 + end - first
	}
	return dst
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// Sort orders items by the keys of their names, and then by the names themselves,
// so that pages of one list never overlap. Namesakes keep their order.
func Sort[T any](items []T, name func(T) string) { SortIn(nil, items, name) }

// SortIn is [Sort] by the alphabet of a language.
func SortIn[T any](l *locale.Locale, items []T, name func(T) string) {
	appendKey := KeyFunc(l)
	type keyed struct {
		key   []byte
		name  string
		index int
	}
	list := make([]keyed, len(items))
	for i, item := range items {
		text := name(item)
		list[i] = keyed{appendKey(make([]byte, 0, len(text)+4), text), text, i}
	}
	slices.SortFunc(list, func(a, b keyed) int {
		if order := bytes.Compare(a.key, b.key); order != 0 {
			return order
		}
		return cmp.Or(strings.Compare(a.name, b.name), cmp.Compare(a.index, b.index))
	})
	unsorted := slices.Clone(items)
	for i, k := range list {
		items[i] = unsorted[k.index]
	}
}
