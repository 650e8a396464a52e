package replicate

import (
	"iter"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/capability"
)

// cut returns the first record of a page, whose body is a part of the page, and
// the rest. It reuses the kind of the record before, if that is the same.
func (p page) cut(before decision.Kind) (r decision.Record, rest page, err error) {
	var kind, id []byte
	rest, err = cutFrames(p, &kind, &id, &r.Body)
	if r.Kind, r.ID = before, string(id); string(before) != string(kind) {
		r.Kind = decision.Kind(kind)
	}
	return r, rest, err
}

// records yields a page's records, up to the first that is malformed.
func (p page) records() iter.Seq[decision.Record] {
	return func(yield func(decision.Record) bool) {
		r, rest, err := p.cut("")
		for err == nil && yield(r) {
			r, rest, err = rest.cut(r.Kind)
		}
	}
}

// filter returns a page of what keep leaves of each record, and whether that is
// less than p. A malformed page stays as it is, for decode to refuse.
func (p page) filter(keep func(decision.Record) (decision.Record, bool)) (kept page, less bool) {
	var r decision.Record
	var err error
	kept = make(page, 0, len(p))
	for rest := p; len(rest) > 0; {
		if r, rest, err = rest.cut(r.Kind); err != nil {
			return p, false
		}
		if r, ok := keep(r); ok {
			kept = kept.add(r)
		}
	}
	return kept, len(kept) < len(p)
}

// needs returns the number that a gateway needs to honour all of a page.
func (p page) needs(table *capability.Table) capability.Number {
	needs := capability.First
	if table.Outgrows(needs) {
		for r := range p.records() {
			needs = max(needs, table.Needs(r))
		}
	}
	return needs
}

// public removes what no gateway should have, but a server of the first release sends.
func (source pages) public(table *capability.Table) pages {
	return func(each func(page) error) error {
		return source(func(p page) error {
			p, _ = p.filter(table.Public)
			return each(p)
		})
	}
}
