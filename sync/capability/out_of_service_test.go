package capability_test

import (
	"math/rand/v2"
	"testing"
	"time"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
)

func TestNoOlderGatewayLendsAKeyThatIsOutOfService(t *testing.T) {
	t.Parallel()
	table, others := capability.Declared(), 0
	for seed := range uint64(200) {
		policy := dice{rand.New(rand.NewPCG(seed, 4))}.timedPolicy()
		policy.Keys[0].OutOfService = "Brakes"
		records := must.Get(policy.Records())
		narrower := capability.NewNarrower(table)
		for _, r := range records {
			narrower.Add(r)
		}
		for number := capability.First; number < capability.RunsKeyOffice; number++ {
			narrowing := must.Get(narrower.For(capability.Gateway{Capability: number}))
			var change d.Change
			for _, r := range records {
				if !narrowing.Replaces(r.Ref) {
					must.Do(t, change.Add(r))
				}
			}
			for _, r := range narrowing.Records {
				must.Do(t, change.Add(r))
			}
			e, now := must.Get(d.New(change.Put)), d.At(day(1).At(d.TimeOfDay{}, time.UTC))
			for _, person := range policy.People {
				if e.CheckKey(person.ID, policy.Keys[0].ID, now).Granted {
					t.Fatalf("seed %d: a gateway with capability %d lends the key to person %d", seed, number, person.ID)
				}
				if e.CheckKey(person.ID, policy.Keys[1].ID, now).Granted {
					others++
				}
			}
		}
	}
	if others == 0 {
		t.Error("no other key is lent either")
	}
}

func TestAPoolNeedsANewerGatewayButTakingAKeyOutOfServiceDoesNot(t *testing.T) {
	before := must.Get(d.New(d.Policy{Doors: []d.Door{{ID: 1, Name: "Hall"}}}))
	for name, c := range map[string]struct {
		put     d.Policy
		demands bool
	}{
		"out of service": {d.Policy{Keys: []d.Key{{ID: "A", OutOfService: "Brakes"}}}, false},
		"what it opens":  {d.Policy{Keys: []d.Key{{ID: "A", Opens: []d.DoorID{1}, Contains: []d.RingKey{{Number: "7"}}}}}, false},
		"a pool":         {d.Policy{KeyGroups: []d.Group{{ID: 1, Name: "Vans", Pool: true}}}, true},
		"a question":     {d.Policy{KeyGroups: []d.Group{{ID: 1, Name: "Vans", AskOnReturn: d.Ask(d.Question{Name: "Fuel", Kind: d.AskText})}}}, true},
	} {
		got := capability.Declared().Demands(must.Get(c.put.Records()), before, must.Get(before.Apply(d.Change{Put: c.put})))
		if (len(got) > 0) != c.demands || c.demands && got[0].Needs != capability.RunsKeyOffice {
			t.Errorf("%s demands %+v", name, got)
		}
	}
}
