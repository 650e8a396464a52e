package authz_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
)

type ids = []decision.GroupID

// campus has the faculties 2 and 3 under group 1, and group 4 under faculty 2.
// Its door groups have the same shape.
func campus(t *testing.T, site decision.Site, rules ...decision.Rule) *decision.Engine {
	t.Helper()
	tree := []decision.Group{{ID: 1, Name: "All"}, {ID: 2, Name: "Science", Parent: 1}, {ID: 3, Name: "Arts", Parent: 1}, {ID: 4, Name: "Physics", Parent: 2}}
	e, err := decision.New(decision.Policy{Site: &site, Groups: tree, DoorGroups: tree, People: []decision.Person{{ID: 1, Name: "Ann"}}, Rules: rules})
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func viewing(name string, scope authz.Scope) authz.Role {
	return authz.Role{Name: name, Permissions: []authz.Permission{{Function: authz.People, Operation: authz.View, Scope: scope}}}
}

func catalogue(t *testing.T) *authz.Catalogue {
	t.Helper()
	c, err := authz.NewCatalogue([]authz.Role{
		viewing("science", authz.Scope{Groups: ids{2}}), viewing("arts", authz.Scope{Groups: ids{3}}),
		viewing("physics", authz.Scope{Groups: ids{4}}), viewing("top", authz.Scope{Groups: ids{1}}),
		viewing("everyone", authz.Scope{Everything: true}), viewing("gone", authz.Scope{Groups: ids{99}}),
		{Name: "discreet", Denied: []authz.Field{authz.Email}},
		{Name: "secretary", Inherits: []string{"science", "discreet"}},
		{Name: "auditor", Excludes: []string{"science"}},
	})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestRolesThatAreRefused(t *testing.T) {
	everything := authz.Scope{Everything: true}
	with := func(f authz.Function, op authz.Operation, scope authz.Scope) []authz.Role {
		return []authz.Role{{Name: "a", Permissions: []authz.Permission{{Function: f, Operation: op, Scope: scope}}}}
	}
	for _, tt := range []struct {
		says  string
		roles []authz.Role
	}{
		{"already a role", []authz.Role{{Name: "Admin"}}},
		{"cannot be empty", []authz.Role{{Name: ""}}},
		{"comma", []authz.Role{{Name: "a,b"}}},
		{"longer than 64", []authz.Role{{Name: strings.Repeat("ā", 65)}}},
		{"inherit from root", []authz.Role{{Name: "a", Inherits: []string{"root"}}}},
		{`no role "b"`, []authz.Role{{Name: "a", Inherits: []string{"b"}}}},
		{"inherit from itself", []authz.Role{{Name: "a", Inherits: []string{"b"}}, {Name: "b", Inherits: []string{"c"}}, {Name: "c", Inherits: []string{"a"}}}},
		{"exclude each other", []authz.Role{{Name: "a", Inherits: []string{"b", "admin"}}, {Name: "b", Excludes: []string{"user"}}}},
		{"unknown field", []authz.Role{{Name: "a", Denied: []authz.Field{"name"}}}},
		{"unknown function", with("cars", authz.View, everything)},
		{"unknown operation", with(authz.Keys, "copy", everything)},
		{"only root", with(authz.Roles, authz.Change, everything)},
		{"only root", with(authz.Gateways, authz.Create, everything)},
		{"no scope", with(authz.Keys, authz.View, authz.Scope{})},
		{"scope own", with(authz.Keys, authz.Delete, authz.Scope{Own: true})},
		{"no department", with(authz.Gateways, authz.View, authz.Scope{Groups: ids{2}})},
	} {
		if _, err := authz.NewCatalogue(tt.roles); err == nil || !strings.Contains(err.Error(), tt.says) {
			t.Errorf("%+v: %v, want an error with %q", tt.roles, err, tt.says)
		}
	}
	if _, err := authz.NewCatalogue([]authz.Role{{Name: strings.Repeat("ā", 64)}}); err != nil {
		t.Errorf("a name of 64 characters: %v", err)
	}
	if viewing("gone", authz.Scope{Groups: ids{99}}).CheckScopes(campus(t, decision.Site{})) == nil {
		t.Error("a scope may name a group that does not exist")
	}
}

func TestExclusionHoldsThroughInheritance(t *testing.T) {
	c := catalogue(t)
	if c.CheckHeld([]string{"secretary", "auditor"}) == nil {
		t.Error("an auditor may be a secretary, who inherits the role that auditors exclude")
	}
	if err := c.CheckHeld([]string{"arts", "auditor"}); err != nil {
		t.Error(err)
	}
}

func TestASignInActivatesAllRoles(t *testing.T) {
	e := campus(t, decision.Site{})
	p := catalogue(t).Activate(authz.Identity{Person: 1}, []string{"secretary", "arts", "deleted"})
	if want := []string{"arts", "discreet", "science", "secretary"}; !slices.Equal(p.Roles(), want) {
		t.Errorf("roles = %v, want %v", p.Roles(), want)
	}
	scope := p.Scope(authz.People, authz.View)
	for group, want := range map[decision.GroupID]bool{0: false, 1: false, 2: true, 3: true, 4: true, 99: false} {
		if got := scope.Holds(e, decision.KindGroup, group); got != want {
			t.Errorf("holds group %d = %v", group, got)
		}
	}
	for claim, holds := range map[string]bool{
		"a scope keeps to its tree":         !scope.Holds(e, decision.KindDoorGroup, 2),
		"no groups is no department":        !scope.HoldsAny(e, decision.KindGroup, nil) && !scope.HoldsAll(e, decision.KindGroup, nil),
		"a shared record is held in part":   scope.HoldsAny(e, decision.KindGroup, ids{1, 2}) && !scope.HoldsAll(e, decision.KindGroup, ids{1, 2}),
		"no operation implies another":      p.Can(authz.People, authz.View) && !p.Can(authz.People, authz.Change),
		"departments are not everything":    !p.CanEverywhere(authz.People, authz.View),
		"one role's denial holds for all":   !p.Sees(authz.Email) && p.Sees(authz.Badges),
		"the actor is named without a name": p.By() == "person:1",
		"the zero principal may do nothing": !authz.Principal{}.Can(authz.Keys, authz.View) && !authz.Principal{}.CanOwn(authz.View),
		"a token has no keys of its own":    !catalogue(t).Activate(authz.Identity{Token: "t"}, []string{authz.User}).CanOwn(authz.View),
		"root is never denied a field":      catalogue(t).Activate(authz.Identity{}, []string{authz.Root, "discreet"}).Sees(authz.Email),
		"the role user administers no keys": !catalogue(t).Activate(authz.Identity{Person: 1}, []string{authz.User}).Can(authz.Keys, authz.View),
	} {
		if !holds {
			t.Errorf("untrue: %s", claim)
		}
	}
}

func TestWhoCoversWhom(t *testing.T) {
	c, e := catalogue(t), campus(t, decision.Site{})
	for _, tt := range []struct {
		holder, other string
		covers        bool
	}{
		{"root", "admin", true},
		{"admin", "root", false},
		{"admin", "secretary", true},
		{"science", "physics", true},
		{"physics", "science", false},
		{"science", "arts", false},
		{"science arts", "top", false},
		{"top", "everyone", false},
		{"physics", "gone", true},
		{"physics", "user", true},
		{"secretary", "user", true},
		{"secretary", "physics", false},
		{"secretary", "physics discreet", true},
	} {
		holder, other := c.Activate(authz.Identity{}, strings.Fields(tt.holder)), c.Activate(authz.Identity{}, strings.Fields(tt.other))
		if err := holder.Covers(e, other); (err == nil) != tt.covers {
			t.Errorf("%s covers %s: %v, want %v", tt.holder, tt.other, err, tt.covers)
		}
	}
}

func TestAccessFromOutsideADepartment(t *testing.T) {
	science := authz.Scope{Groups: ids{2}, DoorGroups: ids{2}}
	for name, tt := range map[string]struct {
		groups  ids
		rule    decision.Rule
		exempt  ids
		outside bool
	}{
		"through another faculty":             {ids{2, 3}, decision.Rule{Effect: decision.Allow, Group: 3, DoorGroup: 3}, nil, true},
		"by a rule of their own":              {ids{2}, decision.Rule{Effect: decision.Allow, Person: 1, DoorGroup: 3}, nil, true},
		"as exempt from lockdowns":            {ids{2, 3}, decision.Rule{Effect: decision.Deny, Group: 3, DoorGroup: 3}, ids{3}, true},
		"as anyone in the faculty has":        {ids{4, 3}, decision.Rule{Effect: decision.Allow, Group: 1, DoorGroup: 3}, nil, false},
		"only to the faculty's own doors":     {ids{2, 3}, decision.Rule{Effect: decision.Allow, Group: 3, DoorGroup: 4}, nil, false},
		"not by a deny":                       {ids{2, 3}, decision.Rule{Effect: decision.Deny, Group: 3, DoorGroup: 3}, nil, false},
		"not by a group that they are not in": {ids{2}, decision.Rule{Effect: decision.Allow, Group: 3, DoorGroup: 3}, nil, false},
	} {
		tt.rule.ID = 1
		e := campus(t, decision.Site{LockdownExempt: tt.exempt}, tt.rule)
		if got := science.GivenFromOutside(e, decision.Person{ID: 1, Groups: tt.groups}); got != tt.outside {
			t.Errorf("%s: %v, want %v", name, got, tt.outside)
		}
	}
}
