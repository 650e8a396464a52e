package admin_test

import (
	"errors"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/report"
)

func TestScreensLearnNothingOfOtherDepartments(t *testing.T) {
	t.Parallel()
	db := storetest.Open(t, store.Options{Dir: t.TempDir()})
	service, one, two := admin.New(db, nil, nil), []decision.GroupID{1}, []decision.GroupID{2}
	changed, trees := service.Changed(), []decision.Group{{ID: 1, Name: "Science"}, {ID: 2, Name: "Sport"}}
	storetest.Put(t, db, decision.Policy{
		Groups: trees, KeyGroups: trees,
		People: []decision.Person{{ID: 1, Name: "Ben", Groups: one}, {ID: 2, Name: "Gil", Groups: two}, {ID: 3, Name: "Sam"}},
		Keys:   []decision.Key{{ID: "A", Label: "Acids", Groups: one}, {ID: "B", Label: "Balls", Groups: two, Cabinet: "Gym", Slot: 1}},
		Rules:  []decision.Rule{{ID: 1, Effect: decision.Allow, Group: 2, KeyGroup: 2}},
	})
	<-changed

	science := authz.Scope{Groups: one, KeyGroups: one}
	roles, err := authz.NewCatalogue([]authz.Role{{Name: "clerk", Permissions: []authz.Permission{
		{Function: authz.Keys, Operation: authz.View, Scope: science}, {Function: authz.Keys, Operation: authz.Operate, Scope: science},
	}}})
	if err != nil {
		t.Fatal(err)
	}
	var request store.Request
	gateway := storetest.Enroll(t, db, "gym")
	if err := db.Update(t.Context(), func(tx *store.Tx) (err error) {
		request, err = tx.Send(t.Context(), gateway.Name, report.Command{Action: report.CheckOut, Key: "B", Person: 2, By: "person:2"})
		return err
	}); err != nil {
		t.Fatal(err)
	}

	for _, c := range []struct {
		role     string
		person   decision.PersonID
		names    string
		lendsA   bool
		awaiting error
	}{
		{authz.Admin, 3, "BenGilAcidsBalls", true, nil},
		{"clerk", 3, "BenAcids", true, errkind.ErrNotFound},
		{authz.User, 2, "GilBalls", false, nil},
		{"none", 3, "", false, errkind.ErrNotFound},
	} {
		who := roles.Activate(authz.Identity{Person: c.person}, []string{c.role})
		d, err := service.Directory(t.Context(), who)
		if names := d.Person(1) + d.Person(2) + d.Key("A") + d.Key("B"); err != nil || names != c.names || d.Operates("A") != c.lendsA {
			t.Errorf("%s: names %q, lends A: %t, error %v", c.role, names, d.Operates("A"), err)
		}
		if got, err := service.Await(t.Context(), who, request.ID, 0); !errors.Is(err, c.awaiting) || err == nil && got.State != store.Pending {
			t.Errorf("%s awaits %+v, error %v", c.role, got, err)
		}
	}
}
