package rig

import (
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/panel"
)

// Cards returns the cards that lie on the table: those of the first people of
// the demo's policy.yaml, and one that nobody owns.
func (*Rig) Cards() panel.Cards {
	return panel.Cards{
		{ID: "visitor", Name: locale.Mark("Your card"), Note: locale.Mark("Science teacher"), PIN: "1234", Chips: chips(6)},
		{ID: "ada", Name: "Ada Teacher", Note: locale.Mark("No labs; licence expired"), Chips: chips(1)},
		{ID: "ben", Name: "Ben Chemist", Note: locale.Mark("Duress PIN 4712"), PIN: "4711", Chips: chips(2)},
		{ID: "cleo", Name: "Cleo Chemist", Note: locale.Mark("Science teacher"), PIN: "1869", Chips: chips(3)},
		{ID: "dev", Name: "Dev Caretaker", Note: locale.Mark("Plant rooms"), Chips: chips(4)},
		{ID: "eli", Name: "Eli Student", Note: locale.Mark("School hours only"), Chips: chips(5)},
		{ID: "new", Name: locale.Mark("A new card"), Note: locale.Mark("Not yet enrolled"), Chips: []decision.Badge{"em4100:0009357299", "uid:0BADCAFE", "h10301:123:9999"}},
	}
}

// VisitorCode returns the code on the pass that lies beside the cards.
func (r *Rig) VisitorCode() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.visitorCode
}

// SetVisitorCode lays a visitor's pass beside the cards.
func (r *Rig) SetVisitorCode(code string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.visitorCode = code
}

func chips(person int) []decision.Badge {
	return []decision.Badge{
		decision.Badge(fmt.Sprintf("em4100:00093572%02d", person)),
		decision.Badge(fmt.Sprintf("uid:BA839D%02d", person)),
		decision.Badge(fmt.Sprintf("h10301:123:10%02d", person)),
	}
}
