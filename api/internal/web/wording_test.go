package web_test

import (
	"testing"

	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
)

func TestPagesAndWarningsLeaveNothingOut(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(root)

	// Check lists who may have a door, and a key given with it.
	c.get("/access/check?door=1&key=K-201").shows("Who may have Main entrance", "Who may have Acids cupboard")

	// Deleting a rule names its schedule.
	c.get("/access/rule/delete?id=4").shows("Allow School to Students", "during School hours")

	// An override's alarm says that it is one.
	storetest.Enroll(t, s.store, "annex").Send(t, event.Event{Type: event.DoorRemoteUnlock, Code: "override", Door: "Main entrance", DoorID: 1, Alarm: true})
	c.get("/overview").shows("Unlocked by emergency override").hides("Remote unlock")

	// A name that differs only in case is warned of.
	c.post("/access/groups/group", "name", "STAFF").shows(`"STAFF" differs from "Staff" only in case`)

	// A role about keys without a key group is warned of.
	role := []string{"scope_0", "department", "groups_0", "2", "may_0", "view keys"}
	c.post("/settings/role", append(role, "name", "looker")...).shows("no key group")
	c.post("/settings/role?role=looker", append(role, "key_groups_0", "2")...).shows("Saved the role").hides("no key group")
}
