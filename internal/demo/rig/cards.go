package rig

import (
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// Card is a piece of plastic. It has a chip for each kind of reader, and stays
// the same whatever the policy comes to say of it.
type Card struct {
	ID, Name, Note, PIN string
	Chips               []decision.Badge
}

// Cards returns the cards that lie on the table: those of the first people of
// the demo's policy.yaml, and one that nobody owns.
func Cards() []Card {
	return []Card{
		{"visitor", "Your card", "Science teacher", "1234", chips(6)},
		{"ada", "Ada Teacher", "Staff, not the labs", "", chips(1)},
		{"ben", "Ben Chemist", "Duress PIN 4712", "4711", chips(2)},
		{"cleo", "Cleo Chemist", "Science teacher", "1869", chips(3)},
		{"dev", "Dev Caretaker", "Plant rooms", "", chips(4)},
		{"eli", "Eli Student", "School hours only", "", chips(5)},
		{"new", "A new card", "Not yet enrolled", "", []decision.Badge{"em4100:0009357299", "uid:0BADCAFE", "h10301:123:9999"}},
	}
}

// FindCard returns the card with an ID.
func FindCard(id string) (Card, error) {
	cards := Cards()
	i := slices.IndexFunc(cards, func(c Card) bool { return c.ID == id })
	if i < 0 {
		return Card{}, fmt.Errorf("there is no card %q", id)
	}
	return cards[i], nil
}

func chips(person int) []decision.Badge {
	return []decision.Badge{
		decision.Badge(fmt.Sprintf("em4100:00093572%02d", person)),
		decision.Badge(fmt.Sprintf("uid:BA839D%02d", person)),
		decision.Badge(fmt.Sprintf("h10301:123:10%02d", person)),
	}
}
