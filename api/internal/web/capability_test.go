package web_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/replicate"
)

func TestPagesSayWhichGatewayNeedsAnUpgrade(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	g, c := s.reportingGateway(), s.as(root)
	lab, _ := s.policy().DoorNamed("Chemistry lab")
	rename := []string{"id", fmt.Sprint(lab.ID), "name", "Physics lab", "groups", fmt.Sprint(lab.Groups[0])}
	c.post("/access/door", append(rename, "preview", "1")...).fails(http.StatusConflict, "annex", "upgrade it first")
	c.post("/access/door", rename...).fails(http.StatusConflict, "annex", "upgrade it first")
	if _, renamed := s.policy().DoorNamed("Physics lab"); renamed {
		t.Error("the door was renamed")
	}
	c.get("/settings/gateways").shows("Needs an upgrade").hides("too old for the policy")

	s.must(s.store.SaveReport(t.Context(), g.Name, replicate.Report{Narrowed: true}))
	c.get("/settings/gateways").shows("annex is too old for the policy")
	c.get("/").shows("It is too old for the policy", "Needs attention")

	s.must(s.store.SaveReport(t.Context(), g.Name, replicate.Report{Capability: capability.Declared().Latest()}))
	c.get("/settings/gateways").hides("Needs an upgrade", "too old for the policy")
}
