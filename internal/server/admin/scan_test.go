package admin_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAScanPicksOnePersonOrSaysWhyNot(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		staff := []decision.GroupID{1}
		s.put(decision.Policy{
			People: []decision.Person{
				{ID: bob, Name: "Bob", Groups: staff, StaffNumber: "S-17", Badges: []decision.Badge{"em4100:0009357203", "uid:BB000002"}},
				{ID: cat, Name: "Cat", Groups: staff, StaffNumber: "9357203"},
				{ID: eve, Name: "Eve", Badges: []decision.Badge{"uid:EE000004"}},
			},
			Blocks: []decision.Block{{Badge: "uid:BB000002"}},
		})
		lends := []authz.Permission{{Function: authz.Keys, Operation: authz.Operate, Scope: authz.Scope{Groups: staff, KeyGroups: staff}}}
		roles := must.Get(authz.NewCatalogue([]authz.Role{
			{Name: "desk", Permissions: lends}, {Name: "no badges", Permissions: lends, Denied: []authz.Field{authz.Badges}},
		}))
		for _, c := range []struct{ role, text, want string }{
			{"desk", "aa000001", "Ann"}, {"desk", "2852126721", "Ann"}, {"desk", "0009357203", "Bob"}, {"desk", "s-17", "Bob"},
			{"desk", "9357203", "more than one person"}, {"desk", "BB000002", "blocked"},
			{"desk", "AA0000", "nobody here"}, {"desk", "EE000004", "nobody here"}, {authz.Root, "EE000004", "Eve"},
			{"no badges", "AA000001", "may not look up cards"}, {"no badges", "BB000002", "may not look up cards"}, {"no badges", "S-17", "Bob"},
		} {
			person, err := s.ScanPerson(ctx, roles.Activate(authz.Identity{Token: "t"}, []string{c.role}), c.text)
			if person.Name != c.want && (err == nil || person.ID != 0 || !strings.Contains(err.Error(), c.want)) {
				t.Errorf("%s scans %q: got %+v, %v; want %q", c.role, c.text, person, err, c.want)
			}
		}
		if found := must.Get(s.People(ctx, s.who, admin.PeopleQuery{Search: "2852126721"})); found.Total != 1 || found.Items[0].ID != ann {
			t.Errorf("a search for her card finds %v", found)
		}
	})
}

func TestALabelSaysNothingOfItsKeyAndOutlastsARename(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.put(decision.Policy{Keys: []decision.Key{{ID: "server-room", Label: "Data centre"}}})
		q := admin.KeyQuery{Search: "server"}
		code := must.Get(s.Labels(ctx, s.who, q)).Items[0].Code
		if text := testenv.PDFText(t, must.Get(s.LabelSheets(ctx, s.who, q, 0))); strings.Join(strings.Fields(text), "") != code {
			t.Errorf("the sheet says %q, want only %s", text, code)
		}
		s.put(decision.Policy{Keys: []decision.Key{{ID: "server-room", Label: "Archive", Cabinet: "Office", Slot: 2}}})
		for _, text := range []string{code, strings.ToLower(code), "SERVER-ROOM"} {
			if key := must.Get(s.ScanKey(ctx, s.who, text)); key.Label != "Archive" {
				t.Errorf("%s is %+v", text, key)
			}
		}
		if found := must.Get(s.Keys(ctx, s.who, admin.KeyQuery{Search: code, AtDesk: true})); found.Total != 1 {
			t.Errorf("a search for the code finds %v", found)
		}
		if _, err := s.ScanKey(ctx, signedIn(eve, authz.User), code); !errors.Is(err, errkind.ErrNotFound) {
			t.Errorf("someone who may not see the key gets %v", err)
		}
	})
}

func TestSeveralKeysCountTogether(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.connect("hall")
		s.put(decision.Policy{
			Site: &decision.Site{KeyLimit: 2}, Keys: []decision.Key{{ID: "gate", Groups: []decision.GroupID{1}}},
			KeyConflicts: []decision.KeyConflict{{ID: 1, Name: "Pair", Keys: []decision.KeyID{"K1", "shed"}}},
		})
		want := func(outcomes []admin.KeyOutcome, want ...string) {
			t.Helper()
			var got []string
			for _, o := range outcomes {
				got = append(got, outcomeOf(o.Err))
			}
			if !slices.Equal(got, want) {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
		// K1 is only requested from its cabinet, and counts all the same.
		keys := []decision.KeyID{"K1", "shed", "boat", "van", "van", "gate"}
		want(must.Get(s.CheckOutSeveral(ctx, s.who, keys, admin.Loan{Person: ann})), done, string(cabinet.CodeKeyConflict), notFound, done, string(cabinet.CodeKeyLimit))
		want(must.Get(s.CheckOutSeveral(ctx, s.who, []decision.KeyID{"safe", "gate"}, admin.Loan{Person: bob, Approvers: []decision.PersonID{cat}})), done, done)

		back := []admin.KeyOnLoan{{Key: "shed"}, {Key: "van"}, {Key: "safe", Loan: "an earlier one"}, {Key: "gate"}}
		want(must.Get(s.CheckInSeveral(ctx, s.who, back, 0, "")), string(cabinet.CodeNotIssued), done, string(cabinet.CodeLoanChanged), done)
		s.want(invalid, errorOf(s.CheckOutSeveral(ctx, s.who, make([]decision.KeyID, admin.MaxSeveral+1), admin.Loan{Person: ann})))
	})
}
