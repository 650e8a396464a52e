package web_test

import (
	"fmt"
	"net/http"
	"testing"
)

func TestFormsSayWhatDoesNotFitAGateway(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.reportingGateway()
	c := s.as(root)
	lab, _ := s.policy().DoorNamed("Chemistry lab")
	c.post("/access/door", "id", fmt.Sprint(lab.ID), "name", "Physics lab", "groups", fmt.Sprint(lab.Groups[0]), "preview", "1").
		fails(http.StatusConflict, "goes by name", "upgrade it first").hides("Nobody gains or loses")

	key := []string{"number", "K-40", "cabinet", "Front office", "slot", "40"}
	c.post("/access/key", append(key, "preview", "1")...).shows("ends at slot 4")
	c.post("/access/key", key...).shows("Saved", "ends at slot 4")
}
