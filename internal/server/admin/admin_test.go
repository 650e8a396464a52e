package admin_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

// The tests of package api try each role and scope over HTTP. These are for
// what the routes' own checks would hide there.

// open returns a service with so many people, spread over the groups 1 to 20.
func open(t testing.TB, people int) (_ *admin.Service, root authz.Principal) {
	db := storetest.Open(t, store.Options{Dir: t.TempDir()})
	accounts, err := account.Open(t.Context(), db, account.Options{})
	if err != nil {
		t.Fatal(err)
	}
	policy := decision.Policy{
		DoorGroups: []decision.Group{{ID: 1, Name: "School"}},
		Doors:      []decision.Door{{ID: 1, Name: "Gate", Groups: []decision.GroupID{1}}},
		Rules:      []decision.Rule{{ID: 1, Effect: decision.Allow, Group: 1, DoorGroup: 1}},
	}
	for id := range decision.GroupID(20) {
		policy.Groups = append(policy.Groups, decision.Group{ID: id + 1, Name: fmt.Sprint("Class ", id)})
	}
	for i := range people {
		name := fmt.Sprintf("%s %06d", []string{"Ann", "bob", "Čeda"}[i%3], i*7919%people)
		policy.People = append(policy.People, decision.Person{
			ID: decision.PersonID(i + 1), Name: name, Email: fmt.Sprintf("p%d@school.example", i),
			Groups: []decision.GroupID{decision.GroupID(i%20 + 1)}, Badges: []decision.Badge{decision.Badge(fmt.Sprintf("uid:%08X", i+1))},
		})
	}
	storetest.Put(t, db, policy)
	return admin.New(db, accounts, nil), accounts.Console()
}

func TestNoMethodServesSomeoneWithoutRoles(t *testing.T) {
	service, _ := open(t, 3)
	nobody := authz.Principal{Identity: authz.Identity{Person: 1}}
	// These tell people only of themselves and their own requests.
	personal := []string{"Me", "Directory", "Request", "Await", "Languages", "SetOwnLanguage"}
	var tried int
	for method, call := range reflect.ValueOf(service).Methods() {
		kind := call.Type()
		if kind.NumIn() < 2 || kind.In(1) != reflect.TypeOf(nobody) || slices.Contains(personal, method.Name) {
			continue
		}
		args := []reflect.Value{reflect.ValueOf(t.Context()), reflect.ValueOf(nobody)}
		for i := 2; i < kind.NumIn() && (i < kind.NumIn()-1 || !kind.IsVariadic()); i++ {
			args = append(args, reflect.Zero(kind.In(i)))
		}
		results := call.Call(args)
		if err, _ := reflect.TypeAssert[error](results[len(results)-1]); !errors.Is(err, errkind.ErrForbidden) {
			t.Errorf("%s: %v, want forbidden", method.Name, err)
		}
		tried++
	}
	if tried < 50 {
		t.Errorf("only %d methods were tried", tried)
	}
	for _, err := range service.Follow(t.Context(), func(context.Context) (authz.Principal, error) { return nobody, nil }, store.Filter{}) {
		if !errors.Is(err, errkind.ErrForbidden) {
			t.Fatalf("Follow: %v, want forbidden", err)
		}
	}
}

func TestPagesByNameJoinUpInOrder(t *testing.T) {
	service, root := open(t, 100)
	var names []string
	for offset := 0; offset < 110; offset += 7 {
		page, err := service.People(t.Context(), root, admin.PeopleQuery{Window: admin.Window{Offset: offset, Limit: 7}, ByName: true})
		if err != nil || page.Total != 100 {
			t.Fatalf("from %d: %d in all, %v", offset, page.Total, err)
		}
		for _, p := range page.Items {
			names = append(names, p.Name)
		}
	}
	var want []string
	for kind, first := range []string{"Ann", "bob", "Čeda"} {
		var same []string
		for i := kind; i < 100; i += 3 {
			same = append(same, fmt.Sprintf("%s %06d", first, i*7919%100))
		}
		want = append(want, slices.Sorted(slices.Values(same))...)
	}
	if !slices.Equal(names, want) {
		t.Errorf("names = %v\nwant %v", names, want)
	}
}

func BenchmarkWith100000People(b *testing.B) {
	service, root := open(b, 100_000)
	roles, err := authz.NewCatalogue([]authz.Role{{Name: "tutor", Permissions: []authz.Permission{
		{Function: authz.People, Operation: authz.View, Scope: authz.Scope{Groups: []decision.GroupID{1}}},
	}}})
	if err != nil {
		b.Fatal(err)
	}
	ctx, tutor := b.Context(), roles.Activate(authz.Identity{}, []string{"tutor"})
	run := func(name string, call func() (any, error)) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := call(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	run("page", func() (any, error) { return service.People(ctx, root, admin.PeopleQuery{}) })
	run("department", func() (any, error) { return service.People(ctx, tutor, admin.PeopleQuery{}) })
	run("by name", func() (any, error) { return service.People(ctx, root, admin.PeopleQuery{ByName: true}) })
	run("search", func() (any, error) {
		return service.People(ctx, root, admin.PeopleQuery{Search: "ceda 0123", ByName: true})
	})
	run("who can", func() (any, error) {
		return service.WhoCan(ctx, root, analysis.Target{Door: 1}, time.Time{}, admin.Window{})
	})
	run("preview", func() (any, error) { return service.Preview(ctx, root, admin.Delete(schema.Rules, 1), admin.Window{}) })
}
