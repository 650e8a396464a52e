package web_test

import (
	"net/http"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

func TestGroupsThatCouldMergeAreMergedFromTheFinding(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	storetest.Put(t, s.store, decision.Policy{
		Groups: []decision.Group{{ID: 4, Name: "Pupils"}},
		People: []decision.Person{{ID: 20, Name: "Pia Pupil", Groups: []decision.GroupID{4}}},
		Rules:  []decision.Rule{{ID: 20, Effect: decision.Allow, Group: 4, DoorGroup: 1, Schedule: 1}},
	})
	c := s.as(alan)
	c.post("/access/groups/merge", "into", "1", "group", "4", "preview", "1").shows("1 person gains", "Pia Pupil")
	c.post("/access/groups/merge", "into", "1", "group", "2").fails(http.StatusConflict, `role "science office" names "Science"`)

	b := s.browseAs(alan)
	b.open("/access/findings")
	b.pressNear("Groups could merge", "Merge")
	b.holds("The group that stays", "3")
	b.press("Preview")
	b.sees("Nobody gains or loses")
	b.look("merge")
	b.press("Merge")
	b.sees("The groups are merged.", "Pia Pupil", "Eli Student")
	c.get("/access/findings").hides("Groups could merge")
}
