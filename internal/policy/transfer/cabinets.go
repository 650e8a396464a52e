package transfer

import (
	"cmp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// mergeCabinets finds each cabinet by any name that it has had, given as the id or else as the name.
func (m *merger) mergeCabinets(l *ledger, entries []policyfile.Entry) error {
	for i := range entries {
		e := &entries[i]
		name := clean(policyfile.Value[string](e, schema.Cabinets.Field("name")))
		stored := m.before.Cabinet(cmp.Or(clean(policyfile.Value[string](e, schema.Cabinets.Field("id"))), name))
		record, err := l.list(stored.ID, &e.At)
		if err != nil {
			return err
		}
		if name != "" && name != clean(stored.Name) {
			stored = stored.Renamed(name)
		}
		*record.(*decision.Cabinet) = stored
	}
	m.prune(l, entries)
	return nil
}

// resolveCabinets gives the listed keys their cabinets' ids in place of the names.
func (m *merger) resolveCabinets() {
	ids := map[string]string{}
	for id, record := range m.ledgers[decision.KindCabinet].remaining() {
		for _, name := range record.(*decision.Cabinet).Names() {
			ids[name] = id
		}
	}
	for _, d := range m.ledgers[decision.KindKey].order {
		key := d.record.(*decision.Key)
		key.Cabinet = cmp.Or(ids[key.Cabinet], m.before.Cabinet(key.Cabinet).ID)
	}
}
