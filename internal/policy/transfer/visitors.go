package transfer

import (
	"errors"
	"strconv"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// No file holds a visitor: on another site they would be a person without a code,
// whom nothing erases. So an import neither matches nor prunes them.

// describe returns what an export holds.
func describe(engine *decision.Engine) (*policyfile.Document, error) {
	site, err := schema.WithoutVisitors(engine)
	if err != nil {
		return nil, err
	}
	return policyfile.Describe(site), nil
}

// planBesideVisitors plans for site, which is engine without its visitors.
func (s *Source) planBesideVisitors(engine, site *decision.Engine, next func(decision.Kind) int64) (*Plan, error) {
	plan, err := s.plan(site, func(kind decision.Kind) int64 {
		id := next(kind)
		for isVisitors(engine, site, decision.Ref{Kind: kind, ID: strconv.FormatInt(id, 10)}) {
			id = next(kind)
		}
		return id
	})
	made := plan
	if refusal, ok := errors.AsType[*ForceError](err); ok {
		made = refusal.Plan
	} else if err != nil {
		return nil, err
	}
	for ref := range made.Change.Put.Refs() {
		if isVisitors(engine, site, ref) {
			return nil, locale.Errorf("the id of %s is taken by a visit, which no import changes (give the entry another id, or none)", ref)
		}
	}
	after, errAfter := engine.Apply(schema.WithCascades(engine, made.Change))
	if errAfter != nil {
		return nil, errAfter
	}
	made.After = after
	return plan, err
}

// isVisitors reports whether a record is a visitor, or belongs to one.
func isVisitors(engine, site *decision.Engine, ref decision.Ref) bool {
	kind, err := schema.Of(ref.Kind)
	if err != nil {
		return false
	}
	if _, ordinary := kind.Find(site, ref.ID); ordinary {
		return false
	}
	_, exists := kind.Find(engine, ref.ID)
	return exists
}
