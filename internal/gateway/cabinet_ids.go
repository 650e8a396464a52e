package gateway

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// withCabinetIDs returns the wiring with each cabinet under its id in the policy, which
// may be nil. Stored state, events and reports go by that id, so a rename disturbs none
// of them. It returns w itself if nothing differs.
func (w *wiring) withCabinetIDs(policy *decision.Engine) *wiring {
	if policy == nil {
		return w
	}
	resolved, changed := *w.Gateway, false
	resolved.Cabinets = slices.Clone(w.Cabinets)
	taken := map[string]bool{}
	for i, c := range resolved.Cabinets {
		// Of two entries that mean one cabinet, the second gets none of its keys.
		if id := policy.Cabinet(c.Name).ID; w.cabinets[id] == nil && !taken[id] {
			resolved.Cabinets[i].Name, taken[id], changed = id, true, true
		}
	}
	if !changed {
		return w
	}
	return newWiring(&resolved)
}

// bindCabinets takes up a policy that has come to know a name in the configuration.
func (t *turn) bindCabinets() {
	before := t.wiring
	if t.wiring = before.withCabinetIDs(t.policy); t.wiring != before {
		t.bindNames(nil)
		t.rewireCabinets(before)
	}
}

// withCabinetNames returns a copy of m that has each cabinet's name in place of its id.
func withCabinetNames(policy *decision.Engine, m *reason.Message) *reason.Message {
	named := &reason.Message{ID: m.ID, Args: slices.Clone(m.Args)}
	for i, a := range named.Args {
		if a.Kind == reason.KindCabinet {
			named.Args[i].Value = policy.Cabinet(a.Value).Name
		}
	}
	return named
}
