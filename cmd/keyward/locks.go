package main

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/analysis"
)

// entrants prints who can get through a door, by badge or with a metal key.
func (o console) entrants(app *app, door decision.DoorID, at decision.Moment) error {
	holdings, err := o.Store.Holdings(app.ctx)
	if err != nil {
		return err
	}
	entrants := slices.Collect(analysis.Entrants(o.Policy, door, analysis.LocksOf(o.Policy).KeysTo(door), holdings, at))
	for i, e := range entrants {
		if e.Name == "" {
			entrants[i].Name = message.Reader{Policy: o.Policy, FormerName: o.FormerName}.PersonName(e.Person)
		}
	}
	if o.JSON {
		return analysis.PrintJSON(o.Out, slices.Values(entrants))
	}
	return analysis.PrintEntrants(o.Out, o.Policy, entrants)
}
