package web_test

import (
	"errors"
	"net/http"
	"testing"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/replicate"
)

func TestARestoredPolicyIsAcceptedForAllGatewaysAsReviewed(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(root)
	wait := func(name string) {
		storetest.Enroll(t, s.store, name)
		s.keepEmptyPolicy(name)
	}
	wait("hall")
	c.get("/settings/gateways").shows().hides("Review all")
	wait("annex")
	c.get("/settings/gateways").shows("Review all")
	review := c.get("/settings/gateways/review").shows("annex", "hall", "Ada Teacher", "Accept for 2 gateways")

	wait("gym")
	c.post("/settings/gateways/review", "seen", review.field("seen")).fails(http.StatusConflict)
	review = c.get("/settings/gateways/review").shows("Accept for 3 gateways")
	c.post("/settings/gateways/review", "seen", review.field("seen")).shows("will take the server's policy")
	for _, name := range []string{"hall", "annex", "gym"} {
		if _, _, err := s.store.Kept(t.Context(), name); !errors.Is(err, store.ErrNotFound) {
			t.Errorf("after accepting, the policy that %s kept gives %v", name, err)
		}
	}
}

// sendFile has a gateway send the copy of a file with a key and a password.
func (s *school) sendFile(gateway string) {
	s.t.Helper()
	s.must(s.store.SaveHardwareState(s.t.Context(), gateway, replicate.HardwareState{FromFile: true, Text: `devices:
  - {name: lab, driver: osdp, port: /dev/ttyUSB0, format: h10301, key_file: lab.key}
  - {name: gate, driver: tasmota, topic: gate, password: "file:gate.password"}
`}))
}

func TestReplacingAGatewayNamesTheKeysToRestore(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	storetest.Enroll(t, s.store, "hall")
	s.sendFile("hall")
	c := s.as(root)
	c.get("/settings/gateway/replace?name=hall").shows("has a copy of the gateway's file")
	c.post("/settings/gateway/replace?name=hall").shows("keywardctl join ", "lab.key", "pair it again", "gate.password")
	c.get("/settings/gateway/replace?name=hall").shows("It gets version 1")
}
