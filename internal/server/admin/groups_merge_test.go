package admin_test

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

type groupIDs = []decision.GroupID

// schoolOffice may do everything with the people and rules of group 1, and the school's doors.
func schoolOffice() authz.Principal {
	role := authz.Role{Name: "office"}
	for _, f := range []authz.Function{authz.People, authz.Rules} {
		for _, op := range authz.Operations() {
			role.Permissions = append(role.Permissions, authz.Permission{Function: f, Operation: op, Scope: authz.Scope{Groups: groupIDs{1}, DoorGroups: groupIDs{1}}})
		}
	}
	return must.Get(authz.NewCatalogue([]authz.Role{role})).Activate(authz.Identity{Person: bob}, []string{role.Name})
}

func TestMergingGroupsMovesAllThatRefersToThem(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		const staff, teachers, trainees, visitor = 1, 2, 3, 5
		term := decision.Membership{Group: teachers, ValidUntil: must.Get(decision.ParseBound("2090-01-01"))}
		s.put(decision.Policy{
			Site:      &decision.Site{LockdownExempt: groupIDs{teachers}},
			Groups:    []decision.Group{{ID: teachers, Name: "Teachers"}, {ID: trainees, Name: "Trainees", Parent: teachers}},
			KeyGroups: []decision.Group{{ID: 1, Name: "All", LookedAfterBy: teachers}},
			People: []decision.Person{
				{ID: cat, Name: "Cat", Groups: groupIDs{teachers, staff}}, {ID: eve, Name: "Eve", Memberships: []decision.Membership{term}},
				{ID: visitor, Name: "Vic", ValidUntil: term.ValidUntil.Date()},
			},
			Visits:    []decision.Visit{{Person: visitor, Host: cat, Groups: groupIDs{teachers}}},
			Lockdowns: []decision.Lockdown{{DoorGroup: 1, Active: true, Exempt: groupIDs{teachers}}},
			Rules: []decision.Rule{
				{ID: 3, Effect: decision.Allow, Group: teachers, DoorGroup: 1}, {ID: 4, Effect: decision.Deny, Group: teachers, Key: "safe"},
			},
		})
		merge := admin.MergeGroups(staff, teachers)
		preview := must.Get(s.Preview(ctx, s.who, merge, admin.Everything()))
		if preview.Gaining != 3 || preview.Losing != 2 || len(preview.Warnings) != 1 || !strings.Contains(preview.Warnings[0], "lockdowns") {
			t.Errorf("want Eve to gain keys, Ann and Bob to gain the locked-down gym and lose the safe, and a warning: %+v", preview)
		}
		before := must.Get(s.Store.LastEventID(ctx))
		s.want(done, errorOf(s.Apply(ctx, s.who, merge)))

		policy := must.Get(s.Store.Policy(ctx))
		child, _ := policy.Group(decision.KindGroup, trainees)
		keys, _ := policy.Group(decision.KindKeyGroup, 1)
		member, _ := policy.Person(cat)
		timed, _ := policy.Person(eve)
		visit, _ := policy.Visit(visitor)
		lockdown, _ := policy.Lockdown(1)
		deny, _ := policy.Rule(4)
		for what, got := range map[string]groupIDs{
			"the subgroup": {child.Parent}, "the key group": {keys.LookedAfterBy}, "the member": member.Groups, "the membership": timed.AllGroups(),
			"the visit": visit.Groups, "the lockdown": lockdown.Exempt, "the site": policy.Site().LockdownExempt, "the deny": {deny.Group},
		} {
			if !slices.Equal(got, groupIDs{staff}) {
				t.Errorf("%s names %v", what, got)
			}
		}
		_, groupStays := policy.Group(decision.KindGroup, teachers)
		_, repeatStays := policy.Rule(3)
		if term.Group = staff; groupStays || repeatStays || !slices.Equal(timed.Memberships, []decision.Membership{term}) {
			t.Errorf("the group stays: %t, the repeated rule stays: %t, the membership is %v", groupStays, repeatStays, timed.Memberships)
		}
		var audited []string
		for e, err := range s.Store.Events(ctx, store.Filter{Types: []event.Type{event.PolicyChanged}, After: before}) {
			must.Do(t, err)
			audited = append(audited, e.Subject)
		}
		for _, subject := range []string{"group:2", "group:3", "rule:3", "rule:4", "person:3", "person:4"} {
			if !slices.Contains(audited, subject) {
				t.Errorf("the audit log has %v, and lacks %s", audited, subject)
			}
		}
		s.want(notFound, errorOf(s.Apply(ctx, s.who, merge)))
	})
}

func TestWhatStopsAMerge(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.put(decision.Policy{
			Groups: []decision.Group{{ID: 2, Name: "Art", Parent: 1}, {ID: 3, Name: "Arts", Parent: 1}, {ID: 4, Name: "Drama", Parent: 1}, {ID: 5, Name: "Guests"}},
			Rules:  []decision.Rule{{ID: 3, Effect: decision.Deny, Group: 4, KeyGroup: 1}},
		})
		merge := func(who authz.Principal, into decision.GroupID, others ...decision.GroupID) error {
			return errorOf(s.Apply(ctx, who, admin.MergeGroups(into, others...)))
		}
		s.want(invalid, merge(s.who, 2, 2))
		s.want(invalid, merge(s.who, 2, 1))
		s.want(notFound, merge(schoolOffice(), 2, 5))
		s.want(notFound, merge(schoolOffice(), 5, 2))
		s.want(forbidden, merge(schoolOffice(), 2, 4)) // Its deny is about another department's keys.
		s.want(done, merge(schoolOffice(), 2, 3))

		accounts := must.Get(account.Open(ctx, s.Store, account.Options{}))
		must.Do(t, accounts.CreateRole(ctx, accounts.Console(), authz.Role{Name: "porter", Permissions: []authz.Permission{
			{Function: authz.People, Operation: authz.View, Scope: authz.Scope{Groups: groupIDs{2}}},
		}}))
		s.want(`the scope of the role "porter" names "Art" (change the role first, or keep this group)`, merge(s.who, 4, 2))
		s.want(`the scope of a role names "Art" (ask root to change the role, or keep this group)`, merge(schoolOffice(), 4, 2))

		sources := source.New(s.Store, s.Service, accounts)
		must.Get(sources.Run(ctx, s.who, source.List{Source: "staff", Kind: source.LDAP, Groups: []source.Group{{ExternalID: "g", Name: "Choir"}}}, source.Options{}))
		choir, _ := must.Get(s.Store.Policy(ctx)).GroupNamed(decision.KindGroup, "Choir")
		s.want(`"Choir" comes from a source, which would bring it back (remove it there first, or keep this group)`, merge(s.who, 5, choir.ID))
		s.want(done, merge(s.who, choir.ID, 5))
	})
}

func TestNamesThatDifferOnlyInCase(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.put(decision.Policy{Groups: []decision.Group{{ID: 2, Name: "Gäste"}}})
		group := func(name string) func(*decision.Group) {
			return func(g *decision.Group) { g.Name, g.Parent = name, 1 }
		}
		for name, c := range map[string]struct {
			who      authz.Principal
			edit     admin.Edit
			warnings int
		}{
			"a new group":               {s.who, admin.Add(schema.Groups, group("GÄSTE")), 1},
			"a group's own old name":    {s.who, admin.Change(schema.Groups, 2, group("GÄSTE")), 0},
			"another department's name": {schoolOffice(), admin.Add(schema.Groups, group("GÄSTE")), 0},
			"a door":                    {s.who, admin.Add(schema.Doors, func(d *decision.Door) { d.Name = "gym" }), 1},
			"a key's id":                {s.who, admin.Add(schema.Keys, func(k *decision.Key) { k.ID = "Van" }), 1},
		} {
			if got := must.Get(s.Preview(ctx, c.who, c.edit, admin.Everything())).Warnings; len(got) != c.warnings {
				t.Errorf("%s: the warnings are %q", name, got)
			}
		}
	})
}
