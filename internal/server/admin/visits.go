package admin

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// VisitState says how far a visit has come.
type VisitState string

// The states of a visit. One is ended by hand, and over by itself.
const (
	VisitExpected VisitState = "expected"
	VisitCurrent  VisitState = "current"
	VisitOver     VisitState = "over"
	VisitEnded    VisitState = "ended"
)

// Visit is a visitor and what they were invited to, as far as the principal may see that.
type Visit struct {
	Someone
	Email      string           `json:"email,omitempty"`
	Host       Someone          `json:"host,omitzero" required:"false" doc:"Left out if they are deleted, or in another department."`
	ValidFrom  decision.Bound   `json:"valid_from,omitzero" required:"false"`
	ValidUntil decision.Bound   `json:"valid_until"`
	Doors      []string         `json:"doors,omitempty"`
	Keys       []decision.KeyID `json:"keys,omitempty"`
	State      VisitState       `json:"state" enum:"expected,current,over,ended"`
	Pending    bool             `json:"pending" doc:"Some gateway has yet to confirm the latest change."`
	Pass       decision.CodeID  `json:"code_id,omitempty" doc:"The code on their pass, unless that is revoked."`
	FirstUse   time.Time        `json:"first_use,omitzero" required:"false" doc:"As far as gateways have reported."`
	Holds      []decision.KeyID `json:"holds,omitempty" doc:"The keys that they have yet to return."`
	// KeyLabels has the label of each of Keys.
	KeyLabels []string `json:"-"`
}

// Validity returns the visit's period.
func (v Visit) Validity() decision.Validity {
	return decision.Validity{From: v.ValidFrom, Until: v.ValidUntil}
}

// VisitQuery chooses visits. A Person of zero means anyone.
type VisitQuery struct {
	Window
	Person decision.PersonID
	// Search finds words in the names of the visitor and the host.
	Search string
}

// Visits lists the visits in the principal's scope, newest first.
func (s *Service) Visits(ctx context.Context, who authz.Principal, q VisitQuery) (Page[Visit], error) {
	if err := need(who, authz.People, authz.View); err != nil {
		return Page[Visit]{}, err
	}
	r, err := s.rollout(ctx, who)
	if err != nil {
		return Page[Visit]{}, err
	}
	words := search.NewQuery(q.Search)
	visits := listOf(r.policy.Visits(), func(v decision.Visit) bool {
		return passesFilter(q.Person, v.Person) && r.canView(schema.Visits.Kind, &v) && words.Matches(r.nameOf(v.Person), r.nameOf(v.Host))
	}, itself)
	slices.Reverse(visits)
	page := pageOf(q.Window, slices.Values(visits), all, r.showVisit)
	return page, s.addProgress(ctx, r, page.Items)
}

// Visit finds the visit of one visitor.
func (s *Service) Visit(ctx context.Context, who authz.Principal, id decision.PersonID) (Visit, error) {
	page, err := s.Visits(ctx, who, VisitQuery{Person: id})
	if err != nil {
		return Visit{}, err
	}
	if id == 0 || page.Total == 0 {
		return Visit{}, notFound("there is no %s", visitRef(id))
	}
	return page.Items[0], nil
}

func (v view) showVisit(visit decision.Visit) Visit {
	person, _ := v.policy.Person(visit.Person)
	period := person.Validity()
	shown := Visit{
		Someone: Someone{person.ID, person.Name}, Email: v.showPerson(person).Email,
		ValidFrom: period.From, ValidUntil: period.Until, State: v.visitState(person),
	}
	if v.canViewPersonOrSelf(visit.Host) {
		shown.Host = Someone{visit.Host, v.nameOf(visit.Host)}
	}
	for _, rule := range v.allowsOf(person.ID) {
		if door, ok := v.policy.Door(rule.Door); ok && v.canViewDoor(door) {
			shown.Doors = append(shown.Doors, door.Name)
		}
		if key, ok := v.policy.Key(rule.Key); ok && v.canViewKey(key) {
			shown.Keys, shown.KeyLabels = append(shown.Keys, key.ID), append(shown.KeyLabels, key.Label)
		}
	}
	for _, code := range v.unrevokedCodes(person.ID) {
		shown.Pass = code.ID
	}
	return shown
}

func (v view) visitState(visitor decision.Person) VisitState {
	switch phase := v.policy.PhaseOf(visitor.Validity(), decision.At(v.now)); {
	case visitor.Disabled:
		return VisitEnded
	case phase == decision.Ended:
		return VisitOver
	case phase == decision.NotStarted:
		return VisitExpected
	default:
		return VisitCurrent
	}
}

func (v view) allowsOf(id decision.PersonID) []decision.Rule {
	return listOf(v.policy.Rules(), func(r decision.Rule) bool { return r.Person == id && r.Effect == decision.Allow }, itself)
}

func (v view) unrevokedCodes(id decision.PersonID) []decision.Code {
	return listOf(v.policy.Codes(), func(c decision.Code) bool { return c.Person == id && !c.Revoked }, itself)
}

// addProgress fills in what the gateways have reported of each visit.
func (s *Service) addProgress(ctx context.Context, r *rollout, visits []Visit) error {
	var refs []decision.Ref
	for _, visit := range visits {
		refs = append(refs, decision.NumberRef(decision.KindPerson, visit.ID), codeRef(visit.Pass))
	}
	pending, err := r.pending(ctx, refs)
	if err != nil {
		return err
	}
	holdings, err := s.store.Holdings(ctx)
	if err != nil {
		return err
	}
	for i := range visits {
		visit := &visits[i]
		visit.Pending = pending[refs[2*i]] != 0 || pending[refs[2*i+1]] != 0
		for _, h := range holdings {
			if h.State == decision.Issued && h.Holder == visit.ID && r.keyInScope(authz.Keys, authz.View, h.Key) {
				visit.Holds = append(visit.Holds, h.Key)
			}
		}
		use, _, err := s.store.FirstUse(ctx, visit.ID)
		if err != nil {
			return err
		}
		if r.personInScope(authz.Events, authz.View, visit.ID) {
			visit.FirstUse = use.Time
		}
	}
	return nil
}

func visitRef(id decision.PersonID) decision.Ref { return decision.NumberRef(decision.KindVisit, id) }

// HasVisitors reports whether there is any visit that the principal may see.
func (s *Service) HasVisitors(ctx context.Context, who authz.Principal) (bool, error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return false, err
	}
	for visit := range v.policy.Visits() {
		if v.personInScope(authz.People, authz.View, visit.Person) {
			return true, nil
		}
	}
	return false, nil
}
