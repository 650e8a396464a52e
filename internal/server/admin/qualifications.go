package admin

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Qualifications lists every qualification by id. They belong to no department,
// and whoever may view what holds or requires them may know their names.
func (s *Service) Qualifications(ctx context.Context, who authz.Principal) ([]decision.Qualification, error) {
	function := authz.Rules
	for _, f := range []authz.Function{authz.People, authz.Doors, authz.Keys} {
		if who.Can(f, authz.View) {
			function = f
		}
	}
	v, err := s.authorize(ctx, who, function, authz.View)
	if err != nil {
		return nil, err
	}
	return slices.Collect(v.policy.Qualifications()), nil
}

// Holder is someone who has a qualification, and for what time.
type Holder struct {
	Someone
	decision.Validity
}

// Holders lists the people in the principal's scope who have, had or will have a
// qualification, each with the term that ends last. Those that end first come first.
func (s *Service) Holders(ctx context.Context, who authz.Principal, id decision.QualificationID, w Window) (Page[Holder], error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return Page[Holder]{}, err
	}
	if _, ok := v.policy.Qualification(id); !ok {
		return Page[Holder]{}, notFound("there is no %s", schema.Qualifications.Records.Ref(id))
	}
	var holders []Holder
	for p := range v.policy.People() {
		var terms []Holder
		for _, held := range p.Qualifications {
			if held.Qualification == id {
				terms = append(terms, Holder{Someone{p.ID, p.Name}, held.Validity()})
			}
		}
		if terms != nil && v.canViewPerson(p) {
			holders = append(holders, slices.MaxFunc(terms, byEnd))
		}
	}
	slices.SortStableFunc(holders, byEnd)
	return pageOf(w, slices.Values(holders), all, itself), nil
}

// byEnd puts those without an end last.
func byEnd(a, b Holder) int {
	if a.Until.IsZero() != b.Until.IsZero() {
		return b.Until.Date().Compare(a.Until.Date())
	}
	return a.Until.Date().Compare(b.Until.Date())
}
