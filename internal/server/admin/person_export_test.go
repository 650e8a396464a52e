package admin_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestAnExportHoldsAllAboutOnePersonAndNothingElse(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		accounts, asAnn := must.Get(account.Open(ctx, s.Store, account.Options{})), signedIn(ann, authz.Root)
		must.Get(s.Apply(ctx, s.who, admin.ChangePerson(ann, admin.PersonChange{Phone: new("555 0100"), StaffNumber: new("S-1"), PIN: new("918273")})))
		must.Get(s.Apply(ctx, asAnn, admin.ChangePerson(cat, admin.PersonChange{Email: new("cat@example.org")})))
		must.Get(accounts.SaveLogin(ctx, accounts.Console(), ann, account.LoginChange{Username: "alee", Password: "long enough", Roles: []string{authz.Root}}))
		secret := must.Get(accounts.CreateToken(ctx, asAnn, "payroll", []string{authz.User}))
		s.put(decision.Policy{
			Rules: []decision.Rule{{ID: 3, Effect: decision.Deny, Person: ann, DoorGroup: 1}, {ID: 4, Effect: decision.Deny, Person: cat, DoorGroup: 1}},
			Reservations: []decision.Reservation{
				{ID: 1, Key: "shed", Person: ann, From: time.Now().Add(time.Hour), Until: time.Now().Add(2 * time.Hour)},
			},
		})
		code, digits, err := must.Get(s.Store.Policy(ctx)).NewCode(decision.Code{ID: 1, Person: ann, ValidUntil: must.Get(decision.ParseBound("2099-01-01"))}, decision.At(time.Now()))
		must.Do(t, err)
		s.put(decision.Policy{Codes: []decision.Code{code}})
		s.connect("hall").Send(t, event.Event{Time: time.Now(), Type: event.AccessDenied, Door: "Side gate", Personal: event.Personal{Badge: annsBadge}})
		s.want(done, s.issue("van", cat))
		if s.issue("van", ann) == nil {
			t.Fatal("the van is issued twice")
		}
		s.want(done, s.handOver("van", 0, ann))
		s.want(done, s.issue("safe", cat, ann))
		s.want(done, s.issue("K1", ann))

		var out strings.Builder
		s.want(forbidden, s.ExportPerson(ctx, signedIn(ann, authz.User), &out, ann))
		s.want(notFound, s.ExportPerson(ctx, s.who, &out, 99))
		s.want(done, s.ExportPerson(ctx, s.who, &out, ann))
		s.wantHistory(event.PersonExported, "person.exported  1")
		var sections map[string]json.RawMessage
		must.Do(t, json.Unmarshal([]byte(out.String()), &sections))
		for name, parts := range map[string][]string{
			"user": {"Ann", "555 0100", "S-1", annsBadge}, "names": {"Staff"}, "records": {"rule 3", "shed", "2099-01-01"}, "login": {"alee", "payroll"},
			"loans": {"van"}, "requests": {"K1"}, "events": {"key.handed_over", "safe", "555 0100", "login.changed", "with someone else"},
			"badge_events": {"Side gate"}, "actions": {"policy.changed", "token.changed"},
		} {
			for _, part := range parts {
				if !strings.Contains(string(sections[name]), part) {
					t.Errorf("%s lacks %q: %s", name, part, sections[name])
				}
			}
		}
		person, _ := must.Get(s.Store.Policy(ctx)).Person(ann)
		for _, other := range []string{"Bob", "Cat", "cat@", "person:2", "person:3", `"person":3`, `"others":[3`, "rule 4", "918273", string(person.PIN), "argon", secret, digits, string(code.Hash)} {
			if strings.Contains(out.String(), other) {
				t.Errorf("the export holds %q:\n%s", other, &out)
			}
		}
	})
}

func TestDeletedPeopleAreListedUntilErasedOrBack(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		want := func(text, names string) {
			t.Helper()
			var got []string
			for _, p := range must.Get(s.DeletedPeople(ctx, s.who, text, admin.Window{})).Items {
				got = append(got, p.Name)
			}
			if fmt.Sprint(got) != names {
				t.Errorf("%q finds %v, want %s", text, got, names)
			}
		}
		s.put(decision.Policy{Rules: []decision.Rule{{ID: 3, Effect: decision.Deny, Person: cat, DoorGroup: 1}}})
		for _, id := range []decision.PersonID{eve, cat, ann} {
			must.Get(s.Apply(ctx, s.who, admin.Delete(schema.People, id)))
		}
		want("", "[Ann Cat Eve]")
		s.want(done, s.Erase(ctx, s.who, ann, ""))
		s.put(decision.Policy{People: []decision.Person{{ID: eve, Name: "Ève Øst"}}})
		want("", "[Cat]")
		must.Get(s.Apply(ctx, s.who, admin.Delete(schema.People, eve)))
		want("eve ost", "[Ève Øst]")
		want("3", "[Cat]")
	})
}
