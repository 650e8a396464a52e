package analysis

import (
	"cmp"
	"slices"
)

func mapped[From, To any](list []From, convert func(From) To) []To {
	out := make([]To, len(list))
	for i, item := range list {
		out[i] = convert(item)
	}
	return out
}

// filtered returns a new list of the items that keep accepts.
func filtered[T any](list []T, keep func(T) bool) (kept []T) {
	for _, item := range list {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

// sortedSet sorts a list in place, and drops its repeats.
func sortedSet[T cmp.Ordered](list []T) []T {
	slices.Sort(list)
	return slices.Compact(list)
}

// without returns the items of a sorted list that another lacks.
func without[T cmp.Ordered](list, other []T) (rest []T) {
	for _, item := range list {
		for len(other) > 0 && other[0] < item {
			other = other[1:]
		}
		if len(other) == 0 || other[0] != item {
			rest = append(rest, item)
		}
	}
	return rest
}

// union merges two sorted lists, and may return either.
func union[T cmp.Ordered](a, b []T) []T {
	if len(a) == 0 {
		return b
	}
	more := without(b, a)
	if len(more) == 0 {
		return a
	}
	merged := make([]T, 0, len(a)+len(more))
	for _, item := range more {
		before, _ := slices.BinarySearch(a, item)
		merged, a = append(append(merged, a[:before]...), item), a[before:]
	}
	return append(merged, a...)
}
