package decision

import (
	"encoding/json"
	"iter"
)

// RecordVersion is the version of the JSON in a [Record]. Whatever stores or
// sends records states it once, and refuses a higher one.
const RecordVersion = 1

// Record is one record in the form in which it is stored and sent.
type Record struct {
	Ref
	// Body is the record as JSON, or empty when the record is deleted.
	Body []byte `json:"body,omitempty"`
}

// Records encodes the change: first its deletions, then what it puts.
func (c Change) Records() ([]Record, error) {
	records := make([]Record, 0, c.Len())
	for _, ref := range c.Delete {
		records = append(records, Record{Ref: ref})
	}
	for ref, value := range c.Put.all() {
		body, err := json.Marshal(value)
		if err != nil {
			return nil, &RecordError{Ref: ref, Err: err}
		}
		records = append(records, Record{ref, body})
	}
	return records, nil
}

// Records encodes every record of the policy.
func (p Policy) Records() ([]Record, error) { return Change{Put: p}.Records() }

// Refs names every record of the policy.
func (p Policy) Refs() iter.Seq[Ref] {
	return func(yield func(Ref) bool) {
		for ref := range p.all() {
			if !yield(ref) {
				return
			}
		}
	}
}

// Len returns the number of records.
func (p Policy) Len() int {
	n := 0
	for _, k := range kinds {
		n += k.len(&p)
	}
	return n
}

// Len returns the number of records that the change puts or deletes.
func (c Change) Len() int { return c.Put.Len() + len(c.Delete) }

// all yields each record with its name, as a value for [json.Marshal].
func (p Policy) all() iter.Seq2[Ref, any] {
	return func(yield func(Ref, any) bool) {
		for _, k := range kinds {
			if !k.each(&p, yield) {
				return
			}
		}
	}
}

// Add decodes one record into the change, and does not keep its Body. An
// unknown kind is an error: a record that is not understood might be a refusal.
func (c *Change) Add(r Record) error {
	if len(r.Body) == 0 {
		c.Delete = append(c.Delete, r.Ref)
		return nil
	}
	k := rowOf(r.Kind)
	if k == nil {
		return &RecordError{Ref: r.Ref, Err: errUnknownKind}
	}
	if err := k.decode(&c.Put, r); err != nil {
		return &RecordError{Ref: r.Ref, Err: err}
	}
	return nil
}

// Record encodes one record of the policy. Its body is empty if there is none.
func (e *Engine) Record(ref Ref) Record {
	r := Record{Ref: ref}
	if k := rowOf(ref.Kind); k != nil {
		r.Body = k.encode(e, ref.ID)
	}
	return r
}
