package capability

import (
	"bytes"
	"iter"

	"github.com/keyward-project/keyward/decision"
)

// These functions see every record on its way to every gateway, so they work on
// its JSON without decoding it. That JSON is compact, as [decision.Change.Records] writes it.

// Addressed returns what a gateway may have of a record, or false for nothing.
func (t *Table) Addressed(r decision.Record, gateway string) (decision.Record, bool) {
	return t.without(r, func(d declaration) bool {
		return d.audience == noGateway || d.audience == oneGateway && (gateway == "" || gateway != r.ID)
	})
}

// Public returns what any gateway at all may have of a record, or false for nothing.
func (t *Table) Public(r decision.Record) (decision.Record, bool) {
	return t.without(r, func(d declaration) bool { return d.audience == noGateway })
}

// without removes the fields that left chooses. It returns false if left chooses the kind.
func (t *Table) without(r decision.Record, left func(declaration) bool) (decision.Record, bool) {
	k := t.kinds[r.Kind]
	if left(k.declaration) {
		return r, false
	}
	for _, f := range k.fields {
		if left(f.declaration) {
			r.Body = f.removeFrom(r.Body)
		}
	}
	return r, true
}

// Needs returns the number that a gateway needs to honour a record as it is.
func (t *Table) Needs(r decision.Record) Number {
	k := t.kinds[r.Kind]
	needs := max(k.needs, First)
	for _, f := range k.fields {
		if f.needs > needs && f.valueIn(r.Body) != nil {
			needs = f.needs
		}
	}
	return needs
}

// find returns where the field starts and ends in a body, or two zeros.
func (f field) find(body []byte) (start, end int) {
	if bytes.Contains(body, f.key) {
		for start, member := range members(body) {
			if bytes.HasPrefix(member, f.key) {
				return start, start + len(member)
			}
		}
	}
	return 0, 0
}

// valueIn returns nil if the body lacks the field.
func (f field) valueIn(body []byte) []byte {
	start, end := f.find(body)
	if end == 0 {
		return nil
	}
	return body[start+len(f.key) : end]
}

// removeFrom leaves body unchanged.
func (f field) removeFrom(body []byte) []byte {
	start, end := f.find(body)
	switch {
	case end == 0:
		return body
	case body[start-1] == ',':
		start--
	case body[end] == ',':
		end++
	}
	return append(append(make([]byte, 0, len(body)-(end-start)), body[:start]...), body[end:]...)
}

// members yields the members of a JSON object or array, each with its offset.
func members(value []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		start, depth, quoted := 1, 0, false
		for i := 0; i < len(value); i++ {
			switch c := value[i]; {
			case quoted && c == '\\':
				i++
			case c == '"':
				quoted = !quoted
			case quoted:
			case c == '{' || c == '[':
				depth++
			case depth == 1 && (c == ',' || c == '}' || c == ']'):
				if i > start && !yield(start, value[start:i]) {
					return
				}
				start = i + 1
			case c == '}' || c == ']':
				depth--
			}
		}
	}
}
