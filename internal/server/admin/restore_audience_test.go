package admin

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAReviewIgnoresThatAGatewayHasNoAddresses(t *testing.T) {
	withAddress := func(address string) *decision.Engine {
		policy := must.Get(sample.Policy(sample.Options{Seed: 1, People: 20, Doors: 8, Groups: 4}))
		for i := range policy.People {
			policy.People[i].Email = address
		}
		return must.Get(decision.New(policy))
	}
	if got := must.Get(gains(t.Context(), withAddress(""), withAddress("office@example.org"))); len(got) > 0 {
		t.Errorf("got %+v, want nobody to regain anything", got)
	}
}
