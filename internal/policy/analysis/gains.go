package analysis

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Gain is what one person has under one policy and not under another.
type Gain struct {
	Person decision.PersonID `json:"person"`
	Name   string            `json:"name"`
	Badges []decision.Badge  `json:"badges,omitempty"`
	Doors  []string          `json:"doors,omitempty"`
	Keys   []decision.KeyID  `json:"keys,omitempty"`
	// PIN says that a PIN which has since been changed would work again.
	PIN bool `json:"pin,omitempty"`
	// Codes have since been revoked, and would work again.
	Codes []decision.CodeID `json:"codes,omitempty"`
}

// Gains lists by id the people who gain something by [Impacts], and those whose PIN
// differs or who get a code back.
func Gains(ctx context.Context, before, after *decision.Engine, now time.Time) ([]Gain, error) {
	impacts := map[decision.PersonID]PersonImpact{}
	for impact, err := range Impacts(ctx, before, after, now) {
		if err != nil {
			return nil, err
		}
		impacts[impact.Person] = impact
	}
	codes := regainedCodes(before, after, now)
	var gains []Gain
	for person := range after.People() {
		was, known := before.Person(person.ID)
		impact := impacts[person.ID]
		g := Gain{
			Person: person.ID, Name: person.Name, Badges: impact.Badges.Gained, Keys: impact.Keys.Gained,
			PIN: known && person.PIN != "" && person.PIN != was.PIN, Codes: codes[person.ID],
		}
		for _, id := range impact.Doors.Gained {
			door, _ := after.Door(id)
			g.Doors = append(g.Doors, door.Name)
		}
		slices.Sort(g.Doors)
		if g.PIN || len(g.Badges)+len(g.Codes)+len(g.Doors)+len(g.Keys) > 0 {
			gains = append(gains, g)
		}
	}
	return gains, nil
}

// regainedCodes returns each person's codes that have not ended, and are revoked only before.
func regainedCodes(before, after *decision.Engine, now time.Time) map[decision.PersonID][]decision.CodeID {
	regained := map[decision.PersonID][]decision.CodeID{}
	for code := range after.Codes() {
		was, _ := before.Code(code.ID)
		if was.Revoked && was.Serial == code.Serial && !code.Revoked && after.PhaseOf(code.Validity(), decision.At(now)) != decision.Ended {
			regained[code.Person] = append(regained[code.Person], code.ID)
		}
	}
	return regained
}
