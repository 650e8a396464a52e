// Package search finds and orders names as people expect: whatever their case
// and accents, as a plain keyboard would type them, and with numbers by value.
// It is for showing and choosing records, never for deciding that two are one.
package search

import (
	"bytes"
	"slices"
)

// Query is what someone typed into a search box. It reuses a buffer, so it is not
// safe for concurrent use.
type Query struct {
	words []word
	whole word
	text  []byte
}

// word is a piece of text in each spelling.
type word struct{ short, long []byte }

// NewQuery reads a query. One without words matches everything.
func NewQuery(text string) *Query {
	q := &Query{whole: word{appendFolded(nil, text, short), appendFolded(nil, text, long)}}
	for field := range bytes.FieldsSeq([]byte(text)) {
		if w := (word{appendFolded(nil, string(field), short), appendFolded(nil, string(field), long)}); len(w.short) > 0 {
			if len(w.long) == 0 {
				w.long = w.short
			}
			q.words = append(q.words, w)
		}
	}
	return q
}

// Len returns the number of words.
func (q *Query) Len() int { return len(q.words) }

// Matches reports whether each word occurs in one of the texts.
func (q *Query) Matches(texts ...string) bool {
	if len(q.words) == 0 {
		return true
	}
	q.text = q.text[:0]
	for _, text := range texts {
		if q.text = append(appendFolded(q.text, text, short), ' '); !isPlain(text) {
			q.text = append(appendFolded(q.text, text, long), ' ')
		}
	}
	return !slices.ContainsFunc(q.words, func(w word) bool {
		return !bytes.Contains(q.text, w.short) && (bytes.Equal(w.short, w.long) || !bytes.Contains(q.text, w.long))
	})
}

// Spells reports whether the query is a way to type the whole of a text.
func (q *Query) Spells(text string) bool {
	if q.text = appendFolded(q.text[:0], text, short); bytes.Equal(q.text, q.whole.short) {
		return true
	}
	q.text = appendFolded(q.text[:0], text, long)
	return bytes.Equal(q.text, q.whole.long)
}
