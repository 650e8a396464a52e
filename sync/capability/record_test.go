package capability_test

import (
	"fmt"
	"reflect"
	"testing"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
)

func TestOnlyTheAddressIsTakenFromAPerson(t *testing.T) {
	table := capability.Declared()
	for _, text := range []string{"Ada", `"email":"x",`, `\`, `\"},[`, "Ädá"} {
		for _, want := range []d.Person{{ID: 1, Name: text}, {ID: 1, Name: text, Groups: []d.GroupID{1, 2}, Disabled: true}} {
			person := want
			person.Email = text + "@example.org"
			got, sent := table.Addressed(must.Get(d.Policy{People: []d.Person{person}}.Records())[0], "north")
			if wanted := must.Get(d.Policy{People: []d.Person{want}}.Records())[0]; !sent || !reflect.DeepEqual(got, wanted) {
				t.Errorf("a gateway gets %s, want %s", got.Body, wanted.Body)
			}
		}
	}
}

func TestAudiences(t *testing.T) {
	const body = `{"id":"north","label":"Van","groups":[1],"tag":"AB"}`
	for _, c := range []struct{ field, tag, gateway, want string }{
		{"", "none", "north", ""},
		{"", "2,one", "north", body},
		{"", "2,one", "south", ""},
		{"groups", "none", "north", `{"id":"north","label":"Van","tag":"AB"}`},
		{"id", "none", "north", `{"label":"Van","groups":[1],"tag":"AB"}`},
		{"tag", "2,one", "north", body},
		{"tag", "2,one", "south", `{"id":"north","label":"Van","groups":[1]}`},
		{"tag", "optional", "south", body},
	} {
		table := capability.Declared().With(d.KindKey, c.field, c.tag)
		got, sent := table.Addressed(d.Record{Ref: d.Ref{Kind: d.KindKey, ID: "north"}, Body: []byte(body)}, c.gateway)
		if sent != (c.want != "") || sent && string(got.Body) != c.want {
			t.Errorf("%+v: got %s, %t", c, got.Body, sent)
		}
	}
}

func TestWhatAnEditDemands(t *testing.T) {
	table := capability.Declared().
		With(d.KindPerson, "valid_until", "3,limits").With(d.KindPerson, "groups", "4,groups").With(d.KindRule, "person", "3,limits").
		With(d.KindSchedule, "except", "5,limits").With(d.KindKeyConflict, "", "3,limits").With(d.KindKey, "tag", "3,one")
	ada := d.Person{ID: 1, ValidUntil: day(5), Groups: []d.GroupID{1, 2}}
	before := must.Get(d.New(d.Policy{
		Groups: groups(0, 0, 0), DoorGroups: groups(0), People: []d.Person{ada}, Keys: []d.Key{{ID: "A"}, {ID: "B"}},
		Schedules: []d.Schedule{{ID: 1, Name: "Term", Except: []d.Date{day(1)}}},
		Rules:     []d.Rule{{ID: 1, Effect: d.Deny, Person: 1, DoorGroup: 1}},
	}))
	person := func(change func(*d.Person)) d.Policy {
		p := ada
		change(&p)
		return d.Policy{People: []d.Person{p}}
	}
	rule := func(r d.Rule) d.Policy { return d.Policy{Rules: []d.Rule{r}} }
	for name, c := range map[string]struct {
		put  d.Policy
		want string
	}{
		"a disable":           {person(func(p *d.Person) { p.Disabled = true }), ""},
		"an end is removed":   {person(func(p *d.Person) { p.ValidUntil = d.Date{} }), ""},
		"an end is moved":     {person(func(p *d.Person) { p.ValidUntil = day(6) }), "3 person.valid_until"},
		"a list shrinks":      {person(func(p *d.Person) { p.Groups = []d.GroupID{2} }), ""},
		"a list grows":        {person(func(p *d.Person) { p.Groups = []d.GroupID{2, 3} }), "4 person.groups"},
		"a block":             {d.Policy{Blocks: []d.Block{{Badge: badge(1)}}}, ""},
		"a lockdown":          {d.Policy{Lockdowns: []d.Lockdown{{Active: true}}}, ""},
		"a plain deny":        {rule(d.Rule{ID: 2, Effect: d.Deny, Group: 1, DoorGroup: 1, Schedule: 1}), ""},
		"a newer schedule":    {rule(d.Rule{ID: 2, Effect: d.Allow, Group: 1, DoorGroup: 1, Schedule: 1}), "5 rule.schedule"},
		"a newer rule, again": {rule(d.Rule{ID: 1, Effect: d.Deny, Person: 1, DoorGroup: 1}), ""},
		"a newer rule turned": {rule(d.Rule{ID: 1, Effect: d.Allow, Person: 1, DoorGroup: 1}), "3 rule.person"},
		"a newer kind":        {d.Policy{KeyConflicts: []d.KeyConflict{{ID: 1, Keys: []d.KeyID{"A", "B"}}}}, "3 key_conflict."},
		"for one gateway":     {d.Policy{Keys: []d.Key{{ID: "A", Tag: "AB"}}}, "3 key.tagA"},
	} {
		var got string
		for _, demand := range table.Demands(must.Get(c.put.Records()), before, must.Get(before.Apply(d.Change{Put: c.put}))) {
			got += fmt.Sprintf("%d %s.%s%s", demand.Needs, demand.Ref.Kind, demand.Field, demand.Gateway)
		}
		if got != c.want {
			t.Errorf("%s demands %q, want %q", name, got, c.want)
		}
	}
}

func BenchmarkAddressed(b *testing.B) {
	table := capability.Declared()
	record := must.Get(d.Policy{People: []d.Person{{
		ID: 123456, Name: "Ada Lovelace", Email: "ada.lovelace@example.org", Groups: []d.GroupID{1, 20, 300}, Badges: []d.Badge{badge(1)},
	}}}.Records())[0]
	for b.Loop() {
		table.Addressed(record, "north")
	}
}
