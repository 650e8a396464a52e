package analysis

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// EmptyPool is a pool without a key in service, of which nothing can be reserved.
const EmptyPool FindingKind = "empty_pool"

func (m *model) emptyPools(context.Context) (findings []Finding, _ error) {
	inService := func(id decision.KeyID) bool {
		key, _ := m.original.Key(id)
		return key.OutOfService == ""
	}
	for group := range m.original.Groups(decision.KindKeyGroup) {
		if group.Pool && !slices.ContainsFunc(m.original.PoolKeys(group.ID), inService) {
			findings = append(findings, Finding{Kind: EmptyPool, Pool: group.ID, Message: m.locale.T("pool %q has no key in service", group.Name)})
		}
	}
	return findings, nil
}
