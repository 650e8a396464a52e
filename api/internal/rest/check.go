package rest

import (
	"context"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// When is the time that a question is about.
type When struct {
	At time.Time `query:"at" doc:"Now if left out."`
}

type timing struct {
	Query float64 `json:"query_ms"`
}

func timingOf(took time.Duration) timing { return timing{float64(took) / float64(time.Millisecond)} }

// Verdict is the answer to a check, and why.
type Verdict struct {
	Person     *admin.Person    `json:"user"`
	Granted    bool             `json:"access_granted"`
	Code       string           `json:"code" doc:"The stable name of the reason."`
	Reason     string           `json:"reason"`
	Rule       *decision.RuleID `json:"rule" doc:"The deciding rule, if there is one that the caller may view."`
	PersonPath []string         `json:"user_path,omitempty" doc:"Names, from the person up to the rule's group."`
	TargetPath []string         `json:"target_path,omitempty" doc:"Names, from the door or key up to the rule's group."`
	Timing     timing           `json:"timing"`
}

func verdictOf(c admin.Check) Verdict {
	v := Verdict{c.Person, c.Granted, c.Reason.Code(), c.Explanation, nil, c.PersonPath, c.TargetPath, timingOf(c.Took)}
	if c.Rule != 0 {
		v.Rule = &c.Rule
	}
	return v
}

type doorCheck struct {
	Verdict
	Door *admin.Door `json:"door"`
}

type keyCheck struct {
	Verdict
	Key *KeyRecord `json:"key"`
}

// TransformSchema implements [huma.SchemaTransformer].
func (doorCheck) TransformSchema(_ huma.Registry, s *huma.Schema) *huma.Schema {
	return withNull(s, "user", "door")
}

// TransformSchema implements [huma.SchemaTransformer].
func (keyCheck) TransformSchema(_ huma.Registry, s *huma.Schema) *huma.Schema {
	return withNull(s, "user", "key")
}

// withNull lets some objects be null, which no field tag can say.
func withNull(s *huma.Schema, properties ...string) *huma.Schema {
	for _, name := range properties {
		s.Properties[name] = &huma.Schema{AnyOf: []*huma.Schema{s.Properties[name], {Type: "null"}}}
	}
	return s
}

type personsDoors struct {
	Person admin.Person `json:"user"`
	Doors  []admin.Door `json:"doors"`
	Count  int          `json:"door_count"`
	Timing timing       `json:"timing"`
}

type personsKeys struct {
	Person admin.Person `json:"user"`
	Keys   []KeyRecord  `json:"keys"`
	Count  int          `json:"key_count"`
	Timing timing       `json:"timing"`
}

type question[ID any] struct {
	When
	ID ID `path:"id"`
}

type pagedQuestion[ID any] struct {
	When
	Paging
	ID ID `path:"id"`
}

type doorQuestion struct {
	When
	Person decision.PersonID `path:"user"`
	Door   decision.DoorID   `path:"door"`
}

type keyQuestion struct {
	When
	Person decision.PersonID `path:"user"`
	Key    decision.KeyID    `path:"key"`
}

type endingsQuery struct {
	Paging
	Days int `query:"days" default:"30" minimum:"0" maximum:"3660" doc:"How many days after today to look."`
}

func (r *router) accessRoutes() {
	r.lockRoutes()
	viewPeople := can(authz.View, authz.People)
	serve(r, route{"GET /api/check/{user}/{door}", "Whether a person may open a door, and why", viewPeople},
		func(ctx context.Context, who authz.Principal, in *doorQuestion) (doorCheck, error) {
			c, err := r.Admin.Check(ctx, who, in.Person, analysis.Target{Door: in.Door}, in.At)
			return doorCheck{verdictOf(c), c.Door}, err
		}, lenient)
	serve(r, route{"GET /api/check/{user}/keys/{key}", "Whether the rules give a person a key, and why", viewPeople},
		func(ctx context.Context, who authz.Principal, in *keyQuestion) (keyCheck, error) {
			c, err := r.Admin.Check(ctx, who, in.Person, analysis.Target{Key: in.Key}, in.At)
			if c.Key == nil {
				return keyCheck{Verdict: verdictOf(c)}, err
			}
			return keyCheck{verdictOf(c), new(keyRecordOf(*c.Key))}, err
		})
	serve(r, route{"GET /api/users/{id}/doors", "The doors that a person may open", viewPeople},
		func(ctx context.Context, who authz.Principal, in *question[decision.PersonID]) (personsDoors, error) {
			a, err := r.Admin.Access(ctx, who, in.ID, in.At)
			return personsDoors{a.Person, a.Doors, len(a.Doors), timingOf(a.Took)}, err
		}, lenient)
	serve(r, route{"GET /api/users/{id}/keys", "The keys that the rules give a person", viewPeople},
		func(ctx context.Context, who authz.Principal, in *question[decision.PersonID]) (personsKeys, error) {
			a, err := r.Admin.Access(ctx, who, in.ID, in.At)
			return personsKeys{a.Person, convert(a.Keys, keyRecordOf), len(a.Keys), timingOf(a.Took)}, err
		})
	servePage(r, route{"GET /api/doors/{id}/users", "Who can open a door by badge", viewPeople},
		func(ctx context.Context, who authz.Principal, in *pagedQuestion[decision.DoorID]) (admin.Page[analysis.Grant], error) {
			return r.Admin.WhoCan(ctx, who, analysis.Target{Door: in.ID}, in.At, in.window())
		})
	servePage(r, route{"GET /api/keys/{id}/users", "Who can take a key", viewPeople},
		func(ctx context.Context, who authz.Principal, in *pagedQuestion[decision.KeyID]) (admin.Page[analysis.Grant], error) {
			return r.Admin.WhoCan(ctx, who, analysis.Target{Key: in.ID}, in.At, in.window())
		})
	serve(r, route{"GET /api/lint", "What is probably a slip in the policy, or could be simpler", can(authz.View, authz.Rules)},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]analysis.Finding, error) {
			return r.Admin.Lint(ctx, who)
		})
	servePage(r, route{"GET /api/endings", "The qualifications, memberships, rules and people that end soon", viewPeople.or(can(authz.View, authz.Rules))},
		func(ctx context.Context, who authz.Principal, in *endingsQuery) (admin.Page[analysis.Ending], error) {
			return r.Admin.Endings(ctx, who, in.Days, in.window())
		})
	serve(r, route{"GET /api/stats", "Count the policy's records", viewPeople},
		func(ctx context.Context, who authz.Principal, _ *struct{}) (admin.Stats, error) {
			return r.Admin.Stats(ctx, who)
		}, lenient)
}
