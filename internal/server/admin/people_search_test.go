package admin

import (
	"fmt"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func BenchmarkFindingAmongAMillionPeople(b *testing.B) {
	names := []string{"Ann Lee", "Jörg Müller", "Bob Stone", "Łukasz Wałęsa"}
	people := make([]decision.Person, 1_000_000)
	for i := range people {
		people[i] = decision.Person{
			ID: decision.PersonID(i + 1), Name: fmt.Sprint(names[i%len(names)], " ", i*7919%len(people)), Groups: []decision.GroupID{1},
			Email: fmt.Sprintf("p%d@example.org", i), StaffNumber: fmt.Sprintf("S%07d", i), Badges: []decision.Badge{decision.Badge(fmt.Sprintf("uid:AA%06X", i))},
		}
	}
	v := rootsView()
	v.policy = must.Get(decision.New(decision.Policy{Groups: []decision.Group{{ID: 1, Name: "All"}}, People: people}))
	for _, text := range []string{"", "mueller", "S0999999"} {
		b.Run("search="+text, func(b *testing.B) {
			for b.Loop() {
				if v.people(PeopleQuery{Search: text, ByName: true}).Total == 0 {
					b.Fatal("nobody is found")
				}
			}
		})
	}
}
