package web_test

import (
	"net/http"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

func TestADeleteDialogSparesARecordThatHasChanged(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(root)
	put := func(name string, effect decision.Effect) {
		group := []decision.Group{{ID: 90, Name: name}}
		storetest.Put(t, s.store, decision.Policy{
			Groups: group, DoorGroups: group, KeyGroups: group,
			Rules:        []decision.Rule{{ID: 90, Effect: effect, Person: 3, DoorGroup: 1}},
			Doors:        []decision.Door{{ID: 90, Name: name}},
			Keys:         []decision.Key{{ID: "K-90", Label: name}},
			People:       []decision.Person{{ID: 90, Name: name}},
			Schedules:    []decision.Schedule{{ID: 90, Name: name}},
			KeyConflicts: []decision.KeyConflict{{ID: 90, Name: name, Keys: []decision.KeyID{"K-101", "K-102"}}},
		})
	}
	// open returns each deletion's address and the stamp among its fields.
	open := func() (forms [][2]string) {
		for _, path := range []string{
			"/access/rule/delete?id=90", "/access/door/delete?id=90", "/access/key/delete?key=K-90", "/people/90/delete",
			"/access/groups/group/delete?id=90", "/access/doors/group/delete?id=90", "/access/keys/group/delete?id=90",
		} {
			forms = append(forms, [2]string{path, c.get(path).shows().field("stamp")})
		}
		return append(forms,
			[2]string{c.get("/access/schedules").action("/access/schedule/delete?id=90")},
			[2]string{c.get("/access/keys").action("/access/conflict/delete?id=90")},
			[2]string{c.get("/settings/roles").action("/settings/role/delete?role=spare")})
	}
	send := func(form [2]string) answer {
		if form[1] == "" {
			return c.post(form[0])
		}
		return c.post(form[0], "stamp", form[1])
	}

	put("Before", decision.Allow)
	s.must(s.accounts.CreateRole(t.Context(), s.accounts.Console(), authz.Role{Name: "spare"}))
	stale := open()
	put("After", decision.Deny)
	s.must(s.accounts.ChangeRole(t.Context(), s.accounts.Console(), authz.Role{Name: "spare", Description: "After"}, ""))
	for _, form := range stale {
		send(form).fails(http.StatusConflict, "changed since you opened it")
	}
	c.post("/people/90/delete", "erase", "on", "stamp", stale[3][1]).fails(http.StatusConflict, "changed since you opened it")
	for _, form := range open() {
		send(form).shows()
	}
}

func TestAnEditFormSavesOnceForEachVersion(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	storetest.Put(t, s.store, decision.Policy{KeyConflicts: []decision.KeyConflict{{ID: 90, Name: "Pair", Keys: []decision.KeyID{"K-101", "K-102"}}}})
	c := s.as(root)
	for path, fields := range map[string][]string{
		"/access/rule?id=1":         {"effect", "deny", "group", "1", "target", "door_group:1"},
		"/access/door?id=1":         {"name", "New"},
		"/access/key?key=K-900":     {"label", "New"},
		"/access/groups/group?id=1": {"name", "New"},
		"/access/schedule?id=1":     {"name", "New"},
		"/access/conflict?id=90":    {"name", "New", "keys", "K-101", "keys", "K-102"},
		"/access/site":              {"key_limit", "7"},
	} {
		fields = append(fields, "stamp", c.get(path).field("stamp"))
		c.post(path, fields...).shows()
		c.post(path, fields...).fails(http.StatusConflict, "changed since you opened it")
	}
}

func TestAPersonsFormMindsOnlyWhatItSets(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(alan)
	stamp := c.get("/people/1/edit").field("stamp")
	c.post("/people/1/pin", "pin", "4711").shows()
	c.post("/people/1/edit", "stamp", stamp, "name", "Ada").shows("Saved Ada.")
}
