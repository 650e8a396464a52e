package capability

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// Narrowing turns a policy into one that a gateway can honour, and that never
// grants more. The zero value is for a gateway that can honour the whole.
type Narrowing struct {
	// Records replace and delete the policy's, and add to them. They include every
	// record that is too new, except those of a kind that is.
	Records []decision.Record
	// Digest is equal for equal narrowings, and empty for the zero one.
	Digest string

	replaced map[decision.Ref]bool
}

// Replaces reports whether a record of the policy is replaced or left out.
func (n Narrowing) Replaces(ref decision.Ref) bool { return n.replaced[ref] }

// Narrower follows a policy record by record, and narrows it for any gateway. Of
// people and blocks it keeps only those that some gateway is too old for, so it
// stays small. It is not safe for concurrent use.
type Narrower struct {
	table  *Table
	bodies map[decision.Ref][]byte
	// newer holds the records that need more than [First].
	newer map[decision.Ref]bool

	// These are worked out on demand, and dropped at each change.
	recipients map[string]bool
	narrowings map[Gateway]Narrowing
}

// NewNarrower returns a narrower with an empty policy.
func NewNarrower(table *Table) *Narrower {
	return &Narrower{table: table, bodies: map[decision.Ref][]byte{}, newer: map[decision.Ref]bool{}}
}

// Add puts or deletes a record, and reports whether that could change a narrowing.
func (n *Narrower) Add(r decision.Record) (matters bool) {
	isNewer := len(r.Body) > 0 && n.table.Needs(r) > First
	keep := isNewer || len(r.Body) > 0 && r.Kind != decision.KindPerson && r.Kind != decision.KindBlock
	if _, kept := n.bodies[r.Ref]; !kept && !keep {
		return false
	}
	delete(n.bodies, r.Ref)
	delete(n.newer, r.Ref)
	if keep {
		n.bodies[r.Ref] = bytes.Clone(r.Body)
	}
	if isNewer {
		n.newer[r.Ref] = true
	}
	n.recipients, n.narrowings = nil, nil
	return true
}

// For returns the narrowing that a gateway needs. Gateways with one number share
// it, unless a record is addressed to them alone.
func (n *Narrower) For(g Gateway) (Narrowing, error) {
	if n.narrowings == nil {
		n.recipients, n.narrowings = n.findRecipients(), map[Gateway]Narrowing{}
	}
	if !n.recipients[g.Name] {
		g.Name = ""
	}
	narrowing, known := n.narrowings[g]
	if !known {
		var err error
		if narrowing, err = n.narrow(g); err != nil {
			return Narrowing{}, fmt.Errorf("narrow the policy to capability %d: %w", g.Capability, err)
		}
		n.narrowings[g] = narrowing
	}
	return narrowing, nil
}

// findRecipients returns the gateways that have a record or a field of their own.
func (n *Narrower) findRecipients() map[string]bool {
	recipients := map[string]bool{}
	for ref := range n.newer {
		if common, ok := n.addressed(ref, ""); !ok || len(common.Body) < len(n.public(ref).Body) {
			recipients[ref.ID] = true
		}
	}
	return recipients
}

func (n *Narrower) addressed(ref decision.Ref, gateway string) (decision.Record, bool) {
	return n.table.Addressed(decision.Record{Ref: ref, Body: n.bodies[ref]}, gateway)
}

func (n *Narrower) public(ref decision.Ref) decision.Record {
	r, _ := n.table.Public(decision.Record{Ref: ref, Body: n.bodies[ref]})
	return r
}

func (n *Narrower) tooNewFor(g Gateway) bool {
	for ref := range n.newer {
		if r, ok := n.addressed(ref, g.Name); ok && n.table.Needs(r) > g.Capability {
			return true
		}
	}
	return false
}

func (n *Narrower) narrow(g Gateway) (Narrowing, error) {
	if !n.tooNewFor(g) {
		return Narrowing{}, nil
	}
	whole, d := map[decision.Ref][]byte{}, newDraft()
	// The order decides the ids of added records, which all servers must agree on.
	for _, ref := range slices.SortedFunc(maps.Keys(n.bodies), compareRefs) {
		if r, ok := n.addressed(ref, g.Name); ok {
			whole[ref] = r.Body
			if err := d.add(n.table, r, g.Capability); err != nil {
				return Narrowing{}, err
			}
		}
	}
	records, err := d.finish().Records()
	if err != nil {
		return Narrowing{}, err
	}
	var changed []decision.Record
	for _, r := range records {
		if !bytes.Equal(whole[r.Ref], r.Body) {
			changed = append(changed, r)
		}
		delete(whole, r.Ref)
	}
	for _, ref := range slices.SortedFunc(maps.Keys(whole), compareRefs) {
		changed = append(changed, decision.Record{Ref: ref})
	}
	return n.newNarrowing(changed, g.Capability), nil
}

func (n *Narrower) newNarrowing(changed []decision.Record, gateway Number) Narrowing {
	narrowing, digest := Narrowing{replaced: map[decision.Ref]bool{}}, sha256.New()
	for _, r := range changed {
		fmt.Fprintf(digest, "%q %q %s\n", r.Kind, r.ID, r.Body)
		narrowing.replaced[r.Ref] = true
		// A gateway refuses even the deletion of a kind that it does not know.
		if n.table.kinds[r.Kind].needs <= gateway {
			narrowing.Records = append(narrowing.Records, r)
		}
	}
	narrowing.Digest = hex.EncodeToString(digest.Sum(nil)[:16])
	return narrowing
}

func compareRefs(a, b decision.Ref) int {
	return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.ID, b.ID))
}
